"""The cycle of a day, a week or a year in a signal: how it is found, and taken out."""
