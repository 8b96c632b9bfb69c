"""Merging neighbours until each segment has an interval and each breakpoint is significant."""

import heapq
from collections.abc import Callable, Sequence

import numpy as np

from posir_cli.arrays import Ints
from posir_cli.methods.guarantee import Guarantee
from posir_cli.model.signal import Signal, mean_of

Key = tuple[float, ...]


class _Chain:
    """Segments linked to their neighbours. A breakpoint goes by the segment on its right."""

    def __init__(self, signal: Signal, points: Ints, pairs: Sequence[tuple[int, int]]):
        self.points: list[list[int]] = points.tolist()
        self.sizes = [end - start for start, end in self.points]
        self.means = [mean_of(signal.z[a:b]) if b > a else 0.0 for a, b in self.points]
        self.after = dict(pairs)
        self.before = {right: left for left, right in pairs}

    def gap(self, left: int, right: int) -> float:
        return abs(self.means[left] - self.means[right])

    def merge_while(self, key: Callable[[int, int], Key | None]) -> None:
        """Remove the breakpoint of least `key(left, right)`, while any has one."""

        def rank(right: int | None) -> tuple[Key, int] | None:
            if right not in self.before:
                return None
            value = key(self.before[right], right)
            return None if value is None else (value, right)

        heap = sorted(filter(None, map(rank, self.before)))
        while heap:
            entry = heapq.heappop(heap)
            if entry == rank(entry[1]):
                left = self._merge(entry[1])
                for fresh in filter(None, (rank(left), rank(self.after.get(left)))):
                    heapq.heappush(heap, fresh)

    def _merge(self, right: int) -> int:
        left = self.before.pop(right)
        self.points[left][1] = self.points[right][1]
        self.sizes[left] += self.sizes[right]
        share = self.sizes[right] / max(1, self.sizes[left])
        self.means[left] += share * (self.means[right] - self.means[left])
        del self.after[left]
        if right in self.after:
            self.after[left] = self.after.pop(right)
            self.before[self.after[left]] = left
        return left


def surviving(
    signal: Signal, points: Ints, pairs: Sequence[tuple[int, int]], guarantee: Guarantee
) -> list[int]:
    """The segments, given as spans of `points`, that still start at a breakpoint after pruning.

    The shortest segment goes first, to the neighbour that raises the sum of squares least.
    """
    chain = _Chain(signal, points, pairs)

    def too_short(left: int, right: int) -> Key | None:
        one, other = chain.sizes[left], chain.sizes[right]
        cost = one * other / max(1, one + other) * chain.gap(left, right) ** 2
        return (min(one, other), cost) if min(one, other) < guarantee.eligible.lengths[0] else None

    def too_weak(left: int, right: int) -> Key | None:
        boxes = np.array([chain.points[left], chain.points[right]])[:, :, None]
        margins = guarantee.ruler.margins(boxes)
        gap = chain.gap(left, right) * signal.scale
        strength = float((margins[:1] + margins[1:]).statistic(gap)[0])
        return (strength,) if strength <= guarantee.q else None

    chain.merge_while(too_short)
    chain.merge_while(too_weak)
    return sorted(chain.before)
