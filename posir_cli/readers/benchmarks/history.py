"""A dataset for each benchmark, in one unit, with a row for each of its commits, oldest first."""

import heapq
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats, Ints
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions, ages_of
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError, UsageError
from posir_cli.files import suffix_of
from posir_cli.readers.benchmarks.run_order import in_order, naturally
from posir_cli.readers.benchmarks.runs import HIGHER_IS_BETTER, table_of
from posir_cli.readers.benchmarks.tables import HAS_FAILED, UNIT, dates_of, read_table, tables_in
from posir_cli.readers.benchmarks.tools import TOOLS, BenchmarkRun, runs_in
from posir_cli.readers.benchmarks.units import factor, higher_is_better, is_time
from posir_cli.readers.cells.positions import positions_of
from posir_cli.readers.layout import Overrides
from posir_cli.readers.rows import merge_repeats, placeholders
from posir_cli.readers.signals import read_each, stem_of
from posir_cli.readers.source import opened

_FEW_TICKS = 10  # Whole numbers that come under this may reach 0 as well.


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
        elif found := [str(one) for one in Path(path).rglob("*") if _is_result(one)]:
            files += sorted(found, key=naturally)
        else:
            raise DataError(
                f"The folder {path} holds no .json file of {TOOLS}. Name its tables one by one."
            )
    return list(dict.fromkeys(files))


def _is_json(path: str | Path) -> bool:
    return suffix_of(path) in (".json", ".js") and not Path(path).is_dir()


def _is_result(path: Path) -> bool:
    """Return whether a folder's file is a tool's. Other scripts than data.js are a page's."""
    return _is_json(path) and (suffix_of(path) == ".json" or stem_of(path) == "data")


def read_history(files: Sequence[str], overrides: Overrides, **columns: Any) -> list[Dataset]:
    """Return the benchmarks in `files`, which are tables or else runs. See `read_table`."""

    def read_run(_: str, file: str) -> list[BenchmarkRun]:
        with opened(file) as source:
            return runs_in(source.stream.read(), file)

    def read(_: str, file: str) -> Dataset:
        return read_table(file, overrides, stem_of(file) if len(files) > 1 else None, **columns)

    named = dict(zip(files, files, strict=True))
    if all(map(_is_json, files)):
        return _benchmarks([table_of([run for own in read_each(named, read_run) for run in own])])
    if any(map(_is_json, files)):
        raise UsageError("Some of these files are JSON, and some tables. Give one kind.")
    tables = dict(zip(files, read_each(named, read), strict=True))
    if len(files) == 1:
        return _benchmarks(list(tables.values()))
    dates = {file: dates_of(table) for file, table in tables.items()}
    order = in_order({file: [] if own is None else [own[0]] for file, own in dates.items()})
    return _benchmarks([tables[file] for file in order])


def _benchmarks(tables: Sequence[Dataset]) -> list[Dataset]:
    pieces: dict[str, list[Dataset]] = defaultdict(list)
    for table in tables:
        for part in table.parts():
            pieces[part.name].append(_in_one_unit(_as_the_tool_says(part)))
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
        texts = [one.positions.text for one in tables if one.positions]
        labels = dict.fromkeys(label for own in texts if own is not None for label in own.tolist())
        parts = with_history(parts, list(labels))
    ordered = list(map(_by_commit, parts))
    if merged := sum(a.values.size - b.values.size for a, b in zip(parts, ordered, strict=True)):
        progress.note(f"Runs of one commit are averaged, which leaves {merged:,} fewer values.")
    return ordered


def _as_the_tool_says(part: Dataset) -> Dataset:
    """Return `part` with what its file says of its newest run: its fate and its direction."""
    failed, higher = part.extras.get(HAS_FAILED), part.extras.get(HIGHER_IS_BETTER)
    if not isinstance(failed, np.ndarray) or not failed.size:
        return part
    if not isinstance(higher, np.ndarray):  # A table, whose numbered commits are not yet sorted.
        if part.positions and not part.positions.are_labels:
            failed = failed[np.argsort(part.positions.starts, kind="stable")]
        return replace(part, crashed=bool(failed[-1]))
    stated = higher[~np.isnan(higher)]
    direction = bool(stated[-1]) if stated.size else None
    return replace(part, crashed=bool(failed[-1]), higher_is_better=direction)


def _in_one_unit(part: Dataset) -> Dataset:
    """Return `part` in the unit of its last value."""
    own, measured = part.extras.get(UNIT), ~np.isnan(part.values)
    if not isinstance(own, Groups) or not measured.any():
        return replace(part, extras={})
    target, factors = own.labels[own.codes[measured][-1]], np.ones(len(own.labels))
    for code in np.unique(own.codes[measured]).tolist():
        factors[code] = factor(own.labels[code], target, part.name)
    values = part.values * factors[own.codes]
    return replace(part, samples={part.name: values}, extras={}, unit=target or None)


def _joined(pieces: Sequence[Dataset]) -> Dataset:
    """Return the `pieces` of one benchmark, which come from several tables, end to end."""
    if len(pieces) == 1:
        return pieces[0]
    last, own = pieces[-1], [piece.positions for piece in pieces if piece.positions]
    measured = [p for p in pieces if not np.isnan(p.values).all()]  # The others show no unit.
    last = replace(last, unit=measured[-1].unit if measured else None)
    values = [
        p.values
        if np.isnan(p.values).all()
        else p.values * factor(p.unit or "", last.unit or "", p.name)
        for p in pieces
    ]
    labels: list[Any] = [one.label(row) for one in own for row in range(one.starts.size)]
    are_labels = any(one.are_labels for one in own)
    positions = Positions.of_labels(list(map(str, labels))) if are_labels else positions_of(labels)
    last = replace(last, setups={at: own for p in pieces for at, own in p.setups.items()})
    return replace(last, samples={last.name: np.concatenate(values)}, positions=positions)


def _by_commit(part: Dataset) -> Dataset:
    """Return `part` with one row for each commit, in the order of the history."""
    if part.groups is not None or part.positions is None or part.positions.history is None:
        raise DataError(
            "The commits are not of one kind in all tables. Give each the same columns."
        )
    if np.isnan(ages := ages_of(part.positions)).any():
        raise DataError(f'A value of "{part.name}" has no commit. Fill it in, or remove the row.')
    positions, part = part.positions, _without_zero_times(part, ages)
    notices = [replace(one, message=f"{part.name}: {one.message}") for one in placeholders(part)]
    part = replace(part, warnings=(*part.warnings, *notices))
    if np.all(ages[1:] < ages[:-1]):
        return part
    if np.any(ages[1:] > ages[:-1]) and not positions.are_labels:
        progress.note(f'The rows are put in the order of "{positions.name}".')
    return merge_repeats(part.take(np.argsort(-ages, kind="stable")))


def _without_zero_times(part: Dataset, ages: Floats) -> Dataset:
    """Return `part` with no value where a time or a speed is 0. If the newest is, it has crashed.

    A count or a size may be 0, and so may a timer that counts a few ticks. With no unit, the values
    are taken as times if any others are positive.
    """
    zeros = part.values == 0
    if not zeros.any():
        return part
    others = part.values[~zeros & ~np.isnan(part.values)]
    unit = part.unit or ""
    is_timed = is_time(unit) or higher_is_better(unit, part.name) if unit else others.size
    are_ticks = others.size and np.all(others % 1 == 0) and others.min() < _FEW_TICKS
    if not is_timed or are_ticks or np.any(others < 0):
        return part
    newest = np.flatnonzero(ages == ages.min())[-1]
    values = np.where(zeros, np.nan, part.values)
    return replace(part, samples={part.name: values}, crashed=part.crashed or bool(zeros[newest]))


def with_history(parts: Sequence[Dataset], labels: Sequence[str] = ()) -> list[Dataset]:
    """Return `parts`, whose positions know those of all. Without such positions, they stay.

    Where no part says which of two labels is older, their order among `labels` does.
    """
    own = [part.positions for part in parts if part.positions and part.groups is None]
    if len(own) < len(parts) or len({one.kind for one in own}) > 1:
        return list(parts)
    texts = [one.text for one in own if one.text is not None]
    text = np.concatenate(texts) if texts else None
    every = replace(
        own[0], starts=np.concatenate([one.starts for one in own]), text=text, ends=None
    )
    bounds = np.cumsum([one.starts.size for one in own])[:-1]
    if every.are_labels and text is not None:  # Each file numbers its labels in its own way.
        used = set(text.tolist()) - {""}
        labels = [label for label in labels if label in used]
        every = Positions.of_labels([*labels, *text.tolist()], every.name)
        every = every[np.arange(len(labels), every.starts.size)]
    values, firsts, counts = np.unique(every.starts, return_index=True, return_counts=True)
    if (
        len(parts) > 1
        and np.median(counts) == 1
        and values.size > 2 * every.starts.size / len(parts)
    ):
        progress.note("The series share few positions, so each counts its own as its commits.")
        return [with_history([part])[0] for part in parts]
    firsts, starts = firsts[~np.isnan(values)], np.split(every.starts, bounds)
    history = every[firsts[_merged_order(starts, firsts.size)] if every.are_labels else firsts]
    return [
        replace(part, positions=replace(positions, starts=codes, history=history))
        for part, positions, codes in zip(parts, own, starts, strict=True)
    ]


def _merged_order(series: Sequence[Floats], count: int) -> Ints:
    """Return `count` labels, which are numbered as they first appear, in an order that suits all.

    Each of the `series` lists some of them in order. Where none decides, or two disagree, the
    label that appeared first comes first.
    """
    codes = [np.unique(one[~np.isnan(one)], return_index=True) for one in series]
    paths = [labels[np.argsort(firsts)].astype(np.int64) for labels, firsts in codes]
    links = np.unique(np.concatenate([path[:-1] * count + path[1:] for path in paths]))
    earlier, later = np.divmod(links, max(count, 1))
    if np.all(earlier < later):
        return np.arange(count)
    waiting, followers = (
        np.bincount(later, minlength=count),
        np.searchsorted(earlier, np.arange(count + 1)),
    )
    ready = np.flatnonzero(waiting == 0).tolist()
    order: dict[int, bool] = {}
    while len(order) < count:
        label = heapq.heappop(ready) if ready else next(i for i in range(count) if i not in order)
        order[label] = True
        for other in later[followers[label] : followers[label + 1]].tolist():
            waiting[other] -= 1
            if not waiting[other] and other not in order:
                heapq.heappush(ready, other)
    return np.array(list(order))
