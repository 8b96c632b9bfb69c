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
from posir_cli.numerics.capping import cap_of
from posir_cli.numerics.values import lengths_of, mean_square, median_of, standardise, thinned
from posir_cli.segmentation.search import find_breakpoints

_CELL = 4  # Differences averaged before the cut, which makes their logarithm nearly Gaussian.
_LEAST_CELLS = 3  # In a piece. An outlier touches two cells at most, and cannot fill one.
_LOG_VARIANCE = 0.21  # Of the log of a cell's mean size, under Gaussian noise. No noise gets less.
_CELL_OVERLAP = 1.2  # The factor on that in a long sum, as neighbouring cells share a point.
_SPIKE = 8  # Times the differences beside it. In Gaussian noise, under 1 point in 100 is so far.
# Differences are capped at this many of their standard deviations, which Gaussian ones never reach.
# In a long piece the cap is the fourth root of their count: one of them then adds no more to the
# variance than its sampling error does, and the tail of a skewed noise comes in as regions grow.
_LEAST_CAP = 6.0
# A variance whose log has the error s passes K about as often as a known one does if it is raised
# by the share K² s² / 4, as with Student's t. K² is about 20, and s² is 4 over the differences.
_SPARE_DIFFERENCES = 20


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
        return self.variances * (1 + _SPARE_DIFFERENCES / np.maximum(self.counts, 1))

    def median(self) -> float:
        """The variance that half of the points have, or less."""
        order = np.argsort(self.variances)
        points = np.cumsum(lengths_of(self.bounds)[order])
        return float(self.variances[order][np.searchsorted(points, points[-1] / 2)])


def noise_pieces(values: Floats, edges: Ints) -> Ints:
    """Return the bounds of the stretches on which the noise has one size.

    They may cross the `edges` of groups. The cut is by BIC: a piece too many costs little width,
    and one too few costs validity.
    """
    sizes = _without_spikes(_difference_sizes(values, edges))
    count = sizes.size // _CELL
    cells = sizes[: count * _CELL].reshape(count, _CELL) @ np.ones(_CELL)
    if count < 2 * _LEAST_CELLS or not cells.any():
        return np.array([0, values.size])
    logs = np.log(np.where(cells > 0, cells, cells[cells > 0].min() / 2))
    whole = np.array([0, count])
    variance = max(_LOG_VARIANCE, mean_square(logs[2:] - logs[:-2]) / 2)
    copy, _, scale = standardise(clipped(logs, whole, math.sqrt(variance), 2 * _LEAST_CELLS - 1))
    penalty = 2 * math.log(count) * _CELL_OVERLAP * variance
    rule = SegmentationRule(penalty=penalty, min_size=_LEAST_CELLS, engine="pruned")
    firsts = _CELL * find_breakpoints(copy, whole, rule, 1 / scale)
    skipped = np.searchsorted(_count_before(edges[1:-1], edges), firsts, side="right")
    return np.array([0, *(firsts + 1 + skipped), values.size])


def local_variance(values: Floats, breaks: Ints, bounds: Ints) -> LocalVariance | None:
    """Return the variance between successive `bounds`, unless all differences are 0.

    Those that cross one of `breaks`, which are the ends of groups and any jumps, do not count.
    """
    sizes, places = _difference_sizes(values, breaks), _count_before(bounds, breaks)
    variances = np.zeros(bounds.size - 1)
    for piece, (start, end) in enumerate(itertools.pairwise(places.tolist())):
        if cap := cap_of(sizes[start:end], max(_LEAST_CAP, (end - start) ** 0.25)):
            variances[piece] = mean_square(np.minimum(sizes[start:end], cap)) / 2
    if not (live := variances > 0).any():
        return None
    # A flat stretch is no proof of no noise: chance may have kept a few events out of it.
    variances[~live] = variances[live].min()
    return LocalVariance(bounds, variances, lengths_of(places))


def _difference_sizes(values: Floats, breaks: Ints) -> Floats:
    sizes = values[1:] - values[:-1]
    if breaks.size > 2:
        sizes = np.delete(sizes, breaks[1:-1] - 1)
    return np.abs(sizes, out=sizes)


def _without_spikes(sizes: Floats) -> Floats:
    """Return `sizes`, with the two differences of each lone outlier as small as those beside them.

    With a jump nearby, they would pass for a noisy piece.
    """
    if not (sample := thinned(sizes)).any():
        return sizes
    usual = median_of(sample[sample > 0])
    firsts = np.flatnonzero(sizes[1:-2] > _SPIKE * usual) + 1
    beside = np.maximum(np.maximum(sizes[firsts - 1], sizes[firsts + 2]), usual)
    is_spike = np.minimum(sizes[firsts], sizes[firsts + 1]) > _SPIKE * beside
    sizes[firsts[is_spike]] = sizes[firsts[is_spike] + 1] = beside[is_spike]
    return sizes


def _count_before(points: Ints, breaks: Ints) -> Ints:
    """Return how many of the differences that count lead to a point before each of `points`."""
    return np.maximum(points - 1, 0) - breaks[1:-1].searchsorted(points)
