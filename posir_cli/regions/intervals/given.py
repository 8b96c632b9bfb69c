"""Breakpoints and regions as the user gave them, checked and turned into spans of slots."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Ints
from posir_cli.core.findings import Notice
from posir_cli.core.region import Region, whole_numbers
from posir_cli.core.signals.line import Line
from posir_cli.errors import DataError
from posir_cli.numerics.values import spans_of, union_of


def spans_between(signal: Line, slots: Ints) -> Ints:
    """Return the segments that end at `slots`, groups and gaps, as rows of start and end."""
    spans = spans_of(union_of(signal.slot_edges, signal.gaps, slots))
    if not signal.gaps.size:
        return spans
    begun, ended = (np.searchsorted(side, spans[:, 0], side="right") for side in signal.gaps.T)
    return spans[begun == ended]  # The others lie within a gap.


def spans_of_breakpoints(signal: Line, breakpoints: ArrayLike) -> Ints:
    """Return the segments between `breakpoints`, which count rows, as spans of slots."""
    rows = whole_numbers(breakpoints, "breakpoint").ravel()
    outside = rows[(rows < 0) | (rows > signal.rows)]
    if outside.size:
        raise DataError(
            f"The breakpoint {outside[0]} is outside the signal, which has {signal.rows} rows. "
            "A breakpoint is the number of rows before the change."
        )
    return spans_between(signal, signal.slots_of_rows(rows))


def spans_of_regions(signal: Line, regions: Sequence[Region]) -> Ints:
    """Return `regions`, which count rows, as spans of slots. None may span a gap."""
    spans = _spans_within_groups(signal, regions)
    first, stop = _gaps_within(signal, spans)
    if (stop > first).any():
        region = regions[int(np.argmax(stop > first))]
        raise DataError(
            f"The region {region.start}–{region.end} spans a gap longer than --split-gaps. "
            "Ask for each side by itself."
        )
    return spans


def split_at_gaps(signal: Line, regions: Sequence[Region]) -> tuple[list[Region], list[Notice]]:
    """Return `regions` with each that spans a gap in parts, and a warning if any does."""
    if not regions or not signal.gaps.size:
        return list(regions), []
    firsts, stops = _gaps_within(signal, _spans_within_groups(signal, regions))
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
    return parts, [Notice("split_regions", message)]


def _gaps_within(signal: Line, spans: Ints) -> tuple[Ints, Ints]:
    """Return, for each span, the range of the gaps that have its points on both sides."""
    gaps, (starts, ends) = signal.points(signal.gaps[:, 1]), signal.points(spans).T
    return np.searchsorted(gaps, starts, side="right"), np.searchsorted(gaps, ends)


def _spans_within_groups(signal: Line, regions: Sequence[Region]) -> Ints:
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
