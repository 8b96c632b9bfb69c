"""From the finds of a scan to whole bumps."""

import numpy as np

from posir_cli.arrays import Box
from posir_cli.regions.extremes import DIP, Search


def _is_find(search: Search, start: int, end: int) -> bool:
    box, guarantee = ((start,), (end,)), search.guarantee
    return bool(guarantee.holds(np.array([box]))[0]) and search.strength(box) > guarantee.q


def joined(search: Search, finds: list[Box]) -> list[Box]:
    """Return the `finds` on a line, strongest first, with neighbours joined.

    A greedy search takes the top of a bump, and then its flanks. Two finds of one sign join if the
    mean does not dip between them, and if the whole is a find too.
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
