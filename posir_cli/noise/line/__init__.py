"""The noise of a line: its local variance, its dependence and its outliers."""
