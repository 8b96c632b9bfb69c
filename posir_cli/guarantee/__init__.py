"""What a method must establish: a standard error for each region, and a null distribution."""
