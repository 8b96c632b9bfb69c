"""The fit, the interfaces of its parts, and all that follows from half-widths."""
