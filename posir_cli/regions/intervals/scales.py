"""Scans of a line, whose intervals may differ in variance, in penalty or in both."""

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from posir_cli import parallel
from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.numerics.sums import between, tiered_sums
from posir_cli.progress import Advance

_ROUNDING = 1e-9  # Relative. A sum of weights that falls this short of a length has reached it.
# A lighter point counts as this long. Its penalty is then no smaller than a run of 10⁶ points
# can need, and its length does not vanish beside ten million others.
_SHORTEST = 1e-6

# Lengths grow by one part in so many. A region then has a neighbour in the family whose interval
# is within 6% as narrow, and a million points have a hundred lengths.
_STEP = 8


def penalty(lengths: ArrayLike, total: float | Ints) -> Floats:
    """√(2 log(e n / L)), which evens out the lengths (Dümbgen and Spokoiny 2001)."""
    return np.sqrt(2 + 2 * np.log(total / np.asarray(lengths)))


def cumulative_weight_of(n: int, weights: Floats | None = None) -> Floats:
    """The length before each point: their count, or their weight in units of the mean weight."""
    if weights is None:
        return np.arange(n + 1.0)
    return np.append(0.0, np.cumsum(np.maximum(weights, _SHORTEST)))


def long_enough(least: int) -> float:
    """The weight that makes an interval eligible. One point is, whatever its weight."""
    return least * (1 - _ROUNDING) if least > 1 else 0.0


@dataclass(frozen=True)
class Scales:
    """What the sum over each interval is measured against.

    `variance_sums` holds the cumulative local variances of the points, and `difference_sums` those
    that the first differences show, if they count. An interval's local variance is multiplied by
    the entry of `by_length` for its number of points, or by the last. Those must not fall. What its
    differences show beyond that is an outlier's, which no wave spreads: it gets the first entry.
    `unit` is the least standard deviation of a point.
    """

    cumulative_weight: Floats
    least: int
    multiscale: bool
    unit: float
    variance_sums: Floats
    difference_sums: Floats
    by_length: Floats = field(default_factory=lambda: np.ones(1))

    @classmethod
    def even(cls, n: int, least: int, multiscale: bool, weights: Floats | None = None) -> "Scales":
        """For sums of weight × value, where a value has the variance 1 / weight."""
        cumulative_weight, smallest = (
            cumulative_weight_of(n, weights),
            1.0 if weights is None else float(weights.min()),
        )
        variance_sums = (
            cumulative_weight[:, None] if weights is None else tiered_sums(weights, smallest)
        )
        return cls(
            cumulative_weight,
            least,
            multiscale,
            math.sqrt(smallest),
            variance_sums,
            np.empty((n, 0)),
        )

    def eligible(self, starts: Ints, ends: Ints) -> Bools:
        return (ends > starts) & (
            self.cumulative_weight[ends] - self.cumulative_weight[starts] >= long_enough(self.least)
        )

    def variances(self, starts: Ints, ends: Ints) -> Floats:
        """Return the variance of the sum over each interval."""
        points, local = ends - starts, between(self.variance_sums, starts, ends)
        variances = local * self.by_length.take(points, mode="clip")
        if not self.difference_sums.size:
            return variances
        own = between(self.difference_sums, starts, ends - 1) * points / np.maximum(points - 1, 1)
        return variances + np.maximum(own - local, 0) * self.by_length[0]

    def penalties(self, starts: Ints, ends: Ints) -> Floats:
        if not self.multiscale:
            return np.zeros(starts.shape)
        return penalty(
            self.cumulative_weight[ends] - self.cumulative_weight[starts],
            self.cumulative_weight[-1],
        )

    def best(self, terms: Floats, spans: Ints, first: int = 0) -> tuple[float, int, int]:
        """The largest |sum of terms| / √variance - penalty within a span, its start and its end.

        `terms` start at the point `first`, and cover the spans.
        """
        from posir_cli.regions.intervals.scales_kernels import room_to_scan, scan_scaled

        part, sums = slice(first, first + terms.size + 1), tiered_sums(terms, self.unit)
        value, start, end = scan_scaled(
            sums,
            self.variance_sums[part],
            self.difference_sums[part],
            self.by_length,
            self.cumulative_weight[part],
            long_enough(self.least),
            self.cumulative_weight[-1] if self.multiscale else 0.0,
            np.ascontiguousarray(spans - first),
            self._least_variance,
            room_to_scan(sums),
        )
        return value, start + first, end + first

    @cached_property
    def _least_variance(self) -> float:
        """A lower bound for the variance of the sum over an eligible interval."""
        heaviest = (self.cumulative_weight[1:] - self.cumulative_weight[:-1]).max()
        return float(max(long_enough(self.least) / heaviest, 1) * self.unit**2 * self.by_length[0])


@lru_cache(maxsize=64)
def searched_lengths(least: int, most: int) -> Ints:
    """The lengths of the regions that stretches are built from.

    >>> searched_lengths(14, 26).tolist()
    [14, 15, 16, 18, 20, 22, 24]
    """
    lengths = [least]
    while (longer := lengths[-1] + max(1, lengths[-1] // _STEP)) <= most:
        lengths.append(longer)
    return np.array(lengths)


def intervals_of_significance(
    scales: Scales, terms: Floats, weights: Floats | None, spans: Ints, q: float, gap: float
) -> tuple[Ints, Floats]:
    """Return intervals of significance within `spans`, and the largest q at which each is one.

    They are disjoint, and chosen shortest first. `terms` are weight × value, and `weights` the
    tiered sums of the weights. Confidence intervals must lie `gap` apart.
    """
    from posir_cli.regions.intervals.scales_kernels import (
        disjoint,
        largest_significant_q,
        minimal_stretches,
    )

    n, total = terms.size, scales.cumulative_weight[-1] if scales.multiscale else 0.0
    lengths = searched_lengths(scales.least, n)
    if weights is not None:  # A few heavy points may be eligible.
        lengths = np.union1d(searched_lengths(1, scales.least), lengths)
    line = (
        tiered_sums(terms, scales.unit),
        np.empty((0, 0)) if weights is None else weights,
        scales.variance_sums,
        scales.difference_sums,
        scales.by_length,
        scales.cumulative_weight,
        long_enough(scales.least),
        total,
        lengths,
        penalty(np.minimum(lengths, total), total) if total else np.zeros(lengths.size),
    )

    def of_span(span: list[int], _: Advance) -> Ints:
        minimal = minimal_stretches(line, q, gap, *span)
        minimal = minimal[np.argsort(minimal[:, 1] - minimal[:, 0], kind="stable")]
        kept = minimal[disjoint(minimal - span[0], span[1] - span[0])]
        return kept[np.argsort(kept[:, 0])]

    stretches = np.concatenate(parallel.on_threads(of_span, spans.tolist(), lambda step: None))
    return stretches, np.array(
        [largest_significant_q(line, q, gap, *one) for one in stretches.tolist()]
    )


def best_interval(values: Floats, spans: Ints, centre: float, shortest: int) -> tuple[int, int]:
    """Return the start and end of the interval with the largest |sum of `values - centre`| / √n.

    It has n ≥ `shortest` points and lies within one of `spans`, of which one must be that long.
    """
    from posir_cli.regions.intervals.scan_kernels import locate_best

    long = np.ascontiguousarray(spans[spans[:, 1] - spans[:, 0] >= shortest])
    return locate_best(np.ascontiguousarray(values), long, float(centre), shortest)
