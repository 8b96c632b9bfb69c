"""A suite's history that a Python caller holds: values, a Series, a data frame or a dict."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups, as_floats
from posir_cli.errors import DataError
from posir_cli.readers.benchmarks.tables import (
    DATES,
    USUAL_NAMES,
    VARIANTS,
    first_named,
    tidied,
    value_columns,
)
from posir_cli.readers.columns.roles import LABEL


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
    return Positions.of(values.index)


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
        positions=Positions.of(frame[commit])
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
