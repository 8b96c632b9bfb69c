"""Sums that stay accurate, and the way in which loops are compiled."""
