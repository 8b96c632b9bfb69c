"""Validated values: what a line and a grid have in common, and the samples behind them."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Box, Floats, Ints
from posir_cli.core.findings import Cycle, Notice, Replication, Segment
from posir_cli.errors import DataError
from posir_cli.numerics.values import cells, mean_of

LARGEST = 1e300  # Leaves room for sums and differences below the largest float.


class Samples(Protocol):
    """The samples from which a signal is estimated. A *row* is a position, or a grid's cell."""

    def described(self, segment: Segment, rows: Ints, weights: Floats | None = None) -> Segment:
        """Return `segment`, which lies at `rows` of these `weights`, with what the samples add."""

    def condition_means(self, rows: Ints) -> dict[str, Floats]:
        """Return the mean at `rows` of each condition that is compared, by its name."""

    def summary(self) -> Replication:
        """Return what a result records of the design."""

    def warnings(self) -> list[Notice]:
        """Return the warnings about what the estimate leaves out."""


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

    def crossed(self, inner: "Groups") -> "Groups":
        """Return a group for each pair of labels that occurs, such as `m/+`."""
        count = len(inner.labels)
        codes = self.codes.astype(int) * count + inner.codes
        pairs, firsts, places = np.unique(codes, return_index=True, return_inverse=True)
        order = np.argsort(firsts)  # Labels come in order of first appearance.
        labels = tuple(f"{self.labels[p // count]}/{inner.labels[p % count]}" for p in pairs[order])
        return Groups(labels, np.argsort(order)[places])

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
    """The values that are analysed. `Line` and `Grid` build one from the user's array.

    Attributes
    ----------
    raw : the values, in the data's unit.
    z : `(raw - centre) / scale`, within [-1, 1]. Sums run on it, so an offset costs no precision.
    n : the number of values.
    edges : the ends of the groups along the first axis, from 0 to its length.
    weights : a weight per value, in units of their mean, or None if all count alike.
    inside : which cells hold a value, or None if all do. The others are NaN in `raw`, 0 in `z`.
    samples : the replicates of which the values are the estimate, if there are any.
    cycle : what was taken out of a line's values, if anything.
    notices : the warnings about its rows, such as of gaps between their dates.
    cell_volume : in mm³, in a volume that lies in space.
    """

    raw: Floats
    z: Floats
    centre: float
    scale: float
    n: int
    edges: Ints
    weights: Floats | None = None
    inside: Bools | None = None
    samples: Samples | None = None
    cell_volume: float | None = None
    cycle: Cycle | None = None
    notices: tuple[Notice, ...] = ()

    @property
    def subject(self) -> str:
        """What a message calls these values, at the start of a sentence."""
        return "The signal" if self.cycle is None else "Without its cycle, the signal"

    def mean(self, box: Box, standardised: bool = False) -> float:
        """Return the weighted mean over a box that holds a value: of `z` if `standardised`."""
        values = cells(self.z if standardised else self.raw, box)
        if self.inside is not None:
            values = values[cells(self.inside, box)]
        return mean_of(values, None if self.weights is None else cells(self.weights, box))

    def cells_inside(self) -> Bools:
        """Return `inside`, as an array even if every cell is."""
        return np.ones(self.z.shape, bool) if self.inside is None else self.inside

    def areas(self) -> Ints:
        """Return the boxes that regions lie within: the whole grid, or each group of a line."""
        areas = np.zeros((self.edges.size - 1, 2, self.z.ndim), np.int64)
        areas[:, 1] = self.z.shape
        areas[:, 0, 0], areas[:, 1, 0] = self.edges[:-1], self.edges[1:]
        return areas


def check_enough(count: int, where: str) -> None:
    """Refuse a signal with fewer than two values. `where` is what the user should look at."""
    if count < 2:
        values = "one value" if count else "no value"
        raise DataError(f"Too few points: the signal has {values}. Check {where}.")
