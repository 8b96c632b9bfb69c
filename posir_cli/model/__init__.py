"""Plain data: signals, their positions, and results."""
