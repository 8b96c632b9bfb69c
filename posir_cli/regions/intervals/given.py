"""Regions in the user's terms and back: breakpoints, rows, positions and labels, as spans."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posir_cli import progress
from posir_cli.arrays import Ints
from posir_cli.core.findings import Notice
from posir_cli.core.region import Between, ByName, Region, as_regions, rows_and_dates, whole_numbers
from posir_cli.core.signals.genome import CHROMOSOME, NO_LABEL, genes_in
from posir_cli.core.signals.line import Line
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError, UsageError
from posir_cli.numerics.values import spans_of, union_of
from posir_cli.plurals import listing

_NO_GROUPS = "Give its groups with --by or, if this names the region, call the column name."


def spans_between(signal: Line, slots: Ints) -> Ints:
    """Return the segments that end at `slots`, groups and gaps, as rows of start and end."""
    spans = spans_of(union_of(signal.slot_edges, signal.gaps, slots))
    if not signal.gaps.size:
        return spans
    begun, ended = (np.searchsorted(side, spans[:, 0], side="right") for side in signal.gaps.T)
    return spans[begun == ended]  # The others lie within a gap.


def spans_of_breakpoints(signal: Line, breakpoints: ArrayLike) -> Ints:
    """Return the segments between `breakpoints`, which are rows or dates, as spans of slots."""
    counts, dates = rows_and_dates(breakpoints)
    rows = whole_numbers(counts, "breakpoint").ravel()
    outside = rows[(rows < 0) | (rows > signal.rows)]
    if outside.size:
        raise DataError(
            f"The breakpoint {outside[0]} is outside the signal, which has {signal.rows} rows. "
            "A breakpoint is the number of rows before the change."
        )
    return spans_between(signal, np.append(signal.slots_of_rows(rows), _slots_at(signal, dates)))


def _slots_at(line: Line, dates: list[Any]) -> Ints:
    """Return the slots that part the rows before each of `dates` from the rest, in each group."""
    if not dates:
        return np.empty(0, np.int64)
    positions = line.positions or line.positions_of_index()
    if positions is None or positions.kind != "date":
        raise UsageError(
            f'The breakpoint "{dates[0]!s:.40}" is no number of rows, and the signal has no dates. '
            "Give its dates with --position, or count rows."
        )
    positions = positions[line.rows_of_slots(np.arange(line.rows))]
    dated = np.flatnonzero(~np.isnan(positions.starts))
    groups, slots = line.group_of(dated), []
    for date in positions.settled(dates, "The breakpoints"):
        is_later = positions.at_or_after(date)[dated]
        if is_later.all() or not is_later.any():
            raise DataError(
                f"The breakpoint {date} has no rows {'before' if is_later.any() else 'after'} it. "
                "Give the first date after a change."
            )
        turns = 1 + np.flatnonzero(np.diff(is_later) & (np.diff(groups) == 0))
        if np.unique(groups[turns]).size < turns.size:
            raise DataError(
                f"The rows before {date} do not lie together, as the dates are out of order. "
                "Add --sort, or part the series with --by or --each."
            )
        slots.append(dated[turns])
    return np.concatenate(slots)


def spans_of_regions(signal: Line, regions: Sequence[Region]) -> Ints:
    """Return `regions`, which count rows, as spans of slots. None may span a gap."""
    spans = spans_within_groups(signal, regions)
    first, stop = _gaps_within(signal, spans)
    if (stop > first).any():
        region = regions[int(np.argmax(stop > first))]
        raise DataError(
            f"The region {region.start}–{region.end} spans a gap longer than --split-gaps, or bins "
            "with no reads. Ask for each side by itself."
        )
    return spans


def split_at_gaps(signal: Line, regions: Sequence[Region]) -> tuple[list[Region], list[Notice]]:
    """Return `regions` with each that spans a gap in parts, and a warning if any does."""
    if not regions or not signal.gaps.size:
        return list(regions), []
    firsts, stops = _gaps_within(signal, spans_within_groups(signal, regions))
    ends = (signal.rows_of_slots(signal.gaps[:, 0] - 1) + 1).tolist()
    starts = signal.rows_of_slots(signal.gaps[:, 1]).tolist()
    parts = []
    for region, first, stop in zip(regions, firsts, stops, strict=True):
        rest = region
        for gap in range(first, stop):
            parts.append(replace(rest, end=ends[gap], to=None))
            rest = replace(rest, start=starts[gap], from_=None)
        parts.append(rest)
    if not (count := np.count_nonzero(stops > firsts)):
        return parts, []
    message = (
        f"Long gaps lie within {count:,} of the regions given. "
        "Each side of a gap is reported by itself, under the region's name."
    )
    return parts, [Notice("regions_changed", message)]


def _gaps_within(signal: Line, spans: Ints) -> tuple[Ints, Ints]:
    """Return, for each span, the range of the gaps that have its points on both sides."""
    gaps, (starts, ends) = signal.points(signal.gaps[:, 1]), signal.points(spans).T
    return np.searchsorted(gaps, starts, side="right"), np.searchsorted(gaps, ends)


def spans_within_groups(signal: Line, regions: Sequence[Region]) -> Ints:
    """Return `regions`, which count rows, as spans of slots. They may span gaps."""
    rows = whole_numbers([(region.start, region.end) for region in regions], "region limit")
    if rows.ndim != 2:
        raise DataError("These regions are boxes, and the data are a line. Add --grid.")
    starts, ends = rows.T

    def refuse(wrong: Any, fault: str) -> None:
        if wrong.any():
            raise DataError("The region {}–{} {}".format(*rows[wrong][0], fault))

    refuse(ends < starts, "ends before it starts. Swap its start and end.")
    refuse(
        (starts < 0) | (ends > signal.rows),
        f"is outside the signal's {signal.rows} rows. start and end count data rows from 0. "
        "For positions, name the columns from and to.",
    )
    first = signal.slots_of_rows(starts)
    last = signal.slots_of_rows(np.maximum(ends - 1, starts))
    refuse(
        signal.group_of(first) != signal.group_of(last),
        "crosses from one group to another. Split it there.",
    )
    return np.column_stack([first, last + (ends > starts)])


def neighbours(signal: Line, spans: Ints) -> list[tuple[int, int]]:
    """Return the pairs of successive spans, by index, that meet within a group: the breakpoints."""
    filled = np.flatnonzero(spans[:, 1] > spans[:, 0])
    left, right = filled[:-1], filled[1:]
    ends, starts = spans[left, 1], spans[right, 0]
    meet = (ends <= starts) & (signal.points(ends) == signal.points(starts))
    meet &= signal.group_of(ends - 1) == signal.group_of(starts)
    if signal.gaps.size:
        meet &= ~np.isin(signal.points(starts), signal.points(signal.gaps[:, 1]))
    return list(zip(left[meet].tolist(), right[meet].tolist(), strict=True))


def in_rows(line: Line, regions: Any) -> list[Region]:
    """Return `regions` by their rows. They are as `as_regions` takes them, or by position."""
    names = {str(name) for name in getattr(regions, "columns", ())}
    if chromosome := next((name for name in names if re.fullmatch(CHROMOSOME, name.lower())), None):
        if "start" in names:
            raise DataError(
                f'Regions with a column "{chromosome}" lie at positions, and start and end count '
                'rows. Name those columns "from" and "to". Both are included.'
            )
        regions = regions.rename(columns={chromosome: "group"})
    if {"from", "to"} <= names and "start" not in names:
        rows = regions.astype(object).where(regions.notna(), None).to_dict("records")
        regions = [Between(r["from"], r["to"], r.get("name"), r.get("group")) for r in rows]
    if isinstance(regions, list) and regions and isinstance(regions[0], Between):
        return _placed(line, regions)
    return as_regions(regions)


def _placed(line: Line, regions: Sequence[Between]) -> list[Region]:
    if (positions := line.positions or line.positions_of_index()) is None:
        raise UsageError(
            "Regions from one position to another need the signal's positions. Give them with "
            "--position or as an index of one level, or give regions by their rows."
        )
    every = np.split(line.rows_of_slots(np.arange(line.rows)), line.slot_edges[1:-1])
    groups: dict[str | None, Ints] = dict(zip(line.labels or [None], every, strict=True))
    own = {label: positions[rows] for label, rows in groups.items()}
    named = [None if region.group is None else str(region.group) for region in regions]
    if not any(wanted is None or wanted in groups for wanted in named):
        known = f"It has {listing(line.labels)}." if line.labels else _NO_GROUPS
        raise DataError(f'A region is in the group "{named[0]}", which the signal lacks. {known}')
    ends = [end for one in regions for end in (one.first, one.last)]
    ends = positions.settled(ends, "The regions")
    regions = [
        replace(region, first=first, last=last)
        for region, first, last in zip(regions, ends[::2], ends[1::2], strict=True)
    ]
    placed = []
    for region, wanted in zip(regions, named, strict=True):
        if wanted is not None and wanted not in groups:  # Other samples may have it.
            placed.append(Region(0, 0, region.name, wanted, str(region.first), str(region.last)))
            continue
        for label in groups if wanted is None else [wanted]:
            placed.append(_within(region, groups[label], own[label]))
    _note_overhang(regions, positions)
    return placed


def _note_overhang(regions: Sequence[Between], positions: Positions) -> None:
    """Say so if a region reaches more than a step beyond the positions, if those are numbers."""
    ends = [end for one in regions for end in (one.first, one.last) if isinstance(end, int | float)]
    if positions.kind != "number" or positions.ends is not None or not ends:
        return
    low, high = np.nanmin(positions.starts), np.nanmax(positions.starts)
    step = (high - low) / max(positions.starts.size - 1, 1)
    if min(ends) < low - step or max(ends) > high + step:
        progress.note(
            f"Some regions reach beyond the positions, which run from {low:.12g} to {high:.12g}."
        )


def _within(region: Between, rows: Ints, positions: Positions) -> Region:
    """Return `region` within one group, which has these `rows` and `positions`."""
    inside = np.flatnonzero(positions.within(region.first, region.last))
    if not inside.size:
        return Region(rows[0], rows[0], region.name, None, str(region.first), str(region.last))
    first, last = inside[[0, -1]].tolist()
    if np.count_nonzero(~np.isnan(positions.starts[first : last + 1])) > inside.size:
        raise DataError(
            f"The rows from {region.first} to {region.last} do not lie together, as the positions "
            "are out of order. Add --sort, or part the series with --by or --each."
        )
    ends = positions.label(first), positions.label(last, last=True)
    return Region(rows[first], rows[last] + 1, region.name, None, *ends)


def regions_by_name(line: Line, given: ByName) -> tuple[list[Region], list[Notice]]:
    """Return a region for each label in each group, from its first row to its last, in order.

    Unlabelled rows in between count in it. Genes may lie within each other, and a warning names
    those that hold as many rows of others as half their own. Other labels may not interleave.
    """
    cells = given.labels
    if not isinstance(cells, Groups):
        import pandas as pd

        cells = Groups.of(pd.Series(cells, dtype=object).fillna("").astype(str))
    if cells.codes.size != line.rows:
        raise DataError("The labels and the values differ in number. Give one label per row.")
    listed = [genes_in(c) if given.are_genes else [c] * (c not in NO_LABEL) for c in cells.labels]
    codes = cells.codes[line.rows_of_slots(np.arange(line.rows))]
    starts = np.union1d(np.flatnonzero(np.diff(codes)) + 1, line.slot_edges)
    runs: dict[tuple[int, str], list[Ints]] = defaultdict(list)
    for run, group in zip(
        np.column_stack([starts[:-1], starts[1:]]), line.group_of(starts[:-1]).tolist(), strict=True
    ):
        for name in listed[codes[run[0]]]:
            runs[group, name].append(run)
    if not runs:
        raise DataError("No row has a label, so there is no region. Give --regions-by another.")
    if skipped := [c for c, names in zip(cells.labels, listed, strict=True) if c and not names]:
        progress.note(f"No region is made for {listing(skipped)}.")

    labelled = np.append(0, np.cumsum(np.array(list(map(bool, listed)))[codes]))
    regions, mixed = [], []
    for (_, name), own in runs.items():
        first, stop, count = own[0][0], own[-1][1], np.diff(own).sum()
        start, last = line.rows_of_slots(np.array([first, stop - 1])).tolist()
        regions.append(Region(start, last + 1, name))
        others = labelled[stop] - labelled[first] - count
        if others and not given.are_genes:
            raise DataError(
                f'Rows of other labels lie between those of "{name}", and would count in its mean. '
                "Give each stretch a label of its own or, if the labels name series, replace "
                "--regions-by with --each."
            )
        if 2 * others >= count:
            mixed.append(name)
    message = (
        f"Rows of other labels lie between those of {listing(mixed)}, and count in the mean. To "
        "leave them out, give each stretch a label of its own."
    )
    return regions, [Notice("regions_changed", message)] * bool(mixed)
