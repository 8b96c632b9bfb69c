"""From results to the terminal, tables, genome formats and plots."""
