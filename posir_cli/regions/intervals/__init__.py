"""Intervals: runs of points along a line."""
