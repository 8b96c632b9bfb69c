"""Replicates: the spread between samples gives each region its standard error."""
