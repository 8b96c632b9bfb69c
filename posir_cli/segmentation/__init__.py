"""Least-squares segmentation of a line: exact in `search.py`, automatic in `segmenter.py`."""
