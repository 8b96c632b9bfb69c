"""How the noise depends on the length: the Allan variance, measured between known steps.

Take two adjacent windows of L points. A(L) is the variance of the difference of their sums, over
what independent noise would give it. It needs no fit of the mean, and a jump touches only the
windows that hold it. V(L) is the same ratio for the sum over one window. The sum and the difference
of two windows share their variance between them, so V(L) = (A(L) + V(2L)) / 2.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats, Ints
from posir_cli.numerics.capping import cap_of
from posir_cli.numerics.sums import between
from posir_cli.numerics.values import lengths_of, mean_square

_SHIFTS = 4  # Pairs of windows start so many times in a window's length. More would add little.
_MOST_PAIRS = 1 << 15  # At one length. They place A within 1%.
_LEAST_PAIRS = 12  # Disjoint ones. They place A within a quarter of itself.
_ERROR_VARIANCE = 0.72  # Of log A under white noise, with those shifts, times the disjoint pairs.
# In standard deviations. Contrasts are capped at the first, and left out beyond the second, so
# that a few missed jumps do not set A. Gaussian noise loses 0.5% of its variance.
_CAP, _GROSS = 3.0, 4.5
_ROUNDING = 1e-6  # Standard deviations. A smaller contrast is a tie.

# In standard errors. A rise is believed from the first, and extrapolated from the second.
_EVIDENCE, _CLEAR = 2, 3
_LEAST_ERROR = 0.02  # However many the pairs: pulling outliers in raises A by about so much.
# A variance whose log has the error s passes K about as often as a known one does if it is raised
# by the share K² s² / 4. At a typical s of 0.1, and the K of long regions, that is s / 3.
_RAISE = 1 / 3
# Under a random walk, A - 1 grows fourfold with each doubling of L. Under an AR(1) it starts so,
# and then the logarithm of the growth shrinks to about this share of itself with each doubling.
_WALK_GROWTH, _DAMPING = 4.0, 0.75


@dataclass(frozen=True)
class AllanCurve:
    """A(L) for L = 1, 2, 4, …, up to the whole signal. It is at least 1, and never falls.

    It is measured up to the length `longest`. There A - 1 rose by the factor `growth` with each
    doubling, or by 1 if it had settled.
    """

    values: Floats
    longest: int = 1
    growth: float = 1.0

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


def allan_curve(sums: Floats, variance_sums: Floats, bounds: Ints) -> AllanCurve:
    """Return the curve of a line, from the windows that cross none of `bounds`.

    `sums` and `variance_sums` are the `tiered_sums` of its values and of their local variances.
    """
    n = len(sums) - 1
    believed, is_rising = 1.0, False
    values, excesses = [1 + _RAISE * math.sqrt(2 * _ERROR_VARIANCE / n)], []
    while True:
        starts, pairs = pairs_between(bounds, length := 1 << len(values))
        if pairs < _LEAST_PAIRS:
            break
        measured = _capped_variance(contrast_sizes(sums, variance_sums, starts, length))
        error = math.sqrt(_ERROR_VARIANCE / pairs)
        # Noise does not stop rising abruptly, so a rise that goes on needs no fresh evidence.
        is_rising = measured > believed * (
            1 if is_rising else 1 + _EVIDENCE * max(error, _LEAST_ERROR)
        )
        believed = measured if is_rising else believed
        values.append(max(values[-1], believed * (1 + _RAISE * error)))
        excesses.append(max(measured - 1, error))
        is_clear = measured > math.exp(_CLEAR * error)

    growth = _last_growth(excesses) if is_rising and is_clear else 1.0
    doublings = np.arange(1, n.bit_length() + 2 - len(values))
    beyond = 1 + (values[-1] - 1) * growth ** np.cumsum(_DAMPING**doublings)
    return AllanCurve(np.append(values, beyond), 1 << len(values) - 1, growth)


def _last_growth(excesses: list[float]) -> float:
    """Return the factor by which they rose with each of the last two doublings."""
    last = excesses[-3:]
    if len(last) == 1:
        return _WALK_GROWTH
    return min(max((last[-1] / last[0]) ** (1 / (len(last) - 1)), 1.0), _WALK_GROWTH)


def pairs_between(bounds: Ints, length: int) -> tuple[Ints, float]:
    """Return where pairs of windows start, and how many disjoint pairs they are worth."""
    stride = max(length // _SHIFTS, int(bounds[-1]) // _MOST_PAIRS | 1)
    counts = np.maximum((lengths_of(bounds) - (2 * length - stride)) // stride, 0)
    earlier = counts.cumsum() - counts
    starts = (bounds[:-1] - stride * earlier).repeat(counts)
    starts += np.arange(0, stride * starts.size, stride)
    disjoint = starts.size * stride / (2 * length) + np.count_nonzero(counts) / 2
    return starts, min(disjoint, starts.size)


def contrast_sizes(sums: Floats, variance_sums: Floats, starts: Ints, length: int) -> Floats:
    """Return |contrast| of each pair of windows, in standard errors of independent noise."""
    splits, ends = starts + length, starts + 2 * length
    differences = between(sums, splits, ends) - between(sums, starts, splits)
    sizes = np.abs(differences) / np.sqrt(between(variance_sums, starts, ends))
    sizes[sizes < _ROUNDING] = 0
    return sizes


def _capped_variance(sizes: Floats) -> float:
    cap = cap_of(sizes, _CAP)
    return mean_square(np.minimum(sizes[sizes <= cap * _GROSS / _CAP], cap))
