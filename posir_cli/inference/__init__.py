"""σ, intervals, tests and diagnostics."""
