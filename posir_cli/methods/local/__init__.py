"""The local method, for real noise: each region has the standard error of its own mean."""
