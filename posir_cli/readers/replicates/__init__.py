"""Replicates from files and data frames: the sample sheet, the layouts, and the contrasts."""
