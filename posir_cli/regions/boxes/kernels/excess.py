"""The exact scan of a line for a sum that exceeds a given amount per point."""

import math

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.numerics.jit import kernel


@kernel
def _best_rise(sums: Floats, shortest: int, best: float) -> tuple[float, int, int]:
    """Return the largest (sums[j] - sums[i]) / √(j - i) above `best` ≥ 0, then i and j.

    This is the branch and bound of `scan_line`, for one sign.
    """
    n, leaves = sums.size - 1, 1
    while leaves <= n:
        leaves *= 2
    # The extremes of dyadic blocks, as a binary heap: block k has the halves 2k and 2k + 1.
    low, high = np.full(2 * leaves, np.inf), np.full(2 * leaves, -np.inf)
    for i in range(n + 1):
        low[leaves + i] = high[leaves + i] = sums[i]
    for k in range(leaves - 1, 0, -1):
        low[k], high[k] = min(low[2 * k], low[2 * k + 1]), max(high[2 * k], high[2 * k + 1])

    start = end = -1
    pairs, alive, size = np.ones((1, 2), np.int64), 1, leaves
    while alive and size > 1:
        size //= 2
        parents, pairs, alive = pairs[:alive], np.empty((4 * alive, 2), np.int64), 0
        for parent in parents:
            for corner in range(4):
                a, b = 2 * parent[0] + (corner >> 1), 2 * parent[1] + (corner & 1)
                i, j = a * size - leaves, min((b + 1) * size - leaves - 1, n)  # The widest.
                least = max((b - a - 1) * size + 1, shortest)
                if j - i < shortest or high[b] - low[a] <= best * math.sqrt(least):
                    continue
                score = (sums[j] - sums[i]) / math.sqrt(j - i)
                if score > best:
                    best, start, end = score, i, j
                pairs[alive, 0], pairs[alive, 1] = a, b
                alive += 1
    return best, start, end


@kernel
def best_excess(sums: Floats, gap: float, shortest: int, best: float) -> tuple[float, int, int]:
    """Return the largest (|sum| - `gap` × length) / √length of an interval, its start and its end.

    `sums` are cumulative, after a leading zero. Intervals have at least `shortest` points. If none
    scores above `best`, which must not be negative, the result is `best`, -1, -1.
    """
    found, shifted = (best, -1, -1), np.empty(sums.size)
    for sign in (1.0, -1.0):
        for i in range(sums.size):
            shifted[i] = sign * sums[i] - gap * i
        candidate = _best_rise(shifted, shortest, found[0])
        if candidate[1] >= 0:
            found = candidate
    return found
