"""A validated signal, and the three ways to count along it.

A *row* is a place in the input. A *slot* is a place once each group's rows are brought together,
and is the row unless groups are interleaved. A *point* counts only the slots with a value. The
statistics work on points, regions are held as slots, and results speak of rows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Box, Floats, Ints
from posir_cli.errors import DataError
from posir_cli.model.values import cells, mean_of, standardise

T = TypeVar("T")

LARGEST = 1e300  # Leaves room for sums and differences below the largest float.
_WEIGHT_RANGE = 1e50  # Squares of weights, times those of values, must stay floats.


@dataclass(frozen=True)
class Groups:
    """A group per row, as its place in `labels`. Labels come in order of first appearance."""

    labels: tuple[str, ...]
    codes: Ints

    @classmethod
    def of(cls, groups: "ArrayLike | Groups") -> "Groups":
        if isinstance(groups, Groups):
            return groups
        import pandas as pd

        codes, labels = pd.factorize(pd.Series(groups))
        if np.any(codes < 0):
            raise DataError(f"Row {codes.argmin()} has no group. Give every row one.")
        return cls(tuple(map(str, labels)), codes.astype(np.int64))

    def __getitem__(self, rows: Ints) -> "Groups":
        present, first, codes = np.unique(self.codes[rows], return_index=True, return_inverse=True)
        order = np.argsort(first)
        return Groups(tuple(self.labels[code] for code in present[order]), np.argsort(order)[codes])

    def rows(self) -> list[Ints]:
        """Those of each group."""
        order = np.argsort(self.codes, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.codes))[:-1])


def as_floats(values: Any) -> Floats:
    """`values` as floats, with NaN where one is missing or masked."""
    try:
        if hasattr(values, "columns"):  # A data frame, whose columns may be of nullable types.
            values = np.column_stack([as_floats(column) for _, column in values.items()])
        if not hasattr(values, "dtype"):
            values = np.asarray(values)
        if values.dtype.kind in "cmMV":
            raise TypeError(f"their type is {values.dtype}")
        if hasattr(values, "iloc"):
            values = values.to_numpy(dtype=float, na_value=np.nan)
        if type(values) is not np.ndarray:
            values = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"The values are not all real numbers: {error}. Convert them.") from error
    huge = (array > LARGEST) | (array < -LARGEST)
    if huge.any():
        place = ", ".join(map(str, np.argwhere(huge)[0]))
        raise DataError(
            f"The value at index {place} is {array[huge][0]:g}, too large to average. "
            "Fix it, or mark it as missing."
        )
    return array


class Signal:
    """A line or a grid. `raw` holds the points, `z` their standardised copy.

    `weights` are those of the points, in units of their mean. Equal weights are as none. If a grid
    has cells that are not `inside`, they are NaN in `raw` and 0 in `z`. `n` counts the rest.
    """

    def __init__(
        self,
        values: ArrayLike,
        groups: ArrayLike | Groups | None = None,
        grid: bool = False,
        weights: ArrayLike | None = None,
    ) -> None:
        raw = as_floats(values)
        if weights is not None:
            weights = _checked_weights(weights, raw.shape)
            raw = np.where(weights > 0, raw, np.nan)
        self.order: Ints | None = None  # The row of each slot.
        self.kept: Ints | None = None  # The slot of each point.
        self.labels: tuple[str, ...] = ()
        self.rows = len(raw) if raw.ndim else 0
        self.slot_edges = np.array([0, self.rows])
        if grid:
            _check_grid(raw, groups, weights)
        elif raw.ndim != 1:
            raise DataError(
                f"The values have the shape {raw.shape}. Give one column, or say grid=True."
            )
        elif groups is not None:
            raw = self._gather(raw, Groups.of(groups))
        missing = np.isnan(raw)
        self.n = raw.size - int(np.count_nonzero(missing))
        self.inside: Bools | None = ~missing if grid and self.n < raw.size else None
        if self.n < raw.size and not grid:
            self.kept = np.flatnonzero(~missing)
            raw = raw[self.kept]
        if self.n < 2:
            where = "the data and the mask" if grid else "the column"
            raise DataError(f"Too few points: the signal has {self.n} value(s). Check {where}.")
        self.raw = raw
        if self.inside is None:
            self.z, self.centre, self.scale = standardise(raw)
        else:
            self.z = np.zeros(raw.shape)
            self.z[self.inside], self.centre, self.scale = standardise(raw[self.inside])
        self.edges = np.unique(self.points(self.slot_edges))  # Of the groups that hold a point.
        self.weights: Floats | None = None
        if weights is not None:
            self.weights = _relative(weights[self.rows_of_points(np.arange(raw.size))])

    def mean(self, box: Box, standardised: bool = False) -> float:
        values = cells(self.z if standardised else self.raw, box)
        if self.inside is not None:
            values = values[cells(self.inside, box)]
        return mean_of(values, None if self.weights is None else cells(self.weights, box))

    def cells_inside(self) -> Bools:
        return np.ones(self.z.shape, bool) if self.inside is None else self.inside

    def areas(self) -> Ints:
        """The boxes that regions lie within: the whole grid, or each group."""
        areas = np.zeros((self.edges.size - 1, 2, self.z.ndim), np.int64)
        areas[:, 1] = self.z.shape
        areas[:, 0, 0], areas[:, 1, 0] = self.edges[:-1], self.edges[1:]
        return areas

    def _gather(self, raw: Floats, groups: Groups) -> Floats:
        if groups.codes.shape != raw.shape:
            raise DataError(
                f"There are {raw.size} values but {groups.codes.size} group labels. "
                "Give one label per value."
            )
        self.labels = groups.labels
        self.slot_edges = np.concatenate([[0], np.cumsum(np.bincount(groups.codes))])
        if np.all(groups.codes[1:] >= groups.codes[:-1]):
            return raw
        self.order = np.argsort(groups.codes, kind="stable")
        return raw[self.order]

    def points(self, slots: Ints) -> Ints:
        """How many points lie before each slot."""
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
        return np.searchsorted(self.slot_edges[1:-1], slots, side="right")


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


def _check_grid(raw: Floats, groups: object, weights: object) -> None:
    if groups is not None or weights is not None:
        raise DataError("A grid has no groups and no weights. Leave them out.")
    if raw.ndim < 2 or min(raw.shape) < 2:
        raise DataError(
            f"The data have the shape {raw.shape}, and a grid needs two or more axes, each with "
            "two or more cells. For a single row or column, leave out --grid."
        )


def per_signal(function: Callable[[Signal], T]) -> Callable[[Signal], T]:
    """Remember the answer for as long as its signal lives. The cut and the method share some."""
    answers: WeakKeyDictionary[Signal, T] = WeakKeyDictionary()

    @wraps(function)
    def remembered(signal: Signal) -> T:
        if signal not in answers:
            answers[signal] = function(signal)
        return answers[signal]

    return remembered
