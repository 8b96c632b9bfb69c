"""Where the mean of a line changes, and by how much."""
