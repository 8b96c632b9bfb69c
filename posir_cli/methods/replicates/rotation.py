"""How many independent tests all regions are worth, by rotating the units' residuals.

Flipping the signs of residuals is the usual bootstrap, but five samples have only 16 flips. A
rotation (Langsrud 2005) has no such limit. One direction stands for the error of the estimate, and
the others for its residuals. That spends a degree of freedom, so the quantiles of the largest t are
carried over to the data's as tail probabilities.

A set of regions is given as *levels*: rows of a stride, and the fewest and the most strides in a
region. It holds all regions, or a geometric family where all would be too many.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.nulls import student
from posir_cli.nulls.simulation import calibrate, curve_levels


def every_region(least: int, longest: int) -> Ints:
    """Return the levels of all regions from the `least` length to the `longest`."""
    return np.array([[1, least, longest]], np.int64)


def geometric_family(least: int, longest: int, fineness: int) -> Ints:
    """Return the levels of regions whose ends lie on a stride of about their length / `fineness`.

    The shortest of a level may fall short of `least` by part of a stride.
    """
    levels, low = [], least
    while low <= longest:
        stride, high = max(low // fineness, 1), max(2 * low, 2 * fineness)
        levels.append([stride, low // stride, min(high - 1, longest) // stride])
        low = high
    return np.array(levels, np.int64)


def count_regions(levels: Ints, spans: Ints) -> int:
    """Return the number of regions of these `levels` within `spans`."""
    total = 0
    for stride, fewest, most in levels.tolist():
        steps = (spans[:, 1] - spans[:, 0]) // stride
        lengths = (np.minimum(steps, most) - fewest + 1).clip(0)
        total += int(np.sum(lengths * (steps - fewest + 1) - lengths * (lengths - 1) // 2))
    return total


_MOST_REGIONS = 10**6  # In one draw. So many take a millisecond.
_FINENESSES = (64, 32, 16, 8, 4)  # Of the family that stands for them, if there are more.
_PAIRS_IN_ALL = 5e8  # Of a region and a draw: half a second.
_HUNDREDS = (5, 20)  # The fewest and the most draws, which place α = 5% to ± 1 and ± 0.5 points.
_BATCH = 128  # Draws whose projections stay in the cache.
_PROBE_POINTS, _PROBE_DRAWS, _PROBE_ALPHA = 1024, 255, 0.2  # For the margin of a family.


def turns(rng: np.random.Generator, dimensions: int, count: int) -> Floats:
    """Return `count` columns of length 1 that point anywhere."""
    columns = rng.normal(size=(dimensions, count))
    return columns / np.linalg.norm(columns, axis=0)


def tails_of_shares(shares: Floats, dimensions: int) -> Floats:
    """Return the tail of the t whose direction has these `shares` of a sum of squares."""
    rests = np.maximum(1 - shares, np.finfo(float).eps)
    return student.tail(np.sqrt((dimensions - 1) * shares / rests), dimensions - 1)


class Levels(NamedTuple):
    """The `tails` at which to test each of so many `regions`, for the errors `alphas` in all."""

    alphas: Floats
    tails: Floats
    regions: int
    draws: int


@dataclass(frozen=True)
class Rotations:
    """Draws for the cumulative `sums` of whitened residuals, over regions within `spans`."""

    sums: Floats
    spans: Ints
    seed: int

    def levels(self, least: int, df: float) -> Levels:
        """Return the levels for all regions of at least `least` points, and a t on `df`."""
        longest = max(int(np.diff(self.spans).max()), least)
        levels = every_region(least, longest)
        regions, fineness = count_regions(levels, self.spans), None
        for choice in _FINENESSES:
            if count_regions(levels, self.spans) > _MOST_REGIONS:
                levels, fineness = geometric_family(least, longest, choice), choice
        affordable = _PAIRS_IN_ALL / max(count_regions(levels, self.spans), 1)
        draws = 100 * int(np.clip(affordable / 100, *_HUNDREDS)) - 1
        alphas = np.array(curve_levels(draws))
        tails = self._tails(levels, draws, alphas)
        if fineness is not None:
            tails = self._with_margin(tails, fineness, df)
        return Levels(alphas, np.maximum(tails, alphas / max(regions, 1)), regions, draws)

    def _draw(self, levels: Ints, rng: np.random.Generator, count: int) -> Floats:
        from posir_cli.methods.replicates.kernels import rotated_maxima

        return rotated_maxima(self.sums, self.spans, levels, turns(rng, self.sums.shape[1], count))

    def _tails(self, levels: Ints, draws: int, alphas: Floats) -> Floats:
        """Return the level at which to test each region, for each of the errors `alphas` in all."""
        maxima = calibrate(partial(self._draw, levels), draws, _BATCH, self.seed)
        shares = np.quantile(maxima, 1 - alphas, method="weibull")
        tails = tails_of_shares(shares, self.sums.shape[1])
        return np.minimum(tails, alphas)  # Many regions never need less than one does.

    def _with_margin(self, tails: Floats, fineness: int, df: float) -> Floats:
        """Return the `tails` for all regions, given those for the family of this `fineness`.

        How many more regions count as independent is measured where all can be tried: on a short
        stretch, and on the whole at a coarse stride. That ratio then grows as t² at most.
        """
        start, end = self.spans[np.diff(self.spans).argmax()]
        coarse = max((end - start) // _PROBE_POINTS, 1)
        middle = max((start + end - _PROBE_POINTS) // 2, start)
        probes = self.sums[middle : end + 1], self.sums[start : end + 1 : coarse]
        measured = [self._probe(sums[: _PROBE_POINTS + 1], fineness, df) for sums in probes]
        lowered = tails
        for _ in range(10):  # The margin depends a little on the t that it leads to.
            t = student.critical(lowered, df)
            margins = [ratio * np.maximum(t / at, 1) ** 2 for ratio, at in measured]
            lowered = tails / np.max(margins, axis=0)
        return lowered

    def _probe(self, sums: Floats, fineness: int, df: float) -> tuple[float, float]:
        """Return the ratio of the family's tail to that of all regions, and the t where it is."""
        n, alpha = len(sums) - 1, np.array([_PROBE_ALPHA])
        probe = replace(self, sums=np.ascontiguousarray(sums), spans=np.array([[0, n]]))
        (every,) = probe._tails(every_region(1, n), _PROBE_DRAWS, alpha)
        (family,) = probe._tails(geometric_family(1, n, fineness), _PROBE_DRAWS, alpha)
        return max(family / every, 1.0), float(student.critical(every, df))
