"""What the data show of their noise, whatever the method."""
