"""The one specification of the output's columns. Their names and order are a contract.

`regions.py` and `changes.py` each hold a table of `Column`s. TSV, CSV, JSON, data frames and the
report are all made from those, so a new column is one entry at the end of a table.
"""

from posir_cli.writers.columns.column import Run, Specification


def specification_of(run: Run) -> Specification:
    """Return the columns that the rows of `run` may have."""
    return changes.SPECIFICATION if run.first.kind == "changes" else regions.SPECIFICATION
