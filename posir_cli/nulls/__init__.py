"""Null distributions of the largest statistic: from the tables, or by calibration."""
