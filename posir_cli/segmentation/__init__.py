"""Least-squares segmentation of a line: exact, by `search.py`, and `automatic/`."""
