"""The gate: is the code slower now than it was?

`state` asks that of one fit. `suite` asks it of every benchmark.
"""
