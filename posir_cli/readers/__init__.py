"""From bytes to signals, regions and tables."""
