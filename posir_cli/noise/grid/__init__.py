"""The noise of an image or a volume: its smoothness, its background and its outliers."""
