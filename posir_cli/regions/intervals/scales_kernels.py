"""Exact searches of a line on which each interval has its own variance and its own penalty.

They share one file because numba's cache does not notice a change to a helper in another.

As in `scan_kernels.py`, a pair of dyadic blocks bounds all the intervals from one to the
other. The sum is bounded by the blocks' extremes, the variance by the shortest interval, which
every other one contains, and the penalty by the longest.

Cumulative sums come as columns that add up: see `numerics.sums`.
"""

import math
from typing import Any

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.numerics.jit import inlined, kernel

LEAF = 2  # Pairs of blocks of 2² points are searched exhaustively.
# The search goes depth first, which wastes work until it has seen a good interval. So it runs
# several times, this many levels deeper each time; the earlier runs add a sixteenth to the work.
DEEPER = 4
SETTLED = 1e-12  # A relative rise of q that is only rounding.
RUN = 64  # Starts whose limits are also kept together, so that a way back can skip them.
MOST_PENDING = 256  # Each of at most 64 levels leaves three pairs waiting.


@inlined
def _between(sums: Floats, i: int, j: int) -> float:
    total = 0.0
    for tier in range(sums.shape[1]):
        total += sums[np.uint64(j), tier] - sums[np.uint64(i), tier]
    return total


@inlined
def _factor(by_length: Floats, points: int) -> float:
    return by_length[np.uint64(min(points, by_length.size - 1))]


@inlined
def _variance(
    variance_sums: Floats,
    difference_sums: Floats,
    by_length: Floats,
    i: int,
    j: int,
    points: int,
) -> float:
    """Of the sum from i to j, as `Scales.variances` defines it, if `points` is j - i.

    With more `points`, it is a lower bound for each interval of up to that many that holds this.
    """
    local, excess = _between(variance_sums, i, j), 0.0
    if difference_sums.shape[1] and j - i > 1:
        excess = max(_between(difference_sums, i, j - 1) * points / (points - 1) - local, 0.0)
    return local * _factor(by_length, j - i) + excess * by_length[0]


@inlined
def _penalty(length: float, total: float) -> float:
    return math.sqrt(2 + 2 * math.log(total / length)) if total else 0.0


def room_to_scan(sums: Floats) -> tuple[Floats, Floats, Ints, Ints]:
    """Return the arrays that `scan_scaled` works in. To make them there is slow to compile."""
    low, high = np.empty((2, 2 * (len(sums) >> LEAF) + 66, sums.shape[1]))
    return low, high, np.zeros(65, np.int64), np.empty((MOST_PENDING, 3), np.int64)


@inlined
def _fill_pyramids(sums: Floats, low: Floats, high: Floats, offsets: Ints) -> None:
    """The least and the largest of `sums` in each block, and where each level's blocks start."""
    count = ((len(sums) - 1) >> LEAF) + 1
    for tier in range(sums.shape[1]):
        for block in range(count):
            least = most = sums[block << LEAF, tier]
            for i in range(block << LEAF, min(block + 1 << LEAF, len(sums))):
                least, most = min(least, sums[i, tier]), max(most, sums[i, tier])
            low[block, tier], high[block, tier] = least, most
        level, blocks = LEAF, count
        while blocks > 1:
            here = offsets[level]
            above = offsets[level + 1] = here + blocks
            for block in range((blocks + 1) // 2):
                left, right = here + 2 * block, min(here + 2 * block + 1, above - 1)
                low[above + block, tier] = min(low[left, tier], low[right, tier])
                high[above + block, tier] = max(high[left, tier], high[right, tier])
            level, blocks = level + 1, (blocks + 1) // 2


@kernel
def scan_scaled(
    sums: Floats,
    variance_sums: Floats,
    difference_sums: Floats,
    by_length: Floats,
    cumulative_weight: Floats,
    least: float,
    total: float,
    spans: Ints,
    least_variance: float,
    room: Any,
) -> tuple[float, int, int]:
    """The largest |sum| / √variance - penalty within one of `spans`, and its start and end.

    An interval's length is its rise in `cumulative_weight`, which must be at least `least`. The
    variance of its sum is then at least `least_variance`.
    """
    low, high, offsets, pending = room
    _fill_pyramids(sums, low, high, offsets)
    top = LEAF
    while (len(sums) - 1) >> top:
        top += 1
    best, start, end = -np.inf, -1, -1
    for finest in range(LEAF + (top - LEAF) // DEEPER * DEEPER, LEAF - 1, -DEEPER):
        for span in range(len(spans)):
            lower, upper = spans[span, 0], spans[span, 1]
            pending[0, 0], pending[0, 1], pending[0, 2] = top, 0, 0
            waiting = 1
            while waiting:
                waiting -= 1
                level, a, b = pending[waiting, 0], pending[waiting, 1], pending[waiting, 2]
                first_i, last_i = max(a << level, lower), min((a + 1 << level) - 1, upper)
                first_j, last_j = max(b << level, lower), min((b + 1 << level) - 1, upper)
                if first_i > last_i or first_j > last_j or first_i >= last_j:
                    continue
                longest = cumulative_weight[last_j] - cumulative_weight[first_i]
                if longest < least:
                    continue

                # No interval of this pair has a smaller penalty, so its score must pass this.
                needed = best + _penalty(longest, total)
                x, y, reach = offsets[level] + a, offsets[level] + b, 0.0
                for tier in range(sums.shape[1]):
                    reach += max(high[y, tier] - low[x, tier], high[x, tier] - low[y, tier])
                smallest = least_variance
                if first_j > last_i:
                    inner = _variance(
                        variance_sums, difference_sums, by_length, last_i, first_j, last_j - first_i
                    )
                    smallest = max(smallest, inner)
                if needed > 0 and reach * reach <= needed * needed * smallest:
                    continue

                if level > LEAF:  # Try the widest interval alone, and split the pair.
                    last_i, first_j = first_i, last_j
                    if level > finest:
                        for corner in (0, 3, 2, 1):  # The widest child is searched first.
                            pending[waiting, 0] = level - 1
                            pending[waiting, 1] = 2 * a + (corner >> 1)
                            pending[waiting, 2] = 2 * b + (corner & 1)
                            waiting += 1
                for i in range(first_i, last_i + 1):
                    for j in range(max(first_j, i + 1), last_j + 1):
                        square = _between(sums, i, j) ** 2
                        local = _between(variance_sums, i, j) * _factor(by_length, j - i)
                        if needed > 0 and square <= needed * needed * local:
                            continue
                        length = cumulative_weight[j] - cumulative_weight[i]
                        if length >= least:
                            score = math.sqrt(
                                square
                                / _variance(variance_sums, difference_sums, by_length, i, j, j - i)
                            )
                            value = score - _penalty(length, total)
                            if value > best:
                                best, start, end = value, i, j
    return best, start, end


@inlined
def _limits(line: Any, q: float, index: int, i: int, j: int) -> tuple[float, float, float]:
    """The mean of a region of the `index`-th length, its standard error and its half-width."""
    (
        sums,
        weights,
        variance_sums,
        difference_sums,
        by_length,
        cumulative_weight,
        _,
        total,
        _,
        penalties,
    ) = line
    weight, k = float(j - i), q + penalties[index]
    if weights.shape[1]:
        weight, k = (
            _between(weights, i, j),
            q + _penalty(cumulative_weight[j] - cumulative_weight[i], total),
        )
    error = math.sqrt(_variance(variance_sums, difference_sums, by_length, i, j, j - i)) / weight
    return _between(sums, i, j) / weight, error, k * error


@kernel
def minimal_stretches(line: Any, q: float, gap: float, first: int, last: int) -> Ints:
    """The minimal intervals of significance: each holds confidence intervals over `gap` apart.

    For each end in turn, `lowers[i]` and `uppers[i]` hold the highest lower limit and the lowest
    upper one of the regions that start at i. `significance.py` says what `line` holds.
    """
    cumulative_weight, least, lengths = line[5], line[6], line[8]
    lowers, uppers = np.full(last - first, -np.inf), np.full(last - first, np.inf)
    run_lowers, run_uppers = lowers[::RUN].copy(), uppers[::RUN].copy()
    found, count = np.empty((last - first, 2), np.int64), 0
    start, highest, lowest = first, -np.inf, np.inf
    for j in range(first + 1, last + 1):
        for index in range(lengths.size):
            i = j - lengths[index]
            if i < start:
                break
            if cumulative_weight[np.uint64(j)] - cumulative_weight[np.uint64(i)] >= least:
                mean, _, half = _limits(line, q, index, i, j)
                at, run = np.uint64(i - first), np.uint64(i - first) // np.uint64(RUN)
                lowers[at], uppers[at] = (
                    max(lowers[at], mean - half),
                    min(uppers[at], mean + half),
                )
                run_lowers[run] = max(run_lowers[run], mean - half)
                run_uppers[run] = min(run_uppers[run], mean + half)
                highest, lowest = max(highest, mean - half), min(lowest, mean + half)
        if highest - lowest > gap:  # Go back to the latest start that is still significant.
            start, highest, lowest = j, -np.inf, np.inf
            while True:
                back, step = start - 1 - first, RUN
                high, low = (
                    max(highest, run_lowers[back // RUN]),
                    min(lowest, run_uppers[back // RUN]),
                )
                if (back + 1) % RUN or high - low > gap:
                    high, low, step = max(highest, lowers[back]), min(lowest, uppers[back]), 1
                if high - low > gap:
                    break
                start, highest, lowest = start - step, high, low
            found[count, 0], found[count, 1] = start - 1, j
            count += 1
    return found[:count].copy()


@kernel
def disjoint(candidates: Ints, n: int) -> Bools:
    """Which of the stretches, shortest first, avoid those before. Two may share an end point."""
    taken, kept = np.zeros(n + 1, np.bool_), np.zeros(len(candidates), np.bool_)
    for index in range(len(candidates)):
        start, end = candidates[index, 0], candidates[index, 1]
        # What was taken is no longer than this and not inside it, so it can only cover an end.
        if not (taken[start + 1] or taken[end - 1]):
            taken[start + 1 : end] = kept[index] = True
    return kept


@kernel
def largest_significant_q(line: Any, q: float, gap: float, first: int, last: int) -> float:
    """The largest q at which two intervals of a stretch lie `gap` apart. They do so at `q`.

    The pair that is farthest apart at one q meets at a larger one, and so on (Dinkelbach 1967).
    """
    cumulative_weight, least, lengths = line[5], line[6], line[8]
    while True:
        highest, lowest, high_error, low_error = -np.inf, np.inf, 0.0, 0.0
        for index in range(lengths.size):
            for i in range(first, last - lengths[index] + 1):
                j = i + lengths[index]
                if cumulative_weight[j] - cumulative_weight[i] >= least:
                    mean, error, half = _limits(line, q, index, i, j)
                    if mean - half > highest:
                        highest, high_error = mean - half, error
                    if mean + half < lowest:
                        lowest, low_error = mean + half, error
        rise = (highest - lowest - gap) / (high_error + low_error)
        if not rise > SETTLED * (1 + abs(q)):
            return q
        q += rise
