"""The compiled loops over pairs of adjacent windows: Allan variances, and contrasts at splits.

`variance.py` and `contrasts.py` say what these are for. Cumulative sums come as columns that add
up: see `numerics.sums`. The callers bring the arrays to fill, which halves the time to compile.
"""

import math
from typing import Any

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.numerics.jit import inlined, kernel, summing

SHIFTS = 4  # Pairs of windows start so many times in a window's length. More would add little.
MOST_PAIRS = 1 << 15  # At one length. They place A within 1%.
ROUNDING = 1e-6  # Standard errors. A smaller contrast is 0.
SHORT = 32  # Points in two windows. Over so few, a slow wave does not move as a step does.
SCATTER = 2_654_435_761  # A prime. Its multiples choose pivots that follow no pattern of the data.

unsigned = np.uint64  # Spares compiled code the check for a negative index.


@inlined
def _between(sums: Floats, i: int, j: int) -> float:
    total = sums[unsigned(j), 0] - sums[unsigned(i), 0]
    for tier in range(1, sums.shape[1]):
        total += sums[unsigned(j), tier] - sums[unsigned(i), tier]
    return total


@inlined
def _median(values: Floats, spare: Floats) -> float:
    """Each round keeps, in `spare`, the values on the middle's side of a pivot."""
    count = len(values)
    # The middle two have the ranks `rank` and `rank + gap`. Each is NaN until it was a pivot.
    rank, gap, lower, upper = (count - 1) // 2, 1 - count % 2, math.nan, math.nan
    while count and math.isnan(lower + upper):
        pivot, below, up_to = values[SCATTER % count], 0, 0
        for i in range(count):
            below += values[i] < pivot
            up_to += values[i] <= pivot
        lower = pivot if below <= rank < up_to else lower
        upper = pivot if below <= rank + gap < up_to else upper
        side, kept = -1.0 if rank < below else 1.0, 0
        for i in range(count):
            value = spare[unsigned(kept)] = values[i]
            kept += side * value > side * pivot
        values, count, rank = spare, kept, rank if rank < below else rank - up_to
    return (lower + upper) / 2


@summing
def _standardise(contrasts: Floats, variances: Floats) -> float:
    """Divide `contrasts` by their standard errors, and return their Geary's ratio."""
    sizes = squares = 0.0
    for i in range(len(contrasts)):
        contrasts[i] /= math.sqrt(variances[i])
        sizes, squares = sizes + abs(contrasts[i]), squares + contrasts[i] ** 2
    return sizes / math.sqrt(squares * len(contrasts))


@summing
def _huber_variance(squares: Floats, capped_mean: float) -> float:
    """The s² at which `squares`, capped at s², have the mean `capped_mean` s².

    Solving for the squares that one s² caps gives a smaller one, until no more are capped.
    """
    variance = math.inf
    while True:
        total, capped = 0.0, 0
        for i in range(len(squares)):
            total += squares[i] if squares[i] <= variance else 0.0
            capped += squares[i] > variance
        smaller = total / (capped_mean * len(squares) - capped)
        if not smaller < variance:
            return variance
        variance = smaller


@kernel
def allan_variances(
    sums: Floats,
    variance_sums: Floats,
    bounds: Ints,
    enough: int,
    capped_mean: float,
    contrasts: Floats,
    spare: Floats,
    measures: Floats,
) -> None:
    """Measure the pairs of windows that cross none of `bounds`, at the lengths 2, 4, 8, …

    Each length has a column of `measures`: the Allan variance, how many disjoint pairs it rests on,
    and Geary's ratio of the contrasts. A drift is taken off if they are over `enough`. `contrasts`
    and `spare` are room for a number per point.
    """
    for index in range(measures.shape[1]):
        length, count, stretches = 2 << index, 0, 0
        stride = max(length // SHIFTS, bounds[-1] // MOST_PAIRS | 1)
        for at in range(bounds.size - 1):
            stretches += bounds[at + 1] - bounds[at] >= 2 * length
            for split in range(bounds[at] + length, bounds[at + 1] - length + 1, stride):
                start, end = split - length, split + length
                contrast = _between(sums, split, end) - _between(sums, start, split)
                contrasts[unsigned(count)] = contrast
                spare[unsigned(count)] = _between(variance_sums, start, end)
                count += 1
        ratio = _standardise(contrasts[:count], spare)
        pairs, drift = min(count * stride / (2 * length) + stretches / 2, float(count)), 0.0
        if pairs > enough:  # With fewer, it may be a slow wave.
            drift = _median(contrasts[:count], spare) * (1 - (enough / pairs) ** 2)
        # Values that repeat give contrasts of 0, among which all others would pass for outliers.
        moved = 0
        for i in range(count):
            spare[unsigned(moved)] = (contrasts[i] - drift) ** 2
            moved += abs(contrasts[i] - drift) > ROUNDING
        variance = _huber_variance(spare[:moved], capped_mean)
        measures[0, index] = variance * moved / count if moved else 1.0
        measures[1, index], measures[2, index] = pairs, ratio


@inlined
def _window(line: Any, i: int, j: int) -> tuple[float, float]:
    """The mean from i to j and its variance, as `Windows` defines them."""
    sums, weight_sums, variance_sums, difference_sums, unit = line
    weight = _between(weight_sums, i, j) if len(weight_sums) else float(j - i)
    own = _between(difference_sums, i, j - 1) * (j - i) / (j - i - 1)
    variance = max(_between(variance_sums, i, j), own) * (unit / weight) ** 2
    return _between(sums, i, j) / weight * unit, variance


@kernel
def contrasts_at(
    line: Any,
    triples: Ints,
    shortest: int,
    filling: int,
    pairs: Ints,
    factors: Floats,
    margins: Ints,
    slack: float,
    only_strongest: bool,
    places: Ints,
    measures: Floats,
) -> int:
    """Fill `places` and `measures` with the columns of `Contrasts`, and return how many there are.

    That may be more than they hold. `pairs` are the lengths of two windows, by rising left one, and
    `factors` their A. A window has `shortest` points or, if it fills its room, at least `filling`.
    See `StepTest.strongest` for the other arguments.
    """
    n, count = len(line[0]) - 1, 0
    for owner in range(len(triples)):
        first, split, last = triples[owner, 0], triples[owner, 1], triples[owner, 2]
        best, earlier = -math.inf, count
        for pair in range(len(pairs)):
            left, right = pairs[pair, 0], pairs[pair, 1]
            if left > split - first:
                break
            if left < min(shortest, max(split - first, filling)):
                continue
            if not min(shortest, max(last - split, filling)) <= right <= last - split:
                continue
            before, of_before = _window(line, split - left, split)
            after, of_after = _window(line, split, split + right)
            error = math.sqrt((of_before + of_after) * factors[pair])
            extent = min(left + right + margins[owner], n)
            penalty = math.sqrt(2 + 2 * math.log(extent / (left + right)))
            penalty -= slack * (left + right <= SHORT)
            if only_strongest:
                statistic = abs(after - before) / error - penalty
                if not statistic > best:
                    continue
                best, count = statistic, earlier
            if count < places.shape[1]:
                places[0, count], places[1, count] = owner, split - left
                places[2, count], places[3, count] = split, split + right
                measures[0, count], measures[1, count] = before, after
                measures[2, count], measures[3, count] = error, penalty
            count += 1
    return count
