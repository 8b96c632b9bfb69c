"""From the finds of a scan to whole bumps."""

import numpy as np

from posir_cli.arrays import Box, Ints
from posir_cli.distribution.nulls import normal_score
from posir_cli.inference.extremes import DIP, Search


def widened(search: Search, finds: list[Box]) -> list[Box]:
    """Return the `finds` on a line, each with the flanks of its bump if it is then still a find.

    A flank is a run of positions that keep half of the find's height, and would each pass a test
    at α by itself. It is no longer than the find.
    """
    signal, guarantee = search.signal, search.guarantee
    spans = sorted([start, end] for (start,), (end,) in finds)

    def flank(points: Ints, height: float) -> int:
        """Return how many of `points`, from the first, belong to the bump."""
        errors = guarantee.sigmas(np.column_stack([points, points + 1])[:, :, None])
        least = np.maximum(DIP * abs(height), normal_score(guarantee.alpha) * errors)
        belongs = np.sign(height) * (signal.raw[points] - search.level) >= least
        return int(np.argmin(np.append(belongs, False)))

    for index, (start, end) in enumerate(spans):
        group = int(np.searchsorted(signal.edges, start, side="right"))
        first = max(signal.edges[group - 1], 2 * start - end, spans[index - 1][1] if index else 0)
        last = min(signal.edges[group], 2 * end - start, *(s for s, _ in spans[index + 1 :][:1]))
        height = signal.mean(((start,), (end,))) - search.level
        start -= flank(np.arange(start - 1, first - 1, -1), height)
        end += flank(np.arange(end, last), height)
        if _is_find(search, start, end):
            spans[index] = [start, end]
    return [((start,), (end,)) for start, end in spans]


def _is_find(search: Search, start: int, end: int) -> bool:
    box, guarantee = ((start,), (end,)), search.guarantee
    return bool(guarantee.holds(np.array([box]))[0]) and search.strength(box) > guarantee.q


def joined(search: Search, finds: list[Box]) -> list[Box]:
    """Return the `finds` on a line, strongest first, with neighbours joined.

    Where samples vary smoothly the strongest region is often one position, so a greedy search
    shatters a bump. Two finds of one sign join if the mean does not dip between them, and if the
    whole is a find too.
    """
    signal = search.signal

    def offset(start: int, end: int) -> float:
        return signal.mean(((start,), (end,))) - search.level

    def are_one(first: tuple[int, int], second: tuple[int, int]) -> bool:
        groups = np.searchsorted(signal.edges, [first[0], second[0]], side="right")
        sign = np.sign(offset(*first))
        lesser = min(sign * offset(*first), sign * offset(*second))
        if groups[0] != groups[1] or lesser <= 0:
            return False
        if first[1] < second[0] and sign * offset(first[1], second[0]) < DIP * lesser:
            return False
        return _is_find(search, first[0], second[1])

    spans: list[tuple[int, int]] = []
    for (start,), (end,) in sorted(finds):
        while spans and are_one(spans[-1], (start, end)):
            start = spans.pop()[0]
        spans.append((start, end))
    boxes: list[Box] = [((start,), (end,)) for start, end in spans]
    return sorted(boxes, key=lambda box: -search.strength(box))
