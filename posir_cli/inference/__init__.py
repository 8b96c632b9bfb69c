"""What follows from half-widths: intervals, tests, finds and pruning."""
