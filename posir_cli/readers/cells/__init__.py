"""What the cells of any table mean: numbers, units, missing values, dates and labels."""
