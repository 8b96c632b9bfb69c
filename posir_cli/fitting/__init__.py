"""The fit: one object that owns the estimates, and answers every question."""
