"""What a scan of a line adds to the exact search: a margin about the level, and a find's parts."""

import itertools
import math

import numpy as np

from posir_cli.arrays import Box, Floats, Ints
from posir_cli.core.guarantee import Guarantee, standardised
from posir_cli.core.intervals import MinChange
from posir_cli.core.signals.signal import Signal
from posir_cli.regions.extremes import Search

_GROWTH = 1.3  # From one length of window to the next.
_SHIFTS = 4  # Windows that start within the length of one.
_AT_ONCE = 1 << 15  # Regions. With replicates, each takes a number per sample.


def strongest_beyond(
    signal: Signal, guarantee: Guarantee, level: float, least: MinChange, areas: Ints
) -> Box:
    """Return the region in the one of `areas` whose mean is most surely over `least` from `level`.

    The exact scan knows no margin. So this takes the best of overlapping windows of all scales,
    and moves each of its ends in turn to the best place, until neither moves.
    """
    ((first, stop),) = areas[:, :, 0].tolist()
    size = stop - first
    weights = np.ones(size) if signal.weights is None else signal.weights[first:stop]
    totals = np.append(0, weights.cumsum())
    sums = np.append(0, (weights * signal.z[first:stop]).cumsum())

    def strengths(spans: Ints) -> Floats:
        starts, ends = spans.T
        # A very light region may vanish in the totals, and then has no mean here.
        with np.errstate(divide="ignore", invalid="ignore"):
            means = (sums[ends] - sums[starts]) / (totals[ends] - totals[starts])
        gaps = least.beyond(level, signal.centre + signal.scale * means)
        boxes, found = first + spans[:, :, None], np.full(len(spans), -np.inf)
        counts = np.isfinite(gaps) & (gaps > 0) & guarantee.holds(boxes)
        if counts.any():
            found[counts] = guarantee.margins(boxes[counts]).statistic(gaps[counts])
        return found

    def best_of(starts: Ints | int, ends: Ints | int) -> tuple[float, int, int]:
        spans = np.column_stack(np.broadcast_arrays(starts, ends))
        parts = np.array_split(spans, len(spans) // _AT_ONCE + 1)
        found = np.concatenate([strengths(part) for part in parts])
        start, end = spans[found.argmax()].tolist()
        return float(found.max()), start, end

    best = (-math.inf, 0, size)
    lengths = np.geomspace(1, size, math.ceil(math.log(size, _GROWTH)) + 1).round().astype(int)
    for length in np.unique(lengths).tolist():
        starts = np.append(np.arange(0, size - length, max(length // _SHIFTS, 1)), size - length)
        if (window := best_of(starts, starts + length))[0] > best[0]:
            best = window
    while True:
        _, start, _ = best_of(np.arange(best[2]), best[2])
        moved = best_of(start, np.arange(start + 1, size + 1))
        if moved[0] <= best[0]:
            return (first + best[1],), (first + best[2],)
        best = moved


def parts_of(search: Search, find: Box) -> list[Box]:
    """Return the parts of a `find` that are finds too, once it is cut at each sure step."""
    parts, uncut = [], [find]
    while uncut:
        box = uncut.pop()
        if len(pieces := _cut(search, box)) > 1:
            uncut += pieces
        elif search.strength(box) > search.guarantee.q:
            parts.append(box)
    return parts or [find]


def _cut(search: Search, box: Box) -> list[Box]:
    """Cut `box` around the region that lies farthest from its mean, where that ends in a step."""
    signal, guarantee = search.signal, search.guarantee
    (first,), (stop,) = box
    own_level = standardised(signal, signal.mean(box))
    (start,), (end,) = guarantee.errors.strongest(own_level, np.array([box]))
    bounds = sorted({first, start, end, stop})
    while True:
        pieces: list[Box] = [((a,), (b,)) for a, b in itertools.pairwise(bounds)]
        steps = [_step(search, *pair) for pair in itertools.pairwise(pieces)]
        if all(step > 0 for step in steps):
            return pieces
        del bounds[1 + int(np.argmin(steps))]


def _step(search: Search, left: Box, right: Box) -> float:
    """Return the room between the intervals of two neighbours. It is above 0 only at a step.

    On a smooth slope they may be disjoint too. So a step must also fit the points around the cut,
    as far as the shorter neighbour reaches, better than a straight line does.
    """
    signal, guarantee, both = search.signal, search.guarantee, np.array([left, right])
    if not guarantee.holds(both).all():
        return -math.inf
    difference = signal.mean(right) - signal.mean(left)
    room = abs(difference) - float(guarantee.half_widths(both).sum())
    (at,), reach = right[0], int(np.diff(both[:, :, 0]).min())
    around, slope = signal.z[at - reach : at + reach], np.arange(-reach, reach) + 0.5
    as_step, as_slope = (
        np.sign(difference) * (around @ shape) / np.linalg.norm(shape)
        for shape in (np.sign(slope), slope)
    )
    return room if as_step >= as_slope else min(room, 0.0)
