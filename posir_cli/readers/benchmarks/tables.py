"""A table of benchmarks, in a file or held in Python, whose columns go by their usual names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.core.results import LEAST_HISTORY
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups, as_floats
from posir_cli.errors import DataError, UsageError
from posir_cli.plurals import listing
from posir_cli.readers.benchmarks.order import DATE_NAME, dates_in, oldest_first
from posir_cli.readers.benchmarks.series import KIND, RERUN, crossed, series_of, setups_of
from posir_cli.readers.benchmarks.units import unit_in
from posir_cli.readers.cells.kinds import kind_of_column
from posir_cli.readers.cells.missing import FAILED, says_failed
from posir_cli.readers.cells.positions import TAKEN_AS_LABELS, positions_of
from posir_cli.readers.columns.roles import LABEL
from posir_cli.readers.columns.values import all_values, find
from posir_cli.readers.layout import Layout, Overrides
from posir_cli.readers.signals import read_signals
from posir_cli.readers.source import display_name
from posir_cli.readers.table import tables_read

UNIT, _DATE = LABEL + "unit", "date"  # The extras that hold each row's unit and date.
HAS_FAILED = "has_failed"  # The extra that is 1 where a run failed.
# For each role, the first pattern that names a column decides.
USUAL_NAMES = {
    "each": ("benchmark([_ ]?name)?|bench", "name|series|test([_ ]?name)?|case|command", "metric"),
    "position": (
        "((git|head)[_ ]?)?(commit|sha|hash|rev|revision)([_ ]?(id|sha|hash))?",
        "(build|run)([_ ]?(id|number))?|version",
    ),
}
_VALUE_NAMES = ("value|score|result", "median", "mean")
_UNIT_NAMES = ("units?", "(value|score|result|time)[_ ]?units?")
# The columns that a column of units speaks of, if the table has any such.
_IN_THAT_UNIT = re.compile(r"value|score|result|median|mean|min|max|p\d+|(\w+_)?time", re.I)
_NO_VALUES = re.compile(
    rf"|unnamed: \d+|index|id|row|.*[_ ]id|{'|'.join(USUAL_NAMES['position'])}|{DATE_NAME}",
    re.IGNORECASE,
)
_HASH = re.compile(r"[0-9a-f]{7,40}")


def first_named(names: list[str], patterns: tuple[str, ...]) -> str | None:
    """Return the first of `names` that the earliest possible of `patterns` matches."""
    found = (name for one in patterns for name in names if re.fullmatch(one, name, re.IGNORECASE))
    return next(found, None)


def value_columns(numeric: list[str], is_long: bool) -> list[str]:
    """Return which of the `numeric` columns hold values: one of a long table, or all of a wide."""
    chosen = [name for name in numeric if not _NO_VALUES.fullmatch(name)]
    if is_long and len(chosen) > 1:
        chosen = [
            one for one in chosen if not (KIND.fullmatch(one) or RERUN.fullmatch(one))
        ] or chosen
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


def _holds_numbers(layout: Layout, column: int) -> bool:
    """Return whether `column` may hold values, however many of its runs failed."""
    if layout.kinds[column] in ("number", "blank"):
        return True
    kind = kind_of_column([cell for cell in layout.sample[column] if not says_failed(cell)])
    is_named = first_named([layout.name(column)], _VALUE_NAMES) is not None
    return any(map(says_failed, layout.sample[column])) and (
        kind == "number" or (kind == "blank" and is_named)
    )


def read_table(
    path: str | Path,
    overrides: Overrides,
    run: str | None = None,
    columns: Sequence[str] = (),
    each: Sequence[str] = (),
    position: str | None = None,
) -> Dataset:
    """Return the benchmarks at `path`. `columns`, `each` and `position` are the flags.

    A file among several has the name of its `run`, which is its commit if it names none.
    """
    values: list[int] = []

    def labels(layout: Layout, taken: set[int]) -> list[int]:
        """Choose the `values`, and return all other columns that have a name."""
        taken = taken | set(named := [find(layout, name, "--each") for name in each[1:]])
        if columns:
            values.extend(find(layout, name, "--column") for name in columns)
        elif layout.names is None:
            values.extend(all_values(layout, taken))
        else:
            is_long = bool(each or first_named(layout.names, USUAL_NAMES["each"]))
            free = [i for i in range(layout.width) if i not in taken]
            numeric = {layout.name(i): i for i in free if _holds_numbers(layout, i)}
            values.extend(numeric[name] for name in value_columns(list(numeric), is_long))
        return named + [
            i for i in range(layout.width) if layout.name(i) and i not in {*taken, *values}
        ]

    with tables_read() as read, progress.noted() as notes:
        table = read_signals(
            path,
            replace(overrides, failures=True),
            columns,
            each=each[0] if each else None,
            position=position,
            usual=USUAL_NAMES,
            choose_labels=labels,
            choose=lambda *_: values,
        )
    if not columns:
        notes.append(
            f"Using the values under {listing(list(table.samples))} in {display_name(path)}."
        )
    layout = read[0].layout
    cells = {
        role.removeprefix(LABEL): own
        for role, own in table.extras.items()
        if role.startswith(LABEL) and isinstance(own, Groups)
    }
    series = table.series
    for name in dict.fromkeys(layout.name(find(layout, one, "--each")) for one in each[1:]):
        series = crossed(series, cells.pop(name))
    written = [read[0].units.get(column, "") for column in dict.fromkeys(values)]
    table = replace(table, series=series, warnings=(), extras={})
    is_dated = bool(dates_in(cells))  # Then the file's order does not count.
    for note in notes:
        if not (is_dated and note.endswith(TAKEN_AS_LABELS)):
            progress.note(note)
    return _tidied(table, cells, dict(zip(table.samples, written, strict=True)), run)


def dates_of(table: Dataset) -> Floats | None:
    """Return each row's date, as a number, if the table has dates."""
    dates = table.extras.get(_DATE)
    return dates if isinstance(dates, np.ndarray) else None


def _tidied(
    table: Dataset, cells: dict[str, Groups], written: Mapping[str, str], run: str | None = None
) -> Dataset:
    """Return `table` with one column of values, a series for each thing, and the oldest row first.

    `cells` are its other columns, and `written` has the units that stand beside its numbers.
    """
    dates = dates_in(cells)
    cells = {name: own for name, own in cells.items() if name not in dates}
    commits = (
        table.positions or _hashes(cells) or next((d.as_commits for d in dates.values()), None)
    )
    if run is not None and commits is None:
        commits = Positions.of_labels([run] * table.values.size)
    units = cells.pop(name) if (name := first_named(list(cells), _UNIT_NAMES)) else None
    table = replace(table, positions=commits)
    series, unused = series_of(_failures_apart(table), cells, units, is_one_run=run is not None)
    table = replace(table, series=series, setups=setups_of(commits, unused))
    if dates:
        table = replace(table, extras={_DATE: next(iter(dates.values())).days})
    table, rows = oldest_first(table, dates)
    table = _stacked(table, _units(table, list(cells), units and units[rows], written))
    return _failures_apart(table)


def _failures_apart(table: Dataset) -> Dataset:
    """Return `table` with no value where a run failed, and an extra that marks those rows."""
    samples = {name: np.where(own == FAILED, np.nan, own) for name, own in table.samples.items()}
    failed = (table.values == FAILED).astype(float)
    return replace(table, samples=samples, extras=table.extras | {HAS_FAILED: failed})


def _hashes(cells: Mapping[str, Groups]) -> Positions | None:
    """Return as the commits a column of hashes, whatever its name."""
    for name, own in cells.items():
        are_hashes = all(map(_HASH.fullmatch, own.labels)) and not "".join(own.labels).isdecimal()
        if are_hashes and len(own.labels) >= LEAST_HISTORY:
            return Positions.of_labels([own.labels[code] for code in own.codes], name)
    return None


def _units(
    table: Dataset, others: list[str], units: Groups | None, written: Mapping[str, str]
) -> list[Groups]:
    """Return each row's unit, for each column of values. `others` names the remaining columns."""
    names = [*table.samples, *others]
    meant = list(filter(_IN_THAT_UNIT.fullmatch, names)) or names[:1]
    zeros = np.zeros(table.values.size, np.int64)
    return [
        units
        if units and any(units.labels) and name in meant
        else Groups((written.get(name) or unit_in(name),), zeros)
        for name in table.samples
    ]


def _stacked(table: Dataset, units: Sequence[Groups]) -> Dataset:
    """Return `table` with its columns of values end to end, each row with its own unit."""
    count, rows = len(table.samples), np.arange(table.values.size)
    if count > 1:
        columns = Groups(tuple(table.samples), np.repeat(np.arange(count), rows.size))
        values = np.concatenate(list(table.samples.values()))
        table = replace(table, samples={}).take(np.tile(rows, count))
        table = replace(table, samples={"value": values}, series=crossed(table.series, columns))
    firsts = np.cumsum([0, *(len(own.labels) for own in units)])
    codes = np.concatenate([own.codes + first for own, first in zip(units, firsts, strict=False)])
    every = Groups(tuple(label for own in units for label in own.labels), codes)
    return replace(table, extras=table.extras | {UNIT: every})


def tables_in(history: Any) -> list[Dataset]:
    """Return the tables that `history` stands for. An index holds commits, unless it is 0, 1, …."""
    if isinstance(history, Mapping):
        parts = [(str(name), _of_one(values)) for name, values in history.items()]
        return [_tidied(replace(one, samples={name: one.values}), {}, {}) for name, one in parts]
    if hasattr(history, "columns"):
        return [_of_frame(history.rename(columns=str))]
    return [_tidied(_of_one(history), {}, {})]


def _commits(values: Any) -> Positions | None:
    if not hasattr(values, "iloc") or type(values.index).__name__ == "RangeIndex":
        return None
    return positions_of(values.index)


def _of_one(values: Any) -> Dataset:
    if (numbers := as_floats(values)).ndim != 1:
        raise DataError("Give the values of one benchmark in one row, or several in a data frame.")
    name = getattr(values, "name", None) or "value"
    return Dataset({str(name): numbers}, "benchmarks", positions=_commits(values))


def _failures_in(frame: Any) -> tuple[Any, dict[str, Any]]:
    """Return `frame` with numbers in the columns of numbers and failures, and where those are."""
    import pandas as pd

    frame, failures = frame.copy(), {}
    for name in frame.select_dtypes(exclude="number").columns:
        failed = np.array([says_failed(str(cell)) for cell in frame[name]], bool)
        if failed.any():
            numbers = pd.to_numeric(frame[name], errors="coerce")
            if numbers.notna().any() and (numbers.notna() | frame[name].isna() | failed).all():
                frame[name], failures[name] = numbers, failed
    return frame, failures


def _of_frame(frame: Any) -> Dataset:
    frame, failures = _failures_in(frame)
    names = list(frame.columns)
    each, commit = (first_named(names, USUAL_NAMES[role]) for role in ("each", "position"))
    free = [name for name in names if name not in (each, commit)]
    chosen = value_columns([name for name in free if frame[name].dtype.kind in "iuf"], bool(each))
    cells = {
        name: Groups.of(frame[name].astype(str).where(frame[name].notna(), ""))
        for name in free
        if name not in chosen
    }
    in_index = _commits(frame) if not each or frame.index.name else None
    table = Dataset(
        {
            name: np.where(failures.get(name, False), FAILED, as_floats(frame[name]))
            for name in chosen
        },
        "benchmarks",
        positions=positions_of(frame[commit]) if commit else in_index,
        series=Groups.of(frame[each]) if each else None,
    )
    return _tidied(table, cells, {})
