"""Plots. matplotlib is loaded only when one is drawn."""
