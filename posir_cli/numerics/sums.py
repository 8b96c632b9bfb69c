"""Cumulative sums that stay accurate beside values of any size.

A plain cumulative sum forgets every ordinary value after one of 10²⁰. Here values are added up
in tiers of similar size, a column each. A tier's column does not move between its own values, so
they leave no trace in the sum over an interval that holds none of them.
"""

import numpy as np

from posir_cli.arrays import Floats, Ints

TIER_BITS = 20  # Of a float's 53, this leaves 23 for ten million values and 10 for precision.


def tiered_sums(values: Floats, unit: float) -> Floats:
    """Return cumulative sums for `between`: a row of zeros, then a row per value.

    There is a column per tier. `unit` is the least size of a value that matters.

    >>> between(tiered_sums(np.array([1e30, 1.0, 2.0]), 1.0), np.array([1]), np.array([3]))
    array([3.])
    """
    parts = in_tiers(values, unit)
    sums = np.zeros((values.size + 1, len(parts)))
    for tier, part in enumerate(parts):
        part.cumsum(out=sums[1:, tier])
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
