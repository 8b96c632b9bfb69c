"""What the fit of a line hands to a page, which then computes intervals by itself.

The line is cut into *blocks*, and each block gets its share of the sums that an interval needs.
The interval of any run of whole blocks follows by addition: see `writers/html/intervals.js`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.signals.line import Line


@dataclass(frozen=True)
class Export:
    """`columns` have a row per block. `constants` hold for the whole line."""

    columns: dict[str, Floats | Ints]
    constants: dict[str, Any]

    def __or__(self, other: "Export") -> "Export":
        return Export(self.columns | other.columns, self.constants | other.constants)


class Blocks:
    """The points of a `line` between successive `slots`. A block may hold none."""

    def __init__(self, line: Line, slots: Ints) -> None:
        points = line.points(slots)
        self.starts, self.ends, self.sizes = points[:-1], points[1:], np.diff(points)
        self.point_weights = np.ones(line.n) if line.weights is None else line.weights
        self.weights = self.sums(self.point_weights)

    def sums(self, values: Floats) -> Floats:
        sums, is_filled = np.zeros(self.sizes.size), self.sizes > 0
        sums[is_filled] = np.add.reduceat(values, self.starts[is_filled])
        return sums

    def means(self, values: Floats) -> Floats:
        """Return each block's weighted mean: exact for a constant, and accurate at any offset."""
        firsts = np.where(self.sizes > 0, values[np.minimum(self.starts, values.size - 1)], np.nan)
        offsets = values - firsts.repeat(self.sizes)
        offsets *= self.point_weights
        return firsts + self.sums(offsets) / np.where(self.sizes > 0, self.weights, 1)


def places_of(line: Line, breakpoints: Ints, most: int) -> Ints:
    """Return the slots at which a page's regions may start and end: all, or at most `most`.

    They are evenly spread, beside the `breakpoints`, which are slots too. The ends of groups and
    gaps are always among them, however many those are.
    """
    if line.rows < most:
        return np.arange(line.rows + 1)
    borders = np.union1d(line.slot_edges, line.gaps)
    breakpoints = np.setdiff1d(breakpoints, borders)
    room = max(most - borders.size, 1)
    places = np.union1d(borders, breakpoints[:: breakpoints.size // room + 1])
    spread = np.linspace(0, line.rows, max(most - places.size, 0)).round().astype(np.int64)
    return np.union1d(places, spread)


def export(line: Line, guarantee: Guarantee, slots: Ints) -> Export:
    """Return what gives the intervals of `guarantee`, for regions that end at two of `slots`.

    `slots` come from `places_of`.
    """
    blocks = Blocks(line, slots)
    columns: dict[str, Floats | Ints] = {
        "points": blocks.sizes,
        "weight": blocks.weights,
        "mean": blocks.means(line.raw),
        "group": line.group_of(slots[:-1]),
        "stretch": np.searchsorted(line.edges, blocks.starts, side="right"),  # Between gaps.
    }
    found = Export(columns, {"q": guarantee.q, "least": guarantee.eligible.lengths[0]})
    found |= guarantee.errors.export(blocks, guarantee.q)
    if line.samples is None:
        return found
    if conditions := line.samples.condition_means(line.rows_of_points(np.arange(line.n))):
        means = np.column_stack([blocks.means(one) for one in conditions.values()])
        found |= Export({"conditionMeans": means}, {"conditions": list(conditions)})
    return found
