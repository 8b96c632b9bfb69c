"""Disjoint stretches of a line that each hold two disjoint intervals, shortest first."""

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.scanning.scales import Scales, long_enough, penalty
from posir_cli.scanning.sums import tiered_sums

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


def _shortest_first(candidates: Ints, n: int) -> Ints:
    """Two stretches may share an end point, as no breakpoint then lies in both."""
    taken, kept = np.zeros(n + 1, bool), []
    order = np.argsort(candidates[:, 1] - candidates[:, 0], kind="stable")
    for start, end in candidates[order].tolist():
        # What was taken is no longer than this and not inside it, so it can only cover an end.
        if not (taken[start + 1] or taken[end - 1]):
            taken[start + 1 : end] = True
            kept.append((start, end))
    return np.array(sorted(kept), np.int64).reshape(-1, 2)


def conflicts(
    scales: Scales, terms: Floats, weights: Floats | None, spans: Ints, q: float, gap: float
) -> tuple[Ints, Floats]:
    """The stretches within `spans`, and for each the largest q at which it still is one.

    `terms` are weight × value, and `weights` their tiered sums. Intervals must lie `gap` apart.
    """
    from posir_cli.kernels.multiscale import minimal_stretches, widest_conflict

    n, total = terms.size, scales.clock[-1] if scales.multiscale else 0.0
    lengths = searched_lengths(scales.least, n)
    if weights is not None:  # A few heavy points may be eligible.
        lengths = np.union1d(searched_lengths(1, scales.least), lengths)
    line = (
        tiered_sums(terms, scales.unit),
        np.empty((0, 0)) if weights is None else weights,
        scales.floor,
        scales.steps,
        (float(scales.extra), float(scales.growth)),
        scales.clock,
        long_enough(scales.least),
        total,
        lengths,
        penalty(np.minimum(lengths, total), total) if total else np.zeros(lengths.size),
    )
    minimal = [minimal_stretches(line, q, gap, first, last) for first, last in spans.tolist()]
    stretches = _shortest_first(np.concatenate(minimal), n)
    return stretches, np.array([widest_conflict(line, q, gap, *one) for one in stretches.tolist()])
