"""Which option applies to what. `table` says it, in the rows of `rules`, about a `call`."""
