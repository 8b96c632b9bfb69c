"""How the noise depends on the length: the Allan variance, measured between known steps.

Take two adjacent windows of L points. A(L) is the variance of the difference of their sums, over
what independent noise would give it. It needs no fit of the mean, and a jump touches only the
windows that hold it. V(L) is the same ratio for the sum over one window. The sum and the difference
of two windows share their variance between them, so V(L) = (A(L) + V(2L)) / 2.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats, Ints
from posir_cli.methods.local.line.windows import Windows
from posir_cli.numerics.capping import huber_variance
from posir_cli.numerics.values import lengths_of, median_of

_SHIFTS = 4  # Pairs of windows start so many times in a window's length. More would add little.
_MOST_PAIRS = 1 << 15  # At one length. They place A within 1%.
# What is smoothed is the log of the excess, A - 1. A wave's excess grows as a power of L from the
# start, so short lengths foretell long ones. An excess under this much is as good as none.
_LEAST_EXCESS = 0.01
# The course that is expected of the excess: it first grows as √L, and with each doubling of L its
# slope keeps this share of itself, since noise levels off in the end.
_FIRST_SLOPE, _DAMPING = math.log(2) / 2, 0.85
# A departure from that course costs as much as a misfit on so many pairs. So a length with fewer,
# where a missed step could pass for noise, cannot steer.
_STIFFNESS = 150
_ROUNDING = 1e-6  # Standard errors. A smaller contrast is 0.
_WELL_MEASURED = 12  # Disjoint pairs. They place A within a third of itself.


@dataclass(frozen=True)
class AllanCurve:
    """A(L) for L = 1, 2, 4, …, up to the whole signal. It is at least 1, and never falls.

    It is well measured up to the length `longest`.
    """

    values: Floats
    longest: int = 1

    @property
    def growth(self) -> float:
        """The factor by which A rises from the length `longest` to twice that."""
        index = self.longest.bit_length()
        return float(self.values[index] / self.values[index - 1])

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
    lengths = 2 ** np.arange(1, windows.values.size.bit_length() + 1)
    measured, pairs = np.ones(lengths.size), np.zeros(lengths.size)
    for index, length in enumerate(lengths[2 * lengths <= lengths_of(bounds).max()].tolist()):
        starts, pairs[index] = pairs_between(bounds, length)
        contrasts = windows.contrasts(starts, length)
        if pairs[index] > _WELL_MEASURED:  # With fewer, it may be a slow wave.
            contrasts -= median_of(contrasts) * (1 - (_WELL_MEASURED / pairs[index]) ** 2)
        # Values that repeat give contrasts of 0, among which all others would pass for outliers.
        if (moved := contrasts[np.abs(contrasts) > _ROUNDING]).size:
            measured[index] = huber_variance(moved**2) * moved.size / contrasts.size
    longest = lengths[pairs >= _WELL_MEASURED].max(initial=1)
    # A(1) is 1, by the definition of the local variance.
    return AllanCurve(np.append(1.0, _smoothed(measured, pairs)), int(longest))


def pairs_between(bounds: Ints, length: int) -> tuple[Ints, float]:
    """Return where pairs of windows start, and how many disjoint pairs they are worth."""
    stride = max(length // _SHIFTS, int(bounds[-1]) // _MOST_PAIRS | 1)
    counts = np.maximum((lengths_of(bounds) - (2 * length - stride)) // stride, 0)
    earlier = counts.cumsum() - counts
    starts = (bounds[:-1] - stride * earlier).repeat(counts)
    starts += np.arange(0, stride * starts.size, stride)
    disjoint = starts.size * stride / (2 * length) + np.count_nonzero(counts) / 2
    return starts, min(disjoint, starts.size)


def _smoothed(measured: Floats, pairs: Floats) -> Floats:
    """Return Whittaker's smooth of the values `measured` on so many `pairs`, which may be none."""
    if not pairs.any():
        return measured
    logs = np.log(np.maximum(measured - 1, 0) + _LEAST_EXCESS)
    departures = _departures(pairs.size)
    normal = np.diag(pairs) + _STIFFNESS * departures.T @ departures
    smooth = np.linalg.solve(normal, pairs * logs + _STIFFNESS * _FIRST_SLOPE * departures[0])
    return np.maximum.accumulate(1 + np.maximum(np.exp(smooth) - _LEAST_EXCESS, 0))


@cache
def _departures(count: int) -> Floats:
    """Return the matrix that gives the first slope, then each less the damped one before it."""
    slopes = np.diff(np.eye(count), axis=0)
    return np.vstack([slopes[0], slopes[1:] - _DAMPING * slopes[:-1]])
