"""Which column of a table has which role, for signals, samples and regions."""
