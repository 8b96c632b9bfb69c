"""Simulations and comparisons that use the analyses as a user would."""
