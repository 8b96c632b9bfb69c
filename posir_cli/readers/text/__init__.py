"""Delimited text: `detection.py` guesses the layout, and `table.py` parses the body by it."""
