"""The release. It stands alone, so that any part can read it."""

__version__ = "0.4.0"
