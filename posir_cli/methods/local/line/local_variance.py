"""The variance of the noise along a line, from the differences between neighbours.

It needs no fit of the mean, so a noisy stretch is not taken for jumps. The sizes of the first
differences are cut into pieces, and each gets their mean square, with the largest capped.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.noise.clipping import clipped
from posir_cli.core.rule import SegmentationRule
from posir_cli.numerics.capping import cap_of, capped
from posir_cli.numerics.values import (
    lengths_of,
    mean_square,
    means_of,
    median_of,
    quantile_of,
    standardise,
    thinned,
)
from posir_cli.segmentation.search import find_breakpoints

_CELL = 4  # Differences averaged before the cut, which makes their logarithm nearly Gaussian.
_LEAST_CELLS = 3  # In a piece. An outlier touches two cells at most, and cannot fill one.
_LOG_VARIANCE = 0.21  # Of the log of a cell's mean size, under Gaussian noise. No noise gets less.
_CELL_OVERLAP = 1.2  # The factor on that in a long sum, as neighbouring cells share a point.
_LOG_REACH = 3.0  # Standard deviations at which those logs are capped, to measure their scatter.
_SPIKE = 8  # Times the differences beside it. In Gaussian noise, under 1 point in 100 is so far.
_LOW_CELLS = 0.01  # Cells of zeros count as half this quantile of the rest, not as log 0.
_LEAST_PLACES = 20  # A choice among fewer places is charged as this many: a test at about 1%.

# Differences are capped at this many of their standard deviations, which Gaussian ones never reach.
# In a long piece the cap is the fourth root of their count: one of them then adds no more to the
# variance than its sampling error does, and the tail of a skewed noise comes in as regions grow.
_LEAST_CAP = 6.0
_GROSS = 4.0  # A difference of so many caps is an accident, and says nothing of the noise.
_UNEVEN = 2.0  # A ratio of variances that moves the error of a method with one σ.
# A variance whose log has the error s passes K about as often as a known one does if it is raised
# by the share K² s² / 4, as with Student's t. K² is about 20, and s² is 4 over the differences.
_SPARE_DIFFERENCES = 20
_FEWEST_DIFFERENCES = 4  # With fewer, that approximation fails.


@dataclass(frozen=True)
class LocalVariance:
    """The `variances` between successive `bounds`, and the `counts` of differences behind them."""

    bounds: Ints
    variances: Floats
    counts: Ints

    def along(self, per_piece: Floats) -> Floats:
        """Return a value per point, given one per piece."""
        return per_piece.repeat(lengths_of(self.bounds))

    def mirrored(self) -> "LocalVariance":
        """Return the same, for the line read from its other end."""
        bounds = self.bounds[-1] - self.bounds[::-1]
        return LocalVariance(bounds, self.variances[::-1], self.counts[::-1])

    def deviations(self) -> Floats:
        """Return the standard deviation of each point."""
        return self.along(np.sqrt(self.variances))

    def at(self, points: Ints) -> Floats:
        """Return the variance of each of `points`."""
        return self.variances[np.searchsorted(self.bounds, points, side="right") - 1]

    def inflated(self) -> Floats:
        """Return the `variances`, raised for their sampling error."""
        counts = np.maximum(self.counts, _FEWEST_DIFFERENCES)
        return self.variances * (1 + _SPARE_DIFFERENCES / counts)

    def median(self) -> float:
        """The variance that half of the points have, or less."""
        order = np.argsort(self.variances)
        points = np.cumsum(lengths_of(self.bounds)[order])
        return float(self.variances[order][np.searchsorted(points, points[-1] / 2)])

    def loud_points(self) -> int | None:
        """How many points have about the largest variance, if others have far less."""
        loud = self.variances > self.variances.max() / _UNEVEN
        return int(lengths_of(self.bounds)[loud].sum()) if loud.any() and not loud.all() else None


class Differences:
    """The sizes of the first differences that cross none of `breaks`: groups' ends, and jumps."""

    def __init__(self, values: Floats, breaks: Ints) -> None:
        self.n, self._breaks = values.size, breaks[1:-1]
        self.sizes = values[1:] - values[:-1]
        if self._breaks.size:
            self.sizes = np.delete(self.sizes, self._breaks - 1)
        np.abs(self.sizes, out=self.sizes)

    def _count_before(self, points: Ints) -> Ints:
        """Return how many of the differences lead to a point before each of `points`."""
        return np.maximum(points - 1, 0) - self._breaks.searchsorted(points)

    def _points_of(self, indices: Ints) -> Ints:
        """Return the points that these differences lead to."""
        return (
            indices + 1 + np.searchsorted(self._count_before(self._breaks), indices, side="right")
        )

    def pieces(self, places: Ints | None = None) -> Ints:
        """The bounds of the stretches on which the noise has one size. They may cross groups.

        With `places`, the size may change at those points alone, which takes less evidence.
        """
        count = self.sizes.size // _CELL
        cells = _without_spikes(self.sizes)[: count * _CELL].reshape(count, _CELL) @ np.ones(_CELL)
        if count < 2 * _LEAST_CELLS or not cells.any():
            return np.array([0, self.n])
        logs, variance = _evened_logs(cells)
        if places is None:
            cuts = self._points_of(_CELL * _cut(logs, variance, _LEAST_CELLS))
            return np.array([0, *cuts, self.n])
        nearest = (self._count_before(places) + _CELL // 2) // _CELL
        nearest, first = np.unique(nearest, return_index=True)
        inner = (nearest > 0) & (nearest < count)
        bounds = np.array([0, *nearest[inner], count])
        chosen = _cut(means_of(logs, bounds), variance, 1, lengths_of(bounds).astype(float))
        return np.array([0, *places[first][inner][chosen - 1], self.n])

    def local_variance(self, bounds: Ints) -> LocalVariance | None:
        """Return the variance between successive `bounds`, unless all differences are 0."""
        places = self._count_before(bounds)
        counts, variances = lengths_of(places), np.zeros(bounds.size - 1)
        for piece, (start, end) in enumerate(itertools.pairwise(places.tolist())):
            own = self.sizes[start:end]
            if cap := cap_of(own, max(_LEAST_CAP, own.size**0.25)):
                variances[piece] = mean_square(np.minimum(own[own < _GROSS * cap], cap)) / 2
        live = variances > 0
        if not live.all():
            if not live.any():
                return None
            # A flat stretch is no proof of no noise: chance may have kept a few events out of it.
            usual = median_of(thinned(self.sizes[self.sizes > 0])) ** 2 / 2
            unseen = _SPARE_DIFFERENCES * usual / np.maximum(counts[~live], 1)
            variances[~live] = np.minimum(variances[live].min(), unseen)
        return LocalVariance(bounds, variances, counts)


def _without_spikes(sizes: Floats) -> Floats:
    """Return `sizes`, with the two differences of each lone outlier as small as those beside them.

    With a jump nearby, they would pass for a noisy piece.
    """
    sample = thinned(sizes)
    if not sample.any():
        return sizes
    usual = quantile_of(sample[sample > 0], 0.5)
    firsts = np.flatnonzero(sizes[1:-2] > _SPIKE * usual) + 1
    if not firsts.size:
        return sizes
    beside = np.maximum(np.maximum(sizes[firsts - 1], sizes[firsts + 2]), usual)
    is_spike = np.minimum(sizes[firsts], sizes[firsts + 1]) > _SPIKE * beside
    calm = sizes.copy()
    calm[firsts[is_spike]] = calm[firsts[is_spike] + 1] = beside[is_spike]
    return calm


def _evened_logs(cells: Floats) -> tuple[Floats, float]:
    """The logs of `cells` without their outliers, and the variance of one in a long sum."""
    least = quantile_of(thinned(cells[cells > 0]), _LOW_CELLS)
    logs = np.log(np.where(cells > 0, cells, least / 2))
    scatter = mean_square(capped(logs[2:] - logs[:-2], _LOG_REACH)) / 2
    variance = max(_LOG_VARIANCE, scatter)
    copy = clipped(logs, np.array([0, logs.size]), math.sqrt(variance), 2 * _LEAST_CELLS - 1)
    return copy, _CELL_OVERLAP * variance


def _cut(logs: Floats, variance: float, min_size: int, weights: Floats | None = None) -> Ints:
    """By BIC. A piece too many costs little width, and one too few costs validity."""
    copy, _, scale = standardise(logs)
    penalty = 2 * math.log(max(logs.size, _LEAST_PLACES)) * variance
    rule = SegmentationRule(penalty=penalty, min_size=min_size, engine="pruned")
    return find_breakpoints(copy, np.array([0, logs.size]), rule, 1 / scale, weights)
