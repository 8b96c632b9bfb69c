"""Images and arrays: a file per format, listed in `registry.py`."""
