"""Intervals of significance: stretches that each hold two disjoint confidence intervals."""

import numpy as np

from posir_cli import parallel
from posir_cli.arrays import Floats, Ints
from posir_cli.numerics.sums import tiered_sums
from posir_cli.progress import Advance
from posir_cli.regions.intervals.scales import Scales, long_enough, penalty

# Lengths grow by one part in so many. A region then has a neighbour in the family whose interval
# is within 6% as narrow, and a million points have a hundred lengths.
_STEP = 8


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
    from posir_cli.regions.intervals.kernels.multiscale import (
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
