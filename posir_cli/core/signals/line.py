"""A signal along one axis, and the three ways to count along it.

A *row* is a place in the input. A *slot* is a place once each group's rows are brought together,
and is the row unless groups are interleaved. A *point* counts only the slots with a value. The
statistics work on points, regions are held as slots, and results speak of rows.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats, Ints
from posir_cli.checks import check_finite
from posir_cli.core.signals.genome import is_y
from posir_cli.core.signals.positions import MOST_ROWS_NAMED, Positions, name_rows
from posir_cli.core.signals.signal import Groups, Signal, as_floats, check_enough
from posir_cli.errors import DataError, UsageError
from posir_cli.numerics.values import standardise, union_of
from posir_cli.plurals import counted

_WEIGHT_RANGE = 1e50  # Squares of weights, times those of values, must stay floats.

# In units of the last place of the largest position. Steps of 0.1, or of an hour counted in days,
# differ by this much through rounding alone.
_ROUNDING = 4


class Line(Signal):
    """A series of `values`, with NaN where one is missing.

    `groups` gives each row a label, such as its chromosome. `weights` gives each row a weight,
    where 0 means missing, and `positions` say where each lies. No region crosses from one group to
    another, or over one of the `gaps`.
    """

    def __init__(
        self,
        values: ArrayLike,
        groups: ArrayLike | Groups | None = None,
        weights: ArrayLike | None = None,
        positions: Positions | None = None,
    ) -> None:
        raw = as_floats(values)
        if raw.ndim != 1:
            raise DataError(
                f"The values have the shape {raw.shape}. Give one column, or say grid=True."
            )
        if weights is not None:
            weights = _checked_weights(weights, raw.shape)
            raw = np.where(weights > 0, raw, np.nan)
        self.rows = raw.size
        self.order: Ints | None = None  # The row of each slot.
        self.kept: Ints | None = None  # The slot of each point.
        self.labels: tuple[str, ...] = ()
        self.slot_edges = np.array([0, self.rows])
        self.gaps: Ints = np.empty((0, 2), np.int64)  # Spans of slots with no value, often empty.
        self.no_reads: Ints = np.empty((0, 2), np.int64)  # Runs of slots, each within a gap.
        self.read_index: Callable[[], Positions] | None = None  # Called only if it is needed.
        self.with_cycle: Floats | None = None  # Each row's value, before any cycle was taken out.
        self.groups = None if groups is None else Groups.of(groups)
        if self.groups is not None:
            raw = self._gather(raw, self.groups)
        if (missing := np.isnan(raw)).any():
            self.kept = np.flatnonzero(~missing)
            raw = raw[self.kept]
        check_enough(raw.size, "the column")

        self.raw, self.n = raw, raw.size
        self.z, self.centre, self.scale = standardise(raw)
        self.edges = union_of(self.points(self.slot_edges))  # Of the groups that hold a point.
        if weights is not None:
            self.weights = _relative(weights[self.rows_of_points(np.arange(self.n))])
        self.positions = positions
        if self.positions is not None and self.positions.starts.shape != (self.rows,):
            raise DataError("The positions and the values differ in number. Give one per row.")

    def _gather(self, raw: Floats, groups: Groups) -> Floats:
        """Return the values by slot, and record where each group lies."""
        if groups.codes.shape != raw.shape:
            raise DataError(
                f"There are {raw.size} values but {counted(groups.codes.size, 'group label')}. "
                "Give one label per value."
            )
        self.labels = groups.labels
        self.slot_edges = np.concatenate([[0], np.cumsum(np.bincount(groups.codes))])
        if np.all(groups.codes[1:] >= groups.codes[:-1]):
            return raw
        self.order = np.argsort(groups.codes, kind="stable")
        return raw[self.order]

    def split_before(self, points: Ints) -> None:
        """Put a gap before each of `points`. The statistics treat its sides as two groups."""
        self.gaps = np.column_stack(
            [self.slots_of_points(points - 1) + 1, self.slots_of_points(points)]
        )
        self.edges = union_of(self.edges, points)

    def split_at_no_reads(self, no_reads: ArrayLike) -> None:
        """Put a gap at each run of rows that have `no_reads`, and so no value.

        A lone such row is only missing. A Y with no value at all is absent: a gap, but no run.
        """
        mask = np.asarray(no_reads, bool)
        if mask.shape != (self.rows,):
            raise DataError("no_reads and the values differ in number. Give one per row.")
        slots = np.flatnonzero(mask if self.order is None else mask[self.order])
        slots = slots[self.points(slots) == self.points(slots + 1)]  # Those with no value.
        is_apart = (np.diff(self.points(slots)) > 0) | (np.diff(self.group_of(slots)) > 0)
        gaps, runs = self.gaps.tolist(), []
        for run in np.split(slots, np.flatnonzero(is_apart) + 1) if slots.size else ():
            gap, group = self._missing_around(run[0]), self.group_of(run[0])
            is_whole_group = gap == self.slot_edges[group : group + 2].tolist()
            if is_whole_group and self.labels and is_y(self.labels[group]):
                gaps.append(gap)
            elif run.size > 1:
                gaps.append(gap)
                runs.append([run[0], run[-1] + 1])
        self.gaps = np.unique(np.array(gaps, np.int64).reshape(-1, 2), axis=0)
        self.no_reads = np.array(runs, np.int64).reshape(-1, 2)
        self.edges = union_of(self.edges, self.points(self.gaps[:, 1]))

    def _missing_around(self, slot: Ints) -> list[int]:
        """Return the longest span of slots with no value that holds `slot`, within its group."""
        group, point = self.group_of(slot), self.points(slot)
        start, end = self.slot_edges[group : group + 2]
        if point > 0:
            start = max(start, self.slots_of_points(point - 1) + 1)
        if point < self.n:
            end = min(end, self.slots_of_points(point))
        return [int(start), int(end)]

    def points(self, slots: Ints) -> Ints:
        """Return how many points lie before each slot."""
        return slots if self.kept is None else np.searchsorted(self.kept, slots)

    def slots_of_points(self, points: Ints) -> Ints:
        return points if self.kept is None else self.kept[points]

    def rows_of_points(self, points: Ints) -> Ints:
        slots = self.slots_of_points(points)
        return slots if self.order is None else self.order[slots]

    def slots_of_rows(self, rows: Ints) -> Ints:
        return rows if self.order is None else np.append(np.argsort(self.order), self.rows)[rows]

    def rows_of_slots(self, slots: Ints) -> Ints:
        return slots if self.order is None else np.append(self.order, self.rows)[slots]

    def group_of(self, slots: Ints) -> Ints:
        """Return the index, in `labels`, of each slot's group."""
        return self.slot_edges[1:-1].searchsorted(slots, side="right")

    def first_step_back(self) -> int | None:
        """The first row that lies before an earlier one of its group. Labels never do."""
        if not self.positions:
            return None
        if self.positions.are_labels:
            return None
        starts = self.positions.starts if self.order is None else self.positions.starts[self.order]
        if np.isin(np.flatnonzero(~(starts[1:] >= starts[:-1])) + 1, self.slot_edges).all():
            return None  # They fall only where a group starts, and none is missing.
        slots = np.flatnonzero(~np.isnan(starts))
        falls = np.flatnonzero(np.diff(starts[slots]) < 0)
        before, after = slots[falls], slots[falls + 1]
        back = after[self.group_of(before) == self.group_of(after)]
        return int(self.rows_of_slots(back).min()) if back.size else None

    def positions_of_index(self) -> Positions | None:
        """Return the index of the caller's Series or data frame as positions, if there is one."""
        return self.read_index() if self.read_index else None

    def name_row(self, row: int) -> str:
        """Return where `row` lies, as the user would say it: "chr6:31540112", or "data row 4"."""
        return name_rows(np.array([row]), self.positions, self.groups)

    def name_points(self, points: Ints) -> str:
        """Return the first of `points` for a message, as "chr1:400 (-20), chr2:900 (-21)"."""
        points = np.append(np.sort(points[:MOST_ROWS_NAMED]), points[MOST_ROWS_NAMED:])
        named = name_rows(
            self.rows_of_points(points), self.positions, self.groups, self.raw[points]
        )
        return named + ", counting from 0" * (self.positions is None)


def _checked_weights(weights: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = as_floats(weights)
    if array.shape != shape:
        raise DataError("The weights and the values differ in number. Give one weight per row.")
    if np.any(negative := array < 0):
        raise DataError(
            f"The weight of data row {negative.argmax()} is {array[negative][0]:g}. "
            "A weight cannot be negative; make it 0 to leave the row out."
        )
    return array


def _relative(weights: Floats) -> Floats | None:
    """Return `weights` in units of their mean, or None if they are all equal."""
    least, most = weights.min(), weights.max()
    if least == most:
        return None
    if least < most / _WEIGHT_RANGE:
        raise DataError(
            f"The weights run from {least:g} to {most:g}, too wide a range to average with. "
            "Make the negligible ones 0."
        )
    weights = weights / most
    return weights / weights.mean()


def points_after_gaps(line: Line, longest: float) -> Ints:
    """Return the points that lie over `longest` positions past the earlier ones of their group.

    Between bins, a gap runs from an end to the next start. Rows with no value are part of it.
    """
    if (longest := check_finite("--split-gaps", longest)) < 0:
        raise UsageError(f"--split-gaps is a length, and cannot be {longest:g}. Give 0 or more.")
    if (positions := line.positions) is None:
        raise UsageError("--split-gaps needs the position of each row. Give them with --position.")
    positions.refuse_labels(
        "--split-gaps needs numbers or dates", "Leave it out, or choose another --position."
    )
    rows = line.rows_of_points(np.arange(line.n))
    starts = ends = positions.starts[rows]
    if positions.ends is not None:
        starts, ends = starts - positions.offset, positions.ends[rows]
    if (unknown := np.isnan(starts + ends)).any():
        raise DataError(
            f"Data row {rows[unknown.argmax()]} has no position, so --split-gaps cannot measure "
            "the gaps beside it. Fill it in, or remove the row."
        )
    if (row := line.first_step_back()) is not None:
        raise DataError(
            f"The positions run backwards at data row {row}, so --split-gaps cannot measure gaps. "
            "Sort the rows by position, as --sort does."
        )
    limit, found = longest + _ROUNDING * np.spacing(np.abs(starts).max()), []
    for first, stop in zip(line.edges[:-1], line.edges[1:], strict=True):
        reached = np.maximum.accumulate(ends[first : stop - 1])  # Bins may overlap.
        found.append(first + 1 + np.flatnonzero(starts[first + 1 : stop] - reached > limit))
    points = np.concatenate(found)
    if points.size and points.size + line.edges.size - 1 == line.n:
        raise UsageError(
            f"--split-gaps {longest:g} leaves every point by itself. "
            "Give more than the usual distance between rows."
        )
    return points
