"""The variance of the noise of a line: at each point, in any window, and by the window's length.

The local variance comes from the differences between neighbours. It needs no fit of the mean, so a
noisy stretch is not taken for jumps. The sizes of the first differences are cut into pieces, and
each gets their mean square, with the largest capped.

The Allan variance, measured between known steps, says how the noise depends on the length. Take two
adjacent windows of L points. A(L) is the variance of the difference of their sums, over what
independent noise would give it. A jump touches only the windows that hold it. V(L) is the same
ratio for the sum over one window. The sum and the difference of two windows share their variance
between them, so V(L) = (A(L) + V(2L)) / 2.
"""

import itertools
import math
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats, Ints
from posir_cli.core.outliers import clipped
from posir_cli.core.settings import SegmentationRule
from posir_cli.numerics.sums import (
    CAPPED_AT_ONE,
    are_within,
    between,
    capped_mean_square,
    tiered_sums,
)
from posir_cli.numerics.values import lengths_of, mean_square, median_of, standardise, thinned
from posir_cli.regions.intervals.scales import Scales, cumulative_weight_of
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


def noise_pieces(values: Floats, edges: Ints, spreads: Floats | None = None) -> Ints:
    """Return the bounds of the stretches on which the noise has one size.

    They may cross the `edges` of groups. The cut is by BIC: a piece too many costs little width,
    and one too few costs validity.
    """
    sizes = _without_spikes(_difference_sizes(values, edges, spreads))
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


def local_variance(
    values: Floats, breaks: Ints, bounds: Ints, spreads: Floats | None = None
) -> LocalVariance | None:
    """Return the variance between successive `bounds`, unless all differences are 0.

    Those that cross one of `breaks`, which are the ends of groups and any jumps, do not count. If
    the noise is known to follow these `spreads`, it is measured in their unit.
    """
    sizes, places = _difference_sizes(values, breaks, spreads), _count_before(bounds, breaks)
    variances = np.zeros(bounds.size - 1)
    for piece, (start, end) in enumerate(itertools.pairwise(places.tolist())):
        if end > start:
            reach = max(_LEAST_CAP, (end - start) ** 0.25)
            variances[piece] = capped_mean_square(sizes[start:end], reach) / 2
    if not (live := variances > 0).any():
        return None
    # A flat stretch is no proof of no noise: chance may have kept a few events out of it.
    variances[~live] = variances[live].min()
    if spreads is None:
        return LocalVariance(bounds, variances, lengths_of(places))
    finer = np.union1d(bounds, np.flatnonzero(np.diff(spreads)) + 1)
    own = bounds.searchsorted(finer[:-1], side="right") - 1
    return LocalVariance(finer, variances[own] * spreads[finer[:-1]] ** 2, lengths_of(places)[own])


def _difference_sizes(values: Floats, breaks: Ints, spreads: Floats | None) -> Floats:
    sizes = values[1:] - values[:-1]
    if spreads is not None:
        sizes /= np.sqrt((spreads[1:] ** 2 + spreads[:-1] ** 2) / 2)
    if breaks.size > 2:
        sizes = np.delete(sizes, breaks[1:-1] - 1)
    return np.abs(sizes, out=sizes)


def _without_spikes(sizes: Floats) -> Floats:
    """Return `sizes`, with the two differences of each lone outlier as small as those beside them.

    With a jump nearby, they would pass for a noisy piece.
    """
    if are_within(sizes, _SPIKE) or not (sample := thinned(sizes)).any():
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


class Windows:
    """The windows of `values`, whose noise has the `local` variance.

    A window's sum has the variance max(Σ local variances, Σ own first differences² / 2). The
    second term lets an outlier widen the windows that hold it, and no other. The first guards
    against a window that is quiet by chance. `weights` define the mean, and say nothing of the
    noise. `scales` and `sums` count in `unit`, the least standard deviation of a point.
    """

    def __init__(self, values: Floats, local: LocalVariance, weights: Floats | None = None) -> None:
        self.values, self.weights, self._local = values, weights, local
        self.unit = float(np.sqrt(local.variances.min()))
        self._least_weight = 1.0 if weights is None else float(weights.min())

    @cached_property
    def scales(self) -> Scales:
        """The variance of the sum over any window."""
        return Scales(
            cumulative_weight_of(self.values.size),
            least=1,
            multiscale=True,
            unit=self._least_weight,
            variance_sums=self._variance_sums,
            difference_sums=self._difference_sums,
        )

    @cached_property
    def _variance_sums(self) -> Floats:
        variances = self._local.along(self._local.inflated() / self.unit**2)
        if self.weights is not None:
            variances *= self.weights**2
        return tiered_sums(variances, self._least_weight**2)

    @cached_property
    def _difference_sums(self) -> Floats:
        halves = np.zeros(self.values.size)  # Of the squared differences, made in place.
        np.subtract(self.values[1:], self.values[:-1], out=halves[:-1])
        halves *= math.sqrt(1 / 2) / self.unit
        halves *= halves
        if self.weights is not None:
            halves[:-1] *= (self.weights[:-1] ** 2 + self.weights[1:] ** 2) / 2
        return tiered_sums(halves, self._least_weight**2)

    @cached_property
    def sums(self) -> Floats:
        """The `tiered_sums` of weight × value."""
        terms = self.values / self.unit
        return tiered_sums(
            terms if self.weights is None else terms * self.weights, self._least_weight
        )

    @cached_property
    def _weight_sums(self) -> Floats | None:
        return None if self.weights is None else tiered_sums(self.weights, self._least_weight)

    def _weights(self, starts: Ints, ends: Ints) -> Floats | Ints:
        if self._weight_sums is None:
            return ends - starts
        return between(self._weight_sums, starts, ends)

    def means(self, starts: Ints, ends: Ints) -> Floats:
        """Return the mean from each of `starts` up to its end."""
        return between(self.sums, starts, ends) / self._weights(starts, ends) * self.unit

    def variances(self, starts: Ints, ends: Ints) -> Floats:
        """Return the variance of each of those `means`."""
        of_sums = self.scales.variances(starts, ends)
        return of_sums * (self.unit / self._weights(starts, ends)) ** 2

    @cached_property
    def for_kernels(self) -> tuple[Floats, Floats, Floats, Floats, float]:
        """What `kernels.py` needs for the mean of a window, and for its variance."""
        weights = np.empty((0, 0)) if self._weight_sums is None else self._weight_sums
        return self.sums, weights, self._variance_sums, self._difference_sums, self.unit

    @cached_property
    def local_sums(self) -> Floats:
        """The `tiered_sums` of the local variances, not raised for their sampling error."""
        return tiered_sums(self._local.along(self._local.variances / self.unit**2), 1.0)


# What is smoothed is the log of the excess, A - 1. A wave's excess grows as a power of L from the
# start, so short lengths foretell long ones. An excess under this much is as good as none.
_LEAST_EXCESS = 0.01
# The course that is expected of the excess: it first grows as √L, and with each doubling of L its
# slope keeps this share of itself, since noise levels off in the end.
_FIRST_SLOPE, _DAMPING = math.log(2) / 2, 0.85
# A departure from that course costs as much as a misfit on so many pairs. So a length with fewer,
# where a missed step could pass for noise, cannot steer.
_STIFFNESS = 150
_WELL_MEASURED = 12  # Disjoint pairs. They place A within a third of itself.
# Geary's ratio, of the mean absolute deviation to the standard deviation: its Gaussian value, and
# its standard error times √n. Heavy tails lower it.
_GEARY, _GEARY_ERROR = math.sqrt(2 / math.pi), math.sqrt(1 - 3 / math.pi)


@dataclass(frozen=True)
class AllanCurve:
    """A(L) for L = 1, 2, 4, …, up to the whole signal. It is at least 1, and never falls.

    It is well measured up to the length `longest`. `tails` says for L = 2, 4, … how heavy those of
    the contrasts were: by how many standard errors Geary's ratio lay under its Gaussian value.
    """

    values: Floats
    longest: int = 1
    tails: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def growth(self) -> float:
        """The factor by which A rises from the length `longest` to twice that."""
        return self.at(2 * self.longest) / self.at(self.longest)

    def at(self, length: int) -> float:
        """Return A at a `length` that is a power of two."""
        return float(self.values[min(length.bit_length(), self.values.size) - 1])

    def of_contrast(self, left: ArrayLike, right: ArrayLike) -> Floats:
        """Return A for windows of two lengths: that of their geometric mean.

        That is exact for white noise and for a random walk, between which real noise lies.
        """
        return _interpolated(np.log2(np.multiply(left, right, dtype=float)) / 2, self.values)

    def of_sum(self, lengths: ArrayLike) -> Floats:
        """Return V at each of `lengths`."""
        return _interpolated(np.log2(lengths), self._of_sums)

    @cached_property
    def _of_sums(self) -> Floats:
        sums = self.values.copy()
        for index in reversed(range(sums.size - 1)):
            sums[index] = (self.values[index] + sums[index + 1]) / 2
        return sums


def _interpolated(doublings: Floats, values: Floats) -> Floats:
    return np.exp(np.interp(doublings, np.arange(values.size), np.log(values)))


def allan_curve(windows: Windows, bounds: Ints) -> AllanCurve:
    """Return the curve of a line, from the pairs of its `windows` that cross none of `bounds`.

    A steady drift moves all contrasts alike. It is signal, so their median is taken off.
    """
    from posir_cli.methods.local.line.kernels import allan_variances

    n, sums = windows.values.size, (windows.sums, windows.local_sums)
    measures, room = np.empty((3, n.bit_length())), (np.empty(n), np.empty(n))
    allan_variances(*sums, bounds, _WELL_MEASURED, CAPPED_AT_ONE, *room, measures)
    measured, pairs, ratios = measures
    longest = 1 << int(np.count_nonzero(pairs >= _WELL_MEASURED))
    tails = (_GEARY - ratios) * np.sqrt(pairs) / _GEARY_ERROR
    # A(1) is 1, by the definition of the local variance.
    return AllanCurve(np.append(1.0, _smoothed(measured, pairs)), longest, tails)


def _smoothed(measured: Floats, pairs: Floats) -> Floats:
    """Return Whittaker's smooth of the values `measured` on so many `pairs`, which may be none."""
    if not pairs.any():
        return measured
    logs = np.log(np.maximum(measured - 1, 0) + _LEAST_EXCESS)
    stiffness, pull = _prior(pairs.size)
    smooth = np.linalg.solve(np.diag(pairs) + stiffness, pairs * logs + pull)
    return np.maximum.accumulate(1 + np.maximum(np.exp(smooth) - _LEAST_EXCESS, 0))


@cache
def _prior(count: int) -> tuple[Floats, Floats]:
    """Return what the expected course adds to each side of the normal equations."""
    slopes = np.diff(np.eye(count), axis=0)
    # The first slope, then each less the damped one before it.
    departures = np.vstack([slopes[0], slopes[1:] - _DAMPING * slopes[:-1]])
    return _STIFFNESS * departures.T @ departures, _STIFFNESS * _FIRST_SLOPE * departures[0]
