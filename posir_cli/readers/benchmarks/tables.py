"""A table of benchmarks, in a file or held in Python, whose columns go by their usual names."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups, as_floats
from posir_cli.errors import DataError, UsageError
from posir_cli.plurals import listing
from posir_cli.readers.cells.positions import positions_of
from posir_cli.readers.columns.roles import LABEL
from posir_cli.readers.columns.values import all_values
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
DATES = ("date", "datetime", "timestamp")
# Columns that part a benchmark into several, where its runs of one commit differ in them.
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
_VALUE_NAMES = ("value|score|result", "median", "mean")
_NO_VALUES = re.compile(
    rf"|unnamed: \d+|index|id|row|.*[_ ]id|{'|'.join(USUAL_NAMES['position'])}", re.IGNORECASE
)


def first_named(names: list[str], patterns: tuple[str, ...]) -> str | None:
    """Return the first of `names` that the earliest possible of `patterns` matches."""
    found = (name for one in patterns for name in names if re.fullmatch(one, name, re.IGNORECASE))
    return next(found, None)


def value_columns(numeric: list[str], is_long: bool) -> list[str]:
    """Return which of the `numeric` columns hold values: one of a long table, or all of a wide."""
    chosen = [name for name in numeric if not _NO_VALUES.fullmatch(name)]
    if name := first_named(chosen, _VALUE_NAMES + ("time|duration|elapsed",) * is_long):
        if others := [other for other in chosen if other != name]:
            progress.note(f"Not judged: {listing(others)}. To judge several columns, repeat -c.")
        return [name]
    if not chosen or (is_long and len(chosen) > 1):
        raise UsageError(
            f"Which column holds the values{f', of {listing(chosen)}' * bool(chosen)}? Call it "
            "value, or name it with --column."
        )
    return chosen


def read_table(path: str | Path, overrides: Overrides, columns: Any = (), **named: Any) -> Dataset:
    """Return the benchmarks at `path`. `columns` is --column; `named` has each and position."""

    def choose(layout: Layout, taken: set[int]) -> list[int]:
        if layout.names is None:
            return all_values(layout, taken)
        is_long = bool(named.get("each") or first_named(layout.names, USUAL_NAMES["each"]))
        free = [
            i
            for i in range(layout.width)
            if i not in taken or (not is_long and layout.name(i) in VARIANTS)
        ]
        numeric = {layout.name(i): i for i in free if layout.kinds[i] in ("number", "blank")}
        return [numeric[name] for name in value_columns(list(numeric), is_long)]

    labels = [name for name in ("unit", *DATES, *VARIANTS) if name not in columns]
    table = read_signals(
        path, overrides, columns, usual=USUAL_NAMES, choose=choose, labels=labels, **named
    )
    if not columns:
        progress.note(
            f"Using the values under {listing(list(table.samples))} in {display_name(path)}."
        )
    return tidied(replace(table, warnings=()))


def dates_of(table: Dataset) -> Floats | None:
    """Return each row's date, as a number, if a column other than the commits has them all."""
    for name in DATES:
        if isinstance(own := table.extras.get(LABEL + name), Groups):
            with suppress(DataError, ValueError), progress.noted():
                are_numbers = all(label.isdecimal() for label in own.labels)
                dates = positions_of(np.array(own.labels, float if are_numbers else object))
                if not (dates.are_labels or np.isnan(dates.starts).any()):
                    return dates.starts[own.codes]
    return None


def tidied(table: Dataset) -> Dataset:
    """Return `table` with its oldest row first, and a series for each of a benchmark's variants."""
    if (dates := dates_of(table)) is not None and np.sign(np.diff(dates)).sum() < 0:
        progress.note("The newest rows come first, so they are read from the last.")
        table = table.take(np.arange(dates.size)[::-1])
    commits = table.positions.starts if table.positions else np.zeros(table.values.size)

    def distinct(series: Groups | None) -> int:
        return len(np.unique(commits + 1j * (series.codes if series else 0)))

    for name in (*VARIANTS, "unit"):
        own, series = table.extras.get(LABEL + name), table.series
        if isinstance(own, Groups) and len(own.labels) > 1 and name not in table.samples:
            crossed = series.crossed(own) if series else own
            if distinct(crossed) > distinct(series) and (table.positions or name != "unit"):
                table = replace(table, series=crossed)
    return table


def tables_in(history: Any) -> list[Dataset]:
    """Return the tables that `history` stands for. An index holds commits, unless it is 0, 1, …."""
    if isinstance(history, Mapping):
        parts = [(str(name), _of_one(values)) for name, values in history.items()]
        return [replace(one, samples={name: one.values}) for name, one in parts]
    return [
        _of_frame(history.rename(columns=str)) if hasattr(history, "columns") else _of_one(history)
    ]


def _commits(values: Any) -> Positions | None:
    if not hasattr(values, "iloc") or type(values.index).__name__ == "RangeIndex":
        return None
    return positions_of(values.index)


def _of_one(values: Any) -> Dataset:
    if (numbers := as_floats(values)).ndim != 1:
        raise DataError("Give the values of one benchmark in one row, or several in a data frame.")
    name = getattr(values, "name", None) or "value"
    return Dataset({str(name): numbers}, "benchmarks", positions=_commits(values))


def _of_frame(frame: Any) -> Dataset:
    names = list(frame.columns)
    each, commit = (first_named(names, USUAL_NAMES[role]) for role in ("each", "position"))
    known = ("unit", *DATES, *VARIANTS * bool(each))
    labels = [name for name in names if name.lower() in known and name not in (each, commit)]
    free = [name for name in names if name not in (each, commit, *labels)]
    chosen = value_columns([name for name in free if frame[name].dtype.kind in "iuf"], bool(each))
    table = Dataset(
        {name: as_floats(frame[name]) for name in chosen},
        "benchmarks",
        positions=positions_of(frame[commit])
        if commit
        else _commits(frame)
        if not each or frame.index.name
        else None,
        series=Groups.of(frame[each]) if each else None,
        extras={
            LABEL + name.lower(): Groups.of(frame[name].astype(object).fillna(""))
            for name in labels
        },
    )
    return tidied(table)
