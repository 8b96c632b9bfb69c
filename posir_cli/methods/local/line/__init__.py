"""The local method on a line."""
