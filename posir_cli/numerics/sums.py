"""Sums that one wild value cannot spoil: cumulative ones in tiers, and capped mean squares.

A plain cumulative sum forgets every ordinary value after one of 10²⁰. Here values are added up
in tiers of similar size, a column each. A tier's column does not move between its own values, so
they leave no trace in the sum over an interval that holds none of them.
"""

import math

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.numerics.values import mean_square, median_of, thinned

TIER_BITS = 20  # Of a float's 53, this leaves 23 for ten million values and 10 for precision.

NORMAL_MEDIAN = 0.6745  # The median of |N(0, 1)|.
_ROUNDS = 2  # From the median upward. Further rounds move only tails with no finite variance.

CAPPED_AT_ONE = 1 - 2 * math.exp(-0.5) / math.sqrt(2 * math.pi)  # The mean of min(N(0, 1)², 1).


def tiered_sums(values: Floats, unit: float) -> Floats:
    """Return cumulative sums for `between`: a row of zeros, then a row per value.

    There is a column per tier. `unit` is the least size of a value that matters.

    >>> between(tiered_sums(np.array([1e30, 1.0, 2.0]), 1.0), np.array([1]), np.array([3]))
    array([3.])
    """
    from posir_cli.numerics.kernels import accumulate

    values, sums = np.ascontiguousarray(values, float), np.empty((values.size + 1, 1))
    if accumulate(values, sums, 0) > unit * 2**TIER_BITS:
        parts = in_tiers(values, unit)
        sums = np.empty((values.size + 1, len(parts)))
        for tier, part in enumerate(parts):
            accumulate(part, sums, tier)
    return sums


def in_tiers(values: Floats, unit: float) -> list[Floats]:
    """Return arrays that add up to `values`, each with those of one size and zeros for the rest."""
    if max(values.max(), -values.min()) <= unit * 2**TIER_BITS:
        return [values]
    tiers = (np.frexp(np.maximum(np.abs(values), unit))[1] - np.frexp(unit)[1]) // TIER_BITS
    return [np.where(tiers == t, values, 0.0) for t in np.flatnonzero(np.bincount(tiers.ravel()))]


def between(sums: Floats, starts: Ints, ends: Ints) -> Floats:
    """Return the sum of the values from each of `starts` up to its end, given `tiered_sums`."""
    first = sums[:, 0]
    total = first[ends] - first[starts]
    for tier in range(1, sums.shape[1]):
        total += sums[ends, tier] - sums[starts, tier]
    return total


def huber_variance(squares: Floats) -> float:
    """Return the s² at which `squares`, capped at s², have the mean that Gaussian ones would.

    That is Huber's M-estimate of scale, with the cap at one standard deviation. It is continuous
    in the data, and stays bounded while over half of the squares do.

    >>> round(huber_variance(np.append(np.ones(99), 1e9)), 2)
    1.96
    """
    ordered = np.sort(squares)
    # Suppose that all after the first few are capped. Each such guess gives an s² no smaller.
    room = CAPPED_AT_ONE * ordered.size - np.arange(ordered.size)[::-1]
    return float(np.min(ordered.cumsum()[room > 0] / room[room > 0]))


def cap_of(sizes: Floats, reach: float) -> float:
    """Return a cap for the absolute values `sizes`: `reach` times their capped root mean square.

    Zeros do not lower it, so that sparse counts keep all their values.

    >>> cap_of(np.array([0.0] * 99 + [1.0]), 3) > 1
    True
    """
    sample = thinned(sizes)
    positive = sample[sample > 0]
    if not positive.size:
        sample, positive = sizes, sizes[sizes > 0]
    if not positive.size:
        return 0.0
    cap = reach * median_of(positive) / NORMAL_MEDIAN
    for _ in range(_ROUNDS):
        raised = reach * math.sqrt(mean_square(np.minimum(sample, cap)))
        if raised <= cap:
            break
        cap = raised
    return cap


def capped_mean_square(sizes: Floats, reach: float) -> float:
    """Return the mean square of `sizes`, with none over their `cap_of`."""
    if are_within(sizes, reach / NORMAL_MEDIAN):
        return mean_square(sizes)
    return mean_square(np.minimum(sizes, cap_of(sizes, reach)))


def are_within(sizes: Floats, medians: float) -> bool:
    """Return whether the largest of `sizes` is surely under so many `medians` of a `thinned` copy.

    That needs no sorting, and in most noise it spares a search for outliers.
    """
    sample = thinned(sizes)
    return bool(2 * np.count_nonzero(sample > sizes.max(initial=0) / medians) > sample.size)


def capped(values: Floats, reach: float) -> Floats:
    """Return `values`, winsorised about 0 at `reach` robust standard deviations."""
    cap = cap_of(np.abs(values), reach)
    return values.clip(-cap, cap)
