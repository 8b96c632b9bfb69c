"""The exact rank-sum test (Wilcoxon, Mann and Whitney), and the shift of Hodges and Lehmann."""

import math
from functools import cache

import numpy as np

from posir_cli.arrays import Floats, Ints

LONGEST = 60  # Values on either side. More would narrow little, and keep an old drift in play.


@cache
def most_inversions(before: int, level: float) -> Ints:
    """Return the critical counts of the test of 0 to `LONGEST` values against so many `before`.

    An inversion is a pair in which the later value is not the larger. With no shift, so few come
    with a chance of at most `level`. The count is -1 where even none is not so rare.
    """
    # The orders by their inversions are the coefficients of a Gaussian binomial, a factor a value.
    orders, total, counts = np.zeros(before * LONGEST // 2 + 1), 1.0, [-1]
    orders[0] = 1
    for after in range(1, LONGEST + 1):
        orders[before + after :] -= orders[: -before - after].copy()
        padded = np.pad(orders, (0, -orders.size % after)).reshape(-1, after)
        orders = padded.cumsum(axis=0).ravel()[: orders.size]
        total *= (before + after) / after
        lower_half = orders[: before * after // 2 + 1]
        counts.append(int(np.searchsorted(lower_half.cumsum(), level * total, side="right")) - 1)
    return np.array(counts)


def shift_of(before: Floats, after: Floats, level: float) -> tuple[float, float, float]:
    """Return the median of all differences, and its limits, each of which errs at this `level`.

    The limits are infinite if the values are too few.
    """
    differences = np.sort(after[:, None] - before, axis=None)
    middle = median(differences)
    if (count := most_inversions(before.size, level)[after.size]) < 0:
        return middle, -np.inf, np.inf
    return middle, float(differences[count]), float(differences[-1 - count])


def median(values: Floats) -> float:
    """As NumPy's, at a tenth of its cost on a few values."""
    ordered = np.sort(values)
    return float(ordered[ordered.size // 2] + ordered[(ordered.size - 1) // 2]) / 2


def median_limits(values: Floats, level: float) -> tuple[float, float] | None:
    """Return the sign test's limits for the median, unless `values` are too few for `level`."""
    ways = np.cumsum([float(math.comb(values.size, below)) for below in range(values.size)])
    if (count := int(np.searchsorted(ways, level * 2.0**values.size, side="right")) - 1) < 0:
        return None
    ordered = np.sort(values)
    return float(ordered[count]), float(ordered[-1 - count])


def centred_ranks(values: Floats) -> Floats:
    """Return how many of `values` each exceeds, less how many exceed it."""
    return np.sign(values[:, None] - values).sum(axis=1)
