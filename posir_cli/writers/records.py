"""Results as plain rows, data frames and dictionaries, by the specification of the columns."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from posir_cli.core.findings import Breakpoint, Change, Replication, Segment
from posir_cli.core.results import Outcome
from posir_cli.writers.columns import specification_of
from posir_cli.writers.columns.column import Column, Run

if TYPE_CHECKING:
    import pandas as pd

# In JSON, the global test has its own outcome, and its region goes without these.
_NOT_OF_THE_STRONGEST = ("sigma", "reason", "p_value", "p_is_bound", "verdict", "k")


def flat(
    results: Sequence[Outcome], always: Collection[str] = ()
) -> tuple[list[str], list[tuple[Any, ...]]]:
    """Return the column names, and a row per region or change of all `results`.

    `always` names optional columns to keep even if no row fills them.
    """
    run = Run(results, always)
    cells: dict[str, list[Any]] = {}
    for column in specification_of(run).flat(run):
        values = [column.read(result, row) for result, row in run.rows]
        if column.parts is None:
            cells[column.name] = values
            continue
        for index, name in enumerate(column.parts(run)):
            cells[name] = [items[index] if index < len(items or ()) else None for items in values]
    return list(cells), list(zip(*cells.values(), strict=True))


def frame(result: Outcome) -> "pd.DataFrame":
    """Return the flat rows of `result` as a DataFrame."""
    import pandas as pd

    run = Run([result])
    names, rows = flat([result])
    floats = {column.name: float for column in specification_of(run).flat(run) if column.is_float}
    return pd.DataFrame(rows, columns=names).astype(floats)


def _plain(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value


def _attributes(result: Outcome, *names: str) -> dict[str, Any]:
    return {name: _plain(getattr(result, name)) for name in names}


def _fields(
    columns: Sequence[Column], result: Outcome, row: Segment | Change | None
) -> dict[str, Any]:
    """Return a region or a change as JSON holds it. With no `row`, every field is None."""
    return {
        column.name: None if row is None else _plain(column.read(result, row))
        for column in columns
        if column.json_needs is None or getattr(row, column.json_needs, None) is not None
    }


def _breakpoint(boundary: Breakpoint) -> dict[str, Any]:
    return {name: v for name, v in vars(boundary).items() if name != "group" or v is not None}


def _global_test(result: Outcome) -> dict[str, Any]:
    """Return the test's outcome, with its region's fields in the place of that region."""
    test = result.global_test
    run = Run([replace(result, kind="test")])  # Its one row is the region.
    columns = [c for c in specification_of(run).json(run) if c.name not in _NOT_OF_THE_STRONGEST]
    outcome = {name: v for name, v in vars(test).items() if name not in ("region", "step")}
    return outcome | _fields(columns, result, test.region) | {"step": test.step}


def _replication(design: Replication) -> dict[str, Any]:
    sizes = {"conditions": list(design.conditions), "counts": list(design.counts)}
    first = sizes | {"paired": design.paired, "contrast": design.contrast}
    return first | {name: _plain(value) for name, value in vars(design).items()}


def nested(result: Outcome) -> dict[str, Any]:
    """Return `result` as the JSON output holds it."""
    run = Run([result])
    columns = specification_of(run).json(run)
    record = _attributes(result, "sample", "n", "alpha", "delta", "min_length", "method")
    record |= _attributes(result, "calibration", "sigma", "sigma_method", "k")
    if result.shape:
        record |= _attributes(result, "shape")
    if result.kind == "changes":
        record["changes"] = [_fields(columns, result, change) for change in result.changes]
    elif result.kind != "test":
        record["segments"] = [_fields(columns, result, segment) for segment in result.segments]
        record["breakpoints"] = list(map(_breakpoint, result.breakpoints))
    record["global_test"] = _global_test(result)
    record["warnings"] = [asdict(notice) for notice in result.warnings]
    record |= _attributes(result, "q", "weighted", "min_change")
    if result.fwhm:
        record |= _attributes(result, "fwhm")
    record |= _attributes(result, "min_share")
    if result.kind == "changes":
        record |= _attributes(result, "direction", "last", "since")
    record |= _attributes(result, "across_samples", "analysed")
    if result.replicates:
        record["replicates"] = _replication(result.replicates)
    if result.shape:
        record |= _attributes(result, "any_shape")
    if result.others is not None:
        record["not_listed"] = dict(Counter(one.verdict for one in result.others))
    return record
