"""The boxes of an image or a volume whose sums differ in variance, by a mask or by correlation."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Bools, Floats, Floats32, Ints, Shape
from posir_cli.errors import DataError
from posir_cli.regions.boxes.scan import cumulative

MOST_CELLS = 10_000_000  # A calibration then takes minutes, and over a gigabyte.
# A search starts from a family of boxes: sides grow by one part in so many, and move by as much.
# It takes the finest family within its budget, and all boxes if those fit.
_FINENESS = (math.inf, 8, 6, 4, 3, 2, 1)
_QUICK_PER_CELL = 16  # Enough for steps of half a side.
_LEAST_QUICK, _LEAST_THOROUGH = 4e4, 8e6  # The latter is all boxes of 75² or of 20³.
_CLIMBS_PER_ROOT = 0.5  # Boxes that are then improved face by face, per root of the family's size.
_SHORTFALL = 1.01  # The true maximum over a quick search's, for white noise. Smooth noise has less.
_STRIP_CELLS_PER_CALL = 3e7  # A tenth of a second, after which progress and Ctrl-C are heard.


def quick_budget(shape: Shape) -> float:
    """Return how many boxes to score in a search that is repeated, as in a simulation."""
    return max(_LEAST_QUICK, _QUICK_PER_CELL * math.prod(shape))


def thorough_budget(shape: Shape) -> float:
    """Return how many boxes to score in a search of the data themselves."""
    return max(_LEAST_THOROUGH, quick_budget(shape))


def is_searchable(shape: Shape) -> bool:
    """Return whether `Boxes` can take a grid of this shape."""
    return len(shape) <= 3 and math.prod(shape) <= MOST_CELLS


def check_searchable(shape: Shape) -> None:
    """Raise a DataError if `Boxes` cannot take a grid of this shape."""
    if not is_searchable(shape):
        raise DataError(
            f"By default, and with a mask, a grid has two or three axes and {MOST_CELLS:,} cells "
            f"at most, and this one is {' × '.join(map(str, shape))}. Take a part, or average over "
            "blocks. With no mask and independent cells, --method table takes it whole."
        )


def _spans(side: int, least: int, fineness: float) -> Ints:
    """Return rows of start and end on an axis, whose lengths and places step by 1 / `fineness`.

    >>> _spans(7, 3, 1).tolist()
    [[0, 3], [3, 6], [4, 7], [0, 6], [1, 7], [0, 7]]
    """
    spans, length = [], least
    while True:
        step = max(1, int(length / fineness))
        starts = np.unique([*range(0, side - length, step), side - length])
        spans.append(np.column_stack([starts, starts + length]))
        if length == side:
            return np.concatenate(spans)
        length = min(side, length + step)


def _span_count(side: int, least: int, fineness: float) -> int:
    choices = side - least + 1
    return (
        choices * (choices + 1) // 2 if math.isinf(fineness) else len(_spans(side, least, fineness))
    )


def _box_totals(sums: Floats, faces: Ints) -> Floats:
    """Return the sum over each box of `faces`, by inclusion and exclusion on cumulative `sums`."""
    ends = faces.T.reshape(3, 2, -1)
    terms = [(-1) ** sum(c) * sums[tuple(ends[range(3), c])] for c in np.ndindex(2, 2, 2)]
    return -np.sum(terms, axis=0)


class _Family(NamedTuple):
    """The boxes `xs` × `ys` × `zs`, 1 / standard deviation of each, and whether they are all."""

    xs: Ints
    ys: Ints
    zs: Ints
    weights: Floats32
    is_whole: bool


@dataclass(frozen=True, eq=False)
class Boxes:
    """The eligible boxes of a masked grid, the variances of their sums, and searches over them.

    A box counts only its cells `inside`, and is trimmed to the least box that holds them. It is
    eligible with sides of at least `lengths`, and half as many cells inside as such a box has.
    `gains`, `tails` and `spikes` describe the noise as in `masked_kernels.py`, for the grid's own
    axes, and `scales` are the cells' standard deviations. Without them it is white, of variance 1.

    Methods take and return a box as a row of starts above a row of ends.
    """

    inside: Bools
    lengths: Shape
    gains: Floats | None = None
    tails: tuple[float, float] = (0.0, 1.0)
    spikes: Floats | None = None  # Per cell.
    scales: Floats | None = None
    _families: dict[float, _Family] = field(default_factory=dict, init=False)

    @cached_property
    def counts(self) -> Floats:
        """The cumulative counts of the cells inside, on three axes."""
        return cumulative(self._as_volume(self.inside))

    @cached_property
    def _least(self) -> Ints:
        """The least side on each of three axes, then the fewest cells."""
        flat = [1] * (3 - self.inside.ndim)
        return np.array([*flat, *self.lengths, (math.prod(self.lengths) + 1) // 2])

    @cached_property
    def _rules(self) -> tuple[Ints, tuple[Floats, Floats, Floats, Floats]]:
        """The kernels' arguments `least` and `noise`."""
        gains = np.ones((1 if self.gains is None else len(self.gains), 3, max(self.counts.shape)))
        if self.gains is not None:
            gains[:, -self.inside.ndim :] = self.gains
        spikes = np.zeros((0, 0, 0)) if self.spikes is None else self.sums(self.spikes)
        variances = self.counts if self.scales is None else self.sums(self.scales**2)
        return self._least, (variances, gains, np.array(self.tails), spikes)

    @staticmethod
    def _as_volume(values: np.ndarray) -> np.ndarray:
        return values if values.ndim == 3 else values[None]

    def _faces(self, boxes: Ints) -> Ints:
        """From rows of start and end to the kernels' form."""
        faces = np.tile([0, 1], (len(boxes), 3))
        count = 2 * self.inside.ndim
        faces[:, -count:] = boxes.transpose(0, 2, 1).reshape(-1, count)
        return faces

    def _corners(self, faces: Ints) -> Ints:
        return faces.reshape(3, 2).T[:, -self.inside.ndim :]

    def sums(self, values: Floats) -> Floats:
        """Return the cumulative sums of the `values` inside, for `search` and `scan`."""
        return cumulative(self._as_volume(values * self.inside))

    def sizes(self, boxes: Ints) -> Ints:
        """Return the number of cells inside each box."""
        return _box_totals(self.counts, self._faces(boxes)).astype(np.int64)

    def _measured(self, boxes: Ints) -> Floats:
        from posir_cli.regions.boxes.masked_kernels import measure

        return measure(self.counts, self._faces(boxes), *self._rules)

    def holds(self, boxes: Ints) -> Bools:
        """Return whether each box is eligible."""
        return self._measured(boxes) > 0

    def variances(self, boxes: Ints) -> Floats:
        """Return the variance of each box's sum, in units of a cell's variance."""
        return np.abs(self._measured(boxes))

    def _whole(self) -> Ints:
        return np.array([[0] * self.inside.ndim, self.inside.shape])

    def _fineness(self, budget: float) -> float:
        axes = list(zip(self.inside.shape, self.lengths, strict=True))
        fitting = (f for f in _FINENESS if math.prod(_span_count(*a, f) for a in axes) <= budget)
        return next(fitting, _FINENESS[-1])

    def _family(self, budget: float) -> _Family:
        from posir_cli.regions.boxes.masked_kernels import weigh

        if budget not in self._families:
            shape, fineness = self._as_volume(self.inside).shape, self._fineness(budget)
            xs, ys, zs = (_spans(s, n, fineness) for s, n in zip(shape, self._least, strict=False))
            weights = weigh(self.counts, xs, ys, zs, *self._rules)
            self._families[budget] = _Family(xs, ys, zs, weights, math.isinf(fineness))
        return self._families[budget]

    def search(
        self, sums: Floats, budget: float, area: Ints | None = None, gap: float = 0.0
    ) -> tuple[float, Ints]:
        """Return a high (|sum| - `gap` × cells) / the sum's standard deviation, and its box.

        `sums` come from `self.sums`, and `gap` ≥ 0 is in the unit of their values. At most about
        `budget` boxes within `area` are scored, and the best of them are improved face by face. The
        result is the maximum if all boxes fit the budget.
        """
        from posir_cli.regions.boxes.masked_kernels import climb, strip_bests

        limits = self._faces((self._whole() if area is None else area)[None])
        kernel_gap = float(gap) or None
        xs, ys, zs, weights, _ = self._family(budget)
        scores, which = strip_bests(sums, self.counts, xs, ys, zs, weights, limits[0], kernel_gap)
        top = np.flatnonzero(scores)
        if top.size > (count := math.ceil(_CLIMBS_PER_ROOT * math.sqrt(weights.size))):
            top = top[np.argpartition(-scores.ravel()[top], count)[:count]]
        i, j = np.divmod(top, len(ys))
        starts = np.vstack([np.hstack([xs[i], ys[j], zs[which[i, j]]]), limits])
        reached = climb(sums, self.counts, starts, limits[0], *self._rules, kernel_gap)
        return float(reached.max()), self._corners(starts[reached.argmax()])

    def scan(self, sums: Floats, area: Ints | None = None, gap: float = 0.0) -> tuple[float, Ints]:
        """Return the exact maximum of (|sum| - `gap` × cells) / √cells, and its box.

        This is for white noise. The arguments are those of `search`. If no box scores above 0, the
        result is any eligible box, with its score.
        """
        from posir_cli.regions.boxes.masked_kernels import scan_white

        limits = self._faces((self._whole() if area is None else area)[None])[0]
        xs, ys = (
            np.column_stack(np.triu_indices(end - start + 1, least)) + start
            for (start, end), least in zip(limits.reshape(3, 2)[:2], self._least, strict=False)
        )
        best, won = -1.0, limits.copy()
        strips = max(1, int(_STRIP_CELLS_PER_CALL / sums.shape[2]))
        parts = np.array_split(ys, math.ceil(len(xs) * len(ys) / strips))
        with progress.task("Scanning", len(parts), "A larger --delta is faster.") as advance:
            for part in parts:
                best = scan_white(
                    sums, self.counts, xs, part, limits, self._least, best, won, float(gap) or None
                )
                advance(1)
        if gap and best == 0:  # The kernel counts a negative score as 0.
            cells = _box_totals(self.counts, won[None])[0]
            excess = abs(_box_totals(sums, won[None])[0]) - gap * cells
            return float(excess / math.sqrt(cells)), self._corners(won)
        return math.sqrt(best), self._corners(won)

    def largest(self, values: Floats) -> float:
        """Return the scan statistic of simulated `values`, by a quick search.

        If that search does not cover every box, the result is raised by its usual shortfall.
        """
        budget = quick_budget(self.inside.shape)
        found = self.search(self.sums(values), budget)[0]
        return found if self._family(budget).is_whole else found * _SHORTFALL
