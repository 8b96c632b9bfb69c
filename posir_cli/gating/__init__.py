"""The gate: is the code slower now than it was?

`state` asks that of one fit, with the K of `anchored`. `suite` asks it of every benchmark.
"""
