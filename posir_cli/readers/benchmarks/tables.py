"""A table of benchmarks, whose columns go by their usual names."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from posir_cli import progress
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import UsageError
from posir_cli.plurals import listing
from posir_cli.readers.columns.roles import LABEL
from posir_cli.readers.columns.values import all_values, list_titles
from posir_cli.readers.layout import Layout, Overrides
from posir_cli.readers.signals import read_signals
from posir_cli.readers.source import display_name

UNIT = LABEL + "unit"  # The extra that holds each row's unit.
# For each role, the first pattern that names a column decides.
USUAL_NAMES = {
    "each": ("benchmark([_ ]?name)?|bench", "name|series|test([_ ]?name)?|case|command", "metric"),
    "position": (
        "(git[_ ]?)?(commit|sha|hash|rev|revision)([_ ]?(id|sha|hash))?",
        "(build|run)([_ ]?(id|number))?|version",
        "date|datetime|timestamp",
    ),
}
VALUE_NAMES = ("value|score|result", "median", "mean", "time|duration|elapsed")
# Columns that part one benchmark into several, where they vary.
VARIANTS = (
    "metric",
    "param",
    "params",
    "size",
    "threads",
    "mode",
    "machine",
    "os",
    "platform",
    "python",
)


def first_named(names: list[str], patterns: tuple[str, ...]) -> str | None:
    """Return the first of `names` that the earliest possible of `patterns` matches."""
    found = (name for one in patterns for name in names if re.fullmatch(one, name, re.IGNORECASE))
    return next(found, None)


def _values(layout: Layout, taken: set[int]) -> list[int]:
    """Return the one column of values or, if no column names the benchmarks, one for each."""
    names = [name for i, name in enumerate(layout.names or []) if i not in taken]
    if name := first_named(names, VALUE_NAMES):
        return [(layout.names or []).index(name)]
    chosen = all_values(layout, taken)
    if len(chosen) > 1 and first_named(layout.names or [], USUAL_NAMES["each"]):
        raise UsageError(
            f"{layout.source} has several columns of values: {list_titles(layout, chosen)}. Choose "
            "with --column, which may be repeated."
        )
    return chosen


def read_table(path: str | Path, overrides: Overrides, columns: Any = (), **named: Any) -> Dataset:
    """Return the benchmarks at `path`. `columns` is --column; `named` has each and position."""
    labels = ["unit", *VARIANTS]
    table = read_signals(
        path, overrides, columns, usual=USUAL_NAMES, choose=_values, labels=labels, **named
    )
    if not columns:
        progress.note(
            f"Using the values under {listing(list(table.samples))} in {display_name(path)}."
        )
    # An unused column of dates matters only if it shows that the newest row comes first.
    return replace(
        parted(table), warnings=tuple(w for w in table.warnings if "by row" not in w.message)
    )


def parted(table: Dataset) -> Dataset:
    """Return `table` with a series for each benchmark and each of its `VARIANTS`."""
    series = table.series
    for name in VARIANTS:
        if isinstance(own := table.extras.get(LABEL + name), Groups) and len(own.labels) > 1:
            crossed = series.crossed(own) if series else own
            series = (
                crossed if series is None or len(crossed.labels) > len(series.labels) else series
            )
    return replace(table, series=series)
