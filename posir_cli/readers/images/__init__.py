"""Images and arrays: their formats, and what their axes mean."""
