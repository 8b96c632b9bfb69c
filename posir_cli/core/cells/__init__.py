"""From text to numbers, for files and data frames alike: marks, units and missing values."""
