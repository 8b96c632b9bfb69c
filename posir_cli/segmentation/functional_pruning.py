"""Least-squares segmentation by functional pruning (Rigaill 2015; Maidstone et al. 2017).

As a function of the last segment's mean, the cost of the best segmentation is the lower envelope of
one parabola per candidate breakpoint. A candidate that is nowhere on the envelope never returns to
it, and few stay. The envelope is a list of pieces, each with its upper end, its candidate, and
the mean and cost since that candidate. These are updated as in Welford's algorithm, which stays
accurate beside jumps of any size.

`sweep` also runs uncompiled, on memory views, where loading numba would take longer than the work.
"""

import math
from types import FunctionType

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Floats

UPPER, START, MEAN, COST, WEIGHT = range(5)  # Only weighted pieces have the last.
SHORT_WINDOW = 4  # Up to here, recomputing a window is as quick as sliding it.
CANCELLED = 1e-4  # A window's cost that has fallen to this share of its peak has lost four digits.

unsigned = np.uint64  # Spares compiled code the check for a negative index.


def sweep(
    values: Floats,
    weights: Floats | None,
    entry: Floats,
    cost: Floats,
    last: NDArray[np.int32],
    penalty: float,
    min_size: int,
    pieces: Floats,
    count: int,
    step: int,
    budget: int,
) -> tuple[int, int]:
    """Set `cost[t]` to the least `entry[s] + penalty + RSS(s, t)`, and `last[t]` to that s.

    `values` lie within [-1, 1]. With `entry` the same array as `cost`, this is the penalised
    problem; with the costs of k - 1 breakpoints, it gives those of k. The envelope lags
    `min_size` points behind t, so it holds only candidates that leave a long enough segment.

    Starts at `step` with `count` pieces in `pieces[step % 2]`, and returns both once done, or
    after `budget` piece updates, or when `pieces` needs more room.
    """
    window_mean = window_cost = peak = 0.0
    age, window = min_size, float(min_size)
    while step + min_size <= len(values) and budget > 0 and 2 * count + 2 <= pieces.shape[1]:
        # Slide the window of the lag, and recompute it before rounding errors can matter.
        if age < min_size:
            gone, come = values[step - 1], values[step + min_size - 1]
            before = window_mean
            window_mean += (come - gone) / min_size
            window_cost += (come - gone) * (come - window_mean + gone - before)
        if weights is not None:
            window_mean, window_cost, window = values[step], 0.0, weights[step]
            for i in range(step + 1, step + min_size):
                window += weights[i]
                change = values[i] - window_mean
                window_mean += change * weights[i] / window
                window_cost += change * weights[i] * (values[i] - window_mean)
        elif age >= min_size or min_size <= SHORT_WINDOW or window_cost < CANCELLED * peak:
            window_mean, window_cost, peak, age = values[step], 0.0, 0.0, 0
            for i in range(1, min_size):
                change = values[step + i] - window_mean
                window_mean += change / (i + 1)
                window_cost += change * (values[step + i] - window_mean)
        peak = max(peak, window_cost)
        age += 1

        old, new = unsigned(step % 2), unsigned(1 - step % 2)
        value, fresh = values[max(step - 1, 0)], entry[step] + penalty
        best, choice = fresh, float(step)
        kept = 0
        lower = covered = -2.0
        for piece in range(count):
            at = unsigned(piece)
            upper, start = pieces[old, at, UPPER], pieces[old, at, START]
            size = step - start
            change = value - pieces[old, at, MEAN]
            if weights is not None:
                size = pieces[old, at, WEIGHT] + weights[step - 1]
                change *= weights[step - 1]
            mean = pieces[old, at, MEAN] + change / size
            total = pieces[old, at, COST] + change * (value - mean)
            between_squares = size * window / (size + window) * (mean - window_mean) ** 2
            joined = total + between_squares
            if joined <= best:
                best, choice = joined, start

            left, right, slack = lower, upper, fresh - total
            lower = upper
            if size * max(mean - left, right - mean) ** 2 > slack:
                radius = math.sqrt(max(slack, 0.0) / size)
                left, right = max(left, mean - radius), min(right, mean + radius)
                if left >= right:
                    continue
            if left > covered:  # The new candidate takes the means that the old ones lost.
                to = unsigned(kept)
                pieces[new, to, UPPER], pieces[new, to, START] = left, step
                pieces[new, to, MEAN], pieces[new, to, COST] = 0.0, fresh
                if weights is not None:
                    pieces[new, to, WEIGHT] = 0.0
                kept += 1
            to = unsigned(kept)
            pieces[new, to, UPPER], pieces[new, to, START] = right, start
            pieces[new, to, MEAN], pieces[new, to, COST] = mean, total
            if weights is not None:
                pieces[new, to, WEIGHT] = size
            kept += 1
            covered = right
        if covered < 2.0 and fresh < np.inf:
            pieces[new, kept, UPPER], pieces[new, kept, START] = 2.0, step
            pieces[new, kept, MEAN], pieces[new, kept, COST] = 0.0, fresh
            if weights is not None:
                pieces[new, kept, WEIGHT] = 0.0
            kept += 1
        cost[step + min_size], last[step + min_size] = best + window_cost, int(choice)
        budget -= count + 1
        count = kept
        step += 1
    return step, count


# To the interpreter, NumPy's integers are only slow.
interpreted_sweep = FunctionType(sweep.__code__, globals() | {"unsigned": int})
