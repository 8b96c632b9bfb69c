"""A dataset for each benchmark, with a row for each of its commits, oldest first."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from posir_cli import progress
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.history import ages_of, with_history
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError, UsageError
from posir_cli.files import suffix_of
from posir_cli.readers.benchmarks import runs, units
from posir_cli.readers.benchmarks.frames import tables_in
from posir_cli.readers.benchmarks.tables import UNIT, dates_of, read_table
from posir_cli.readers.benchmarks.tools import TOOLS, Run, run_in
from posir_cli.readers.files import read_each
from posir_cli.readers.layout import Overrides
from posir_cli.readers.placeholders import placeholders
from posir_cli.readers.repeats import merge_repeats
from posir_cli.readers.signals import stem_of
from posir_cli.readers.source import opened
from posir_cli.readers.table import tables_read


def history_of(history: Any) -> list[Dataset]:
    """Return the benchmarks in what `posir_cli.gate` takes."""
    paths = history if isinstance(history, list | tuple) and history else [history]
    if all(isinstance(path, str | os.PathLike) for path in paths):
        return read_history(files_in(paths), Overrides())
    return _benchmarks(tables_in(history))


def files_in(paths: Sequence[str | os.PathLike[str]]) -> list[str]:
    """Return `paths`, with the JSON files within a folder, at any depth, in its place."""
    files = []
    for path in [os.fspath(one) for one in paths]:
        if path == "-" or not Path(path).is_dir():
            files.append(path)
        elif found := [str(one) for one in Path(path).rglob("*") if _is_json(one)]:
            files += sorted(found, key=runs.naturally)
        else:
            raise DataError(
                f"The folder {path} holds no .json file of {TOOLS}. Name its tables one by one."
            )
    return list(dict.fromkeys(files))


def _is_json(path: str | Path) -> bool:
    return suffix_of(path) == ".json" and not Path(path).is_dir()


def read_history(files: Sequence[str], overrides: Overrides, **columns: Any) -> list[Dataset]:
    """Return the benchmarks in `files`, which are tables or else runs. See `read_table`."""

    def read_run(_: str, file: str) -> Run:
        with opened(file) as source:
            return run_in(source.stream.read(), file)

    def read(_: str, file: str) -> Dataset:
        with tables_read() as tables:
            table = read_table(file, overrides, **columns)
        written = set(filter(None, tables[0].units.values()))
        table = replace(table, unit=written.pop() if len(written) == 1 else None)
        if table.positions or len(files) == 1:
            return table
        return replace(table, positions=Positions.of_labels([stem_of(file)] * table.values.size))

    named = dict(zip(files, files, strict=True))
    if all(map(_is_json, files)):
        return _benchmarks(
            [runs.table_of(dict(zip(files, read_each(named, read_run), strict=True)))]
        )
    if any(map(_is_json, files)):
        raise UsageError("Some of these files are JSON, and some tables. Give one kind.")
    tables = dict(zip(files, read_each(named, read), strict=True))
    if len(files) == 1:
        return _benchmarks(list(tables.values()))
    dates = {file: dates_of(table) for file, table in tables.items()}
    order = runs.in_order({file: [] if own is None else [own[0]] for file, own in dates.items()})
    return _benchmarks([tables[file] for file in order])


def _benchmarks(tables: Sequence[Dataset]) -> list[Dataset]:
    pieces: dict[str, list[Dataset]] = defaultdict(list)
    for table in tables:
        for part in table.parts():
            pieces[part.name].append(_in_one_unit(part))
    if not pieces or not any(part.values.size for own in pieces.values() for part in own):
        raise DataError("The history is empty. Give the values of a benchmark.")
    parts = list(map(_joined, pieces.values()))
    if any(part.positions is None for part in parts):
        if len(parts) > 1:
            progress.note("No column names the commits, so each benchmark counts its own rows.")
        rows = (
            replace(p, positions=Positions(np.arange(float(p.values.size)), name="row"))
            for p in parts
        )
        parts = [with_history([part])[0] for part in rows]
    else:
        parts = with_history(parts)
    ordered = list(map(_by_commit, parts))
    if merged := sum(a.values.size - b.values.size for a, b in zip(parts, ordered, strict=True)):
        progress.note(f"Runs of one commit are averaged, which leaves {merged:,} fewer values.")
    return ordered


def _in_one_unit(part: Dataset) -> Dataset:
    """Return `part` in the unit of its last value."""
    own, measured = part.extras.get(UNIT), ~np.isnan(part.values)
    if not isinstance(own, Groups) or not measured.any():
        return replace(part, extras={})
    target, factors = own.labels[own.codes[measured][-1]], np.ones(len(own.labels))
    for code in np.unique(own.codes[measured]).tolist():
        factors[code] = units.factor(own.labels[code], target, part.name)
    values = part.values * factors[own.codes]
    return replace(part, samples={part.name: values}, extras={}, unit=target or None)


def _joined(pieces: Sequence[Dataset]) -> Dataset:
    """Return the `pieces` of one benchmark, which come from several tables, end to end."""
    if len(pieces) == 1:
        return pieces[0]
    last, own = pieces[-1], [piece.positions for piece in pieces if piece.positions]
    values = [p.values * units.factor(p.unit or "", last.unit or "", p.name) for p in pieces]
    labels: list[Any] = [one.label(row) for one in own for row in range(one.starts.size)]
    are_labels = any(one.are_labels for one in own)
    positions = Positions.of_labels(list(map(str, labels))) if are_labels else Positions.of(labels)
    return replace(last, samples={last.name: np.concatenate(values)}, positions=positions)


def _by_commit(part: Dataset) -> Dataset:
    """Return `part` with one row for each commit, in the order of the history."""
    if part.groups is not None or part.positions is None or part.positions.history is None:
        raise DataError(
            "The commits are not of one kind in all tables. Give each the same columns."
        )
    if np.isnan(ages := ages_of(part.positions)).any():
        raise DataError(f'A value of "{part.name}" has no commit. Fill it in, or remove the row.')
    positions = part.positions
    notices = [replace(one, message=f"{part.name}: {one.message}") for one in placeholders(part)]
    part = replace(part, warnings=(*part.warnings, *notices))
    if np.all(ages[1:] < ages[:-1]):
        return part
    if np.any(ages[1:] > ages[:-1]) and not positions.are_labels:
        progress.note(f'The rows are put in the order of "{positions.name}".')
    return merge_repeats(part.take(np.argsort(-ages, kind="stable")))
