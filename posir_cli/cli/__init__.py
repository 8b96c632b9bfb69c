"""The commands: parse, call, hand to a writer. Heavy imports wait until a command runs."""
