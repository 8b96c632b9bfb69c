"""The compiled loops: the exact cut, and straight lines against steps.

`sweep` cuts by functional pruning (Rigaill 2015; Maidstone et al. 2017).
As a function of the last segment's mean, the cost of the best segmentation is the lower envelope of
one parabola per candidate breakpoint. A candidate that is nowhere on the envelope never returns to
it, and few stay. The envelope is a list of pieces, each with its upper end, its candidate, and
the mean and cost since that candidate. These are updated as in Welford's algorithm, which stays
accurate beside jumps of any size.
"""

import math

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.numerics.jit import kernel

UPPER, START, MEAN, COST, WEIGHT = range(5)  # Only weighted pieces have the last.
SHORT_WINDOW = 4  # Up to here, recomputing a window is as quick as sliding it.
CANCELLED = 1e-4  # A window's cost that has fallen to this share of its peak has lost four digits.

unsigned = np.uint64  # Spares compiled code the check for a negative index.


@kernel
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
) -> tuple[int, int, int]:
    """Set `cost[t]` to the least `entry[s] + penalty + RSS(s, t)`, and `last[t]` to that s.

    `values` lie within [-1, 1]. With `entry` the same array as `cost`, this is the penalised
    problem; with the costs of k - 1 breakpoints, it gives those of k. The envelope lags
    `min_size` points behind t, so it holds only candidates that leave a long enough segment.

    Starts at `step` with `count` pieces in `pieces[step % 2]`, and returns both and the rest of
    `budget` once done, or after `budget` piece updates, or when `pieces` needs more room.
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
                if size * max(left - mean, mean - right, 0.0) ** 2 >= slack:
                    continue  # As below, without waiting for a root.
                radius = math.sqrt(slack / size)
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
    return step, count, budget


@kernel
def best_within(
    places: Ints,
    is_edge: Bools,
    masses: Floats,
    means: Floats,
    squares: Floats,
    costs: Floats,
    slacks: Floats,
    penalty: float,
    min_size: int,
    segments: int,
    most_states: int,
    budget: int,
) -> tuple[Ints, float]:
    """Return the ends of the best cut into so many `segments`, and its excess: see `skipped.py`.

    It cuts only at `places`, and at each that `is_edge` of a group. `masses`, `means` and `squares`
    describe the blocks between them. Up to each place, a cut may exceed its `costs` by its
    `slacks`. The excess is infinite if no cut does so, and NaN past `most_states` or the `budget`.
    """
    # A state is a place and a count of segments up to it. Those of place t have the counts from
    # fewest[t] upwards, and are stored from first[t] to first[t + 1].
    first, fewest = np.zeros(places.size + 1, np.int64), np.zeros(places.size, np.int64)
    excess, origin = np.empty(most_states), np.empty(most_states, np.int32)
    best, choice = np.full(segments + 2, np.inf), np.zeros(segments + 2, np.int32)  # By count.
    first[1], excess[0] = 1, 0.0
    for t in range(1, places.size):
        low, high, earliest = segments + 1, 0, 0
        mass = mean = total = 0.0
        for s in range(t - 1, -1, -1):
            if places[s] < earliest:
                break
            change = means[s] - mean
            total += squares[s] + change**2 * mass * masses[s] / (mass + masses[s])
            mass += masses[s]
            mean += change * masses[s] / mass
            added = costs[s] + total + penalty - costs[t]
            is_long = places[t] - places[s] >= min_size or (is_edge[s] and is_edge[t])
            if is_long and added <= slacks[t]:
                for state in range(first[s], first[s + 1]):
                    count, new = fewest[s] + state - first[s] + 1, excess[state] + added
                    if count <= segments and new <= slacks[t] and new < best[count]:
                        best[count], choice[count] = new, s
                        low, high = min(low, count), max(high, count)
                budget -= first[s + 1] - first[s]
            budget -= 1
            if is_edge[s]:
                break
            if added - penalty > slacks[t]:  # A segment that could be split at s costs still more.
                earliest = max(earliest, places[s] - min_size + 1)
        fewest[t], first[t + 1] = low, first[t] + max(high + 1 - low, 0)
        if budget < 0 or first[t + 1] > most_states:
            return places[:0], np.nan
        for count in range(low, high + 1):
            state = first[t] + count - low
            excess[state], origin[state], best[count] = best[count], choice[count], np.inf

    t = places.size - 1
    state = first[t] + segments - fewest[t]
    if not first[t] <= state < first[t + 1] or excess[state] == np.inf:
        return places[:0], np.inf
    ends = np.empty(segments, np.int64)
    for count in range(segments, 0, -1):
        ends[count - 1] = places[t]
        t = origin[first[t] + count - fewest[t]]
    return ends, excess[state]


@kernel
def lines_against_steps(
    values: Floats, bounds: Ints, weights: Floats, groups: Ints, breaks: int
) -> tuple[Floats, Floats]:
    """Fit one least-squares line to each run of so many `breaks` within a group.

    The segments of `values` lie between successive `bounds`. `weights` holds the weight of each
    segment's points, and `groups` its group. There are two results for each run: the weighted sum
    of squares that the line explains less that which the steps do, and the mean square of the
    run's jumps times its mean weight.
    """
    count = bounds.size - 1
    # Of each segment: its weight, its mean time and value, and its own sums Σw·t·y and Σw·t²,
    # with the time t counted from its centre.
    masses, centres, means = np.empty(count), np.empty(count), np.empty(count)
    products, squares = np.empty(count), np.empty(count)
    for i in range(count):
        size, total, product = float(bounds[i + 1] - bounds[i]), 0.0, 0.0
        time = (1 - size) / 2
        for value in values[bounds[i] : bounds[i + 1]]:
            total += value
            product += time * value
            time += 1
        masses[i], means[i] = weights[i] * size, total / size
        centres[i] = (bounds[i] + bounds[i + 1] - 1) / 2
        products[i], squares[i] = weights[i] * product, masses[i] * (size**2 - 1) / 12

    gains, jumps, runs = np.empty(count), np.empty(count), 0
    for first in range(count - breaks):
        last = first + breaks
        if groups[first] != groups[last]:
            continue
        mass = time_sum = value_sum = 0.0
        for i in range(first, last + 1):
            mass += masses[i]
            time_sum += masses[i] * centres[i]
            value_sum += masses[i] * means[i]
        product = square = by_steps = jump_squares = 0.0
        for i in range(first, last + 1):
            time, level = centres[i] - time_sum / mass, means[i] - value_sum / mass
            product += products[i] + masses[i] * time * level
            square += squares[i] + masses[i] * time**2
            by_steps += masses[i] * level**2
        for i in range(first, last):
            jump_squares += (means[i + 1] - means[i]) ** 2
        gains[runs] = product**2 / square - by_steps
        jumps[runs] = jump_squares / breaks * mass / (bounds[last + 1] - bounds[first])
        runs += 1
    return gains[:runs], jumps[:runs]
