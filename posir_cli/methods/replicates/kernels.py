"""The largest t statistic over regions, for the data and for their rotations.

`sums` are the cumulative sums of the samples' influence, with a column per sample: those before
`split` are the first arm. A row of `levels` is a stride, and the fewest and the most strides in a
region. `spans` are the stretches that regions lie within.
"""

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.numerics.jit import inlined, kernel

DF_STEPS = 4  # Degrees of freedom are rounded down to a quarter.
MOST_DF = 500  # From here on, t is normal to within 2% in any tail that matters.
# Of a position's typical variance. A region with less has samples that agree but for rounding.
NO_SPREAD = 1e-18
# Effective samples in each arm, for a region to have an interval. Fewer tie too often.
LEAST_EFFECTIVE = 3.5


@inlined
def _squares(sums: Floats, start: int, end: int, first: int, stop: int) -> float:
    total = 0.0
    for sample in range(first, stop):
        total += (sums[end, sample] - sums[start, sample]) ** 2
    return total


@inlined
def _df_class(shares: Floats, split: int, spreads: Floats, start: int, end: int) -> int:
    """Return Welch's degrees of freedom in `DF_STEPS`, or 0 if too few samples count.

    An arm counts for Kish's effective number of samples. `spreads` are the arms' variances
    between samples over the whole signal: a region's own are too noisy to set its df.
    """
    variance, uncertainty = 0.0, 0.0
    for arm in range(spreads.size):
        first, stop = (0, split) if arm == 0 else (split, shares.shape[1])
        total = 0.0
        for sample in range(first, stop):
            total += shares[end, sample] - shares[start, sample]
        effective = total * total / _squares(shares, start, end, first, stop)
        if not effective >= LEAST_EFFECTIVE:
            return 0
        variance += spreads[arm] / effective
        uncertainty += (spreads[arm] / effective) ** 2 / (effective - 1)
    return int(min(variance * variance / uncertainty, MOST_DF) * DF_STEPS + 1e-6)


@kernel
def df_classes(shares: Floats, split: int, spreads: Floats, spans: Ints) -> Ints:
    """Return `_df_class` for each of `spans`. `shares` are cumulative, as `sums` are."""
    classes = np.empty(len(spans), np.int64)
    for index in range(len(spans)):
        classes[index] = _df_class(shares, split, spreads, spans[index, 0], spans[index, 1])
    return classes


@kernel
def raise_best(
    totals: Floats,
    weights: Floats,
    level: float,
    sums: Floats,
    shares: Floats,
    split: int,
    spreads: Floats,
    critical: Floats,
    blocks: Ints,
    best: Floats,
    places: Ints,
) -> None:
    """Raise `best`, the largest t² in each class of df, and keep its region in `places`.

    Entry 0 is instead the largest fall in the sum of squares, among the regions whose t² exceeds
    the `critical` one of their class.

    `totals` and `weights` are the cumulative sums of weight × estimate and of weight, and `level`
    is the mean under test. With no rows of `shares`, every region is of class 1. A row of `blocks`
    is a set of regions: the first and the last start, the first and the last end, the least and
    the greatest length, and a stride. A typical position has the variance 1.
    """
    for first, last, first_end, last_end, least, most, stride in blocks:
        for start in range(first, last + 1, stride):
            for end in range(
                max(start + least, first_end), min(start + most, last_end) + 1, stride
            ):
                weight = weights[end] - weights[start]
                variance = _squares(sums, start, end, 0, sums.shape[1])
                if variance <= NO_SPREAD * weight * weight:
                    variance = weight * weight
                square = (totals[end] - totals[start] - level * weight) ** 2
                own = _df_class(shares, split, spreads, start, end) if len(shares) else 1
                if own == 0:
                    continue
                if square > best[own] * variance:
                    best[own] = square / variance
                    places[own, 0], places[own, 1] = start, end
                if square > critical[own] * variance and square > best[0] * weight:
                    best[0] = square / weight
                    places[0, 0], places[0, 1] = start, end


@kernel
def rotated_maxima(sums: Floats, split: int, spans: Ints, levels: Ints, turns: Floats) -> Floats:
    """Return the largest t² over regions, for each column of `turns`.

    Within an arm of m samples, a column sums to 0 and has the squared length m - 1. The part of a
    region's residuals along it stands for the error of the mean, and the other m - 2 for residuals.
    """
    samples, draws = turns.shape
    first_scale, second_scale = 1 / (split - 2), 1 / max(samples - split - 2, 1)
    maxima = np.zeros(draws)
    for stride, fewest, most in levels:
        # The projections of the cumulative sums, at the last so many strides.
        first_ring, second_ring = np.zeros((most + 1, draws)), np.zeros((most + 1, draws))
        for origin, limit in spans:
            for step in range((limit - origin) // stride + 1):
                end = origin + step * stride
                first_end, second_end = (
                    first_ring[step % (most + 1)],
                    second_ring[step % (most + 1)],
                )
                first_end[:] = 0
                second_end[:] = 0
                for sample in range(samples):
                    into, term = first_end if sample < split else second_end, sums[end, sample]
                    for draw in range(draws):
                        into[draw] += term * turns[sample, draw]
                for length in range(fewest, min(most, step) + 1):
                    start, slot = end - length * stride, (step - length) % (most + 1)
                    first = _squares(sums, start, end, 0, split)
                    second = _squares(sums, start, end, split, samples)
                    if first + second <= NO_SPREAD * (end - start) ** 2:
                        continue
                    whole = first * (1 + first_scale) + second * (1 + second_scale)
                    first_start, second_start = first_ring[slot], second_ring[slot]
                    for draw in range(draws):
                        one = first_end[draw] - first_start[draw]
                        other = second_end[draw] - second_start[draw]
                        rest = whole - one * one * first_scale - other * other * second_scale
                        square = (one + other) ** 2 / rest
                        maxima[draw] = square if square > maxima[draw] else maxima[draw]
    return maxima
