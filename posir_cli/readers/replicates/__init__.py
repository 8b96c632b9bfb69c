"""Replicates from files: the sample sheet, the three layouts, and the join on position."""
