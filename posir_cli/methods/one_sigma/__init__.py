"""The methods for independent noise of one σ: `table` and `exact`."""
