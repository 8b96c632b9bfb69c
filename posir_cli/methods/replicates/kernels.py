"""The largest t statistic over regions, for the data and for their rotations.

Cumulative sums come in tiers, along their first axis, as `numerics.sums` makes them. Those of the
units' influence have a column per unit. Regions fall into *classes*, each with its own K: by their
length if the variances are moderated, and else by their degrees of freedom.
"""

from typing import NamedTuple

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.numerics.jit import inlined, kernel

DF_STEPS = 4  # Degrees of freedom are rounded down to a quarter.
MOST_DF = 500  # From here on, t is normal to within 2% in any tail that matters.
# Of a position's typical variance. A region with less has samples that agree but for rounding.
NO_SPREAD = 1e-18
# Left in each stratum, for a region to have an interval. With fewer, units tie too often.
LEAST_DF = 2.5


class Unevenness(NamedTuple):
    """The cumulative `shares` of each unit in the mean of its stratum. No rows if all are alike.

    For each stratum, `stops` has the end of its units, `spreads` what it adds to the variance of
    the estimate times their number, and `lost` the degrees of freedom that the model takes.
    `efficiency` turns Welch's degrees of freedom into the design's own.
    """

    shares: Floats
    stops: Ints
    spreads: Floats
    lost: Floats
    efficiency: float


class Moderation(NamedTuple):
    """The `classes` of regions, by length. No entries if the variances are not moderated.

    The variance of a region's sum is `kept` times its own, plus `borrowed` times its rise in the
    tiered sums `expected`. Both factors are by class.
    """

    classes: Ints
    kept: Floats
    borrowed: Floats
    expected: Floats


@inlined
def _between(sums: Floats, start: int, end: int) -> float:
    total = 0.0
    for tier in range(sums.shape[1]):
        total += sums[end, tier] - sums[start, tier]
    return total


@inlined
def _squares(sums: Floats, start: int, end: int, first: int, stop: int) -> float:
    total = 0.0
    for unit in range(first, stop):
        total += (sums[end, unit] - sums[start, unit]) ** 2
    return total


@inlined
def _tiered_squares(sums: Floats, start: int, end: int) -> float:
    total = 0.0
    for unit in range(sums.shape[2]):
        own = 0.0
        for tier in range(len(sums)):
            own += sums[tier, end, unit] - sums[tier, start, unit]
        total += own * own
    return total


@inlined
def _df_class(uneven: Unevenness, start: int, end: int) -> int:
    """Return the degrees of freedom in `DF_STEPS`, or 0 if too few units count.

    A stratum counts for Kish's effective number of units. Its spread is that over the whole
    signal: a region's own is too noisy to set its df.
    """
    variance, uncertainty, first = 0.0, 0.0, 0
    for stratum, stop in enumerate(uneven.stops):
        total = 0.0
        for unit in range(first, stop):
            total += uneven.shares[end, unit] - uneven.shares[start, unit]
        effective = total * total / _squares(uneven.shares, start, end, first, stop)
        df, own = effective - uneven.lost[stratum], uneven.spreads[stratum] / effective
        if not df >= LEAST_DF:
            return 0
        variance, uncertainty, first = variance + own, uncertainty + own * own / df, stop
    return int(min(uneven.efficiency * variance**2 / uncertainty, MOST_DF) * DF_STEPS + 1e-6)


@kernel
def df_classes(uneven: Unevenness, spans: Ints) -> Ints:
    """Return `_df_class` for each of `spans`."""
    classes = np.empty(len(spans), np.int64)
    for index in range(len(spans)):
        classes[index] = _df_class(uneven, spans[index, 0], spans[index, 1])
    return classes


@kernel
def raise_best(
    totals: Floats,
    weights: Floats,
    level: float,
    sums: Floats,
    uneven: Unevenness,
    moderation: Moderation,
    floors: Floats,
    critical: Floats,
    blocks: Ints,
    best: Floats,
    places: Ints,
) -> None:
    """Raise `best`, the largest t² in each class, and keep its region in `places`.

    Entry 0 is instead the largest fall in the sum of squares, among the regions whose t² exceeds
    the `critical` one of their class.

    `totals` and `weights` are the cumulative sums of weight × estimate and of weight, and `level`
    is the mean under test. A row of `blocks` is a set of regions: the first and the last start, the
    first and the last end, the least and the greatest length, and a stride. A typical position has
    the variance 1. `floors` holds the least variance of a mean, for the lengths that have one.
    """
    ordinary = sums[0]
    for first, last, first_end, last_end, least, most, stride in blocks:
        for start in range(first, last + 1, stride):
            for end in range(
                max(start + least, first_end), min(start + most, last_end) + 1, stride
            ):
                weight, own = weights[end] - weights[start], 1
                if len(sums) == 1:
                    variance = _squares(ordinary, start, end, 0, ordinary.shape[1])
                else:
                    variance = _tiered_squares(sums, start, end)
                if moderation.classes.size:
                    own = moderation.classes[end - start]
                    variance *= moderation.kept[own]
                    variance += moderation.borrowed[own] * _between(moderation.expected, start, end)
                elif len(uneven.shares):
                    own = _df_class(uneven, start, end)
                if own == 0:
                    continue
                if variance <= NO_SPREAD * weight * weight:
                    variance = weight * weight
                if end - start < floors.size:
                    variance = max(variance, floors[end - start] * weight * weight)
                square = (_between(totals, start, end) - level * weight) ** 2
                if square > best[own] * variance:
                    best[own] = square / variance
                    places[own, 0], places[own, 1] = start, end
                if square > critical[own] * variance and square > best[0] * weight:
                    best[0] = square / weight
                    places[0, 0], places[0, 1] = start, end


@kernel
def rotated_maxima(sums: Floats, spans: Ints, levels: Ints, turns: Floats) -> Floats:
    """Return the largest share of a region's sum of squares that lies along each of `turns`.

    `sums` are cumulative, in one tier, and `turns` are columns of length 1. Regions lie within
    `spans`. A row of `levels` is a stride, and the fewest and the most strides in a region.
    """
    dimensions, draws = turns.shape
    maxima = np.zeros(draws)
    for stride, fewest, most in levels:
        ring = np.zeros((most + 1, draws))  # The projections, at the last so many strides.
        for origin, limit in spans:
            for step in range((limit - origin) // stride + 1):
                end, at_end = origin + step * stride, ring[step % (most + 1)]
                at_end[:] = 0
                for dimension in range(dimensions):
                    term = sums[end, dimension]
                    for draw in range(draws):
                        at_end[draw] += term * turns[dimension, draw]
                for length in range(fewest, min(most, step) + 1):
                    start, at_start = end - length * stride, ring[(step - length) % (most + 1)]
                    whole = _squares(sums, start, end, 0, dimensions)
                    if whole <= NO_SPREAD * (end - start) ** 2:
                        continue
                    inverse = 1 / whole
                    for draw in range(draws):
                        share = (at_end[draw] - at_start[draw]) ** 2 * inverse
                        maxima[draw] = share if share > maxima[draw] else maxima[draw]
    return maxima


@kernel
def maximal_runs(scores: Floats, edges: Ints) -> Ints:
    """Return the spans, within `edges`, whose sum of `scores` no part and no extension improves.

    They are the maximal scoring subsequences of Ruzzo and Tompa (1999), found in linear time.
    """
    spans = np.empty((scores.size, 2), np.int64)
    sums = np.empty((scores.size, 2))  # The running sum at the start and the end of each span.
    lower = np.empty(scores.size, np.int64)  # The last earlier span that starts at a lower sum.
    count = 0
    for group in range(edges.size - 1):
        first, total = count, 0.0
        for point in range(edges[group], edges[group + 1]):
            start, low = point, total
            total += scores[point]
            if scores[point] <= 0:
                continue
            rival = count - 1
            while True:
                while rival >= first and sums[rival, 0] >= low:
                    rival = lower[rival]
                if rival < first or sums[rival, 1] >= total:
                    break
                start, low, count, rival = spans[rival, 0], sums[rival, 0], rival, lower[rival]
            spans[count, 0], spans[count, 1], lower[count] = start, point + 1, rival
            sums[count, 0], sums[count, 1] = low, total
            count += 1
    return spans[:count].copy()
