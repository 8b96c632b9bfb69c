"""The values whose means we want, and where they lie."""
