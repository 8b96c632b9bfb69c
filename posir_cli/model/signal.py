"""A validated signal, and the three ways to count along it.

A *row* is a place in the input. A *slot* is a place once each group's rows are brought together,
and is the row unless groups are interleaved. A *point* counts only the slots with a value. The
statistics work on points, regions are held as slots, and results speak of rows.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Box, Floats, Ints
from posir_cli.errors import DataError

LARGEST = 1e300  # Leaves room for sums and differences below the largest float.
_QUANTILE_SAMPLE = 20_011  # Places a quartile to 1%. A prime, so that strides are seldom round.
_MEDIAN_SAMPLE = 1001  # A centre needs only to be typical, and a full median is slow.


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


def as_floats(values: Any) -> Floats:
    """`values` as floats, with NaN where one is missing or masked."""
    try:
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


def standardise(values: Floats) -> tuple[Floats, float, float]:
    """`(values - centre) / scale` within [-1, 1], with that centre and scale.

    The centre is a median, which no outlier moves, and the scale a power of two, which adds no
    rounding.
    """
    flat = values.reshape(-1)
    centre = float(np.median(flat[:: max(1, flat.size // _MEDIAN_SAMPLE)]))
    scale = math.ldexp(1.0, math.frexp(max(flat.max() - centre, centre - flat.min()))[1])
    scaled = values - centre
    scaled /= scale
    return scaled, centre, scale


def thinned(values: Floats) -> Floats:
    """Enough of `values` for a quantile. An odd stride does not lock onto alternating rows."""
    return values[:: max(1, values.size // _QUANTILE_SAMPLE) | 1]


def without_means(values: Floats, bounds: Ints) -> Floats:
    sizes = np.diff(bounds)
    return values - np.repeat(np.add.reduceat(values, bounds[:-1]) / sizes, sizes)


class Signal:
    """A line or a grid. `raw` holds the points, `z` their standardised copy."""

    def __init__(
        self, values: ArrayLike, groups: ArrayLike | Groups | None = None, grid: bool = False
    ) -> None:
        raw = as_floats(values)
        self.order: Ints | None = None  # The row of each slot.
        self.kept: Ints | None = None  # The slot of each point.
        self.labels: tuple[str, ...] = ()
        self.rows = len(raw) if raw.ndim else 0
        self.slot_edges = np.array([0, self.rows])
        if grid:
            _check_grid(raw, groups)
        elif raw.ndim != 1:
            raise DataError(
                f"The values have the shape {raw.shape}. Give one column, or say grid=True."
            )
        elif groups is not None:
            raw = self._gather(raw, Groups.of(groups))
        missing = np.isnan(raw)
        if missing.any():
            self.kept = np.flatnonzero(~missing)
            raw = raw[self.kept]
        if raw.size < 2:
            raise DataError(
                f"Too few points: the signal has {raw.size} value(s). Check the column."
            )
        self.raw = raw
        self.z, self.centre, self.scale = standardise(raw)
        self.edges = np.unique(self.points(self.slot_edges))  # Of the groups that hold a point.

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

    def slots_of_rows(self, rows: Ints) -> Ints:
        return rows if self.order is None else np.append(np.argsort(self.order), self.rows)[rows]

    def rows_of_slots(self, slots: Ints) -> Ints:
        return slots if self.order is None else np.append(self.order, self.rows)[slots]

    def group_of(self, slots: Ints) -> Ints:
        return np.searchsorted(self.slot_edges[1:-1], slots, side="right")


def _check_grid(raw: Floats, groups: object) -> None:
    if groups is not None:
        raise DataError("A grid has no groups. Leave them out.")
    if raw.ndim < 2 or min(raw.shape) < 2:
        raise DataError(
            f"The data have the shape {raw.shape}, and a grid needs two or more axes, each with "
            "two or more cells. For a single row or column, leave out --grid."
        )
    missing = np.argwhere(np.isnan(raw))
    if missing.size:
        raise DataError(
            f"The grid has {len(missing):,} missing cell(s), the first at index "
            f"{tuple(missing[0].tolist())}. Crop the grid to a complete box, or fill them."
        )


def mean_of(values: Floats) -> float:
    """Exact for a constant, and accurate at any offset."""
    first = values.flat[0]
    return float(first + (values - first).sum() / values.size)


def cells(values: Floats, box: Box) -> Floats:
    return values[tuple(map(slice, *box))]
