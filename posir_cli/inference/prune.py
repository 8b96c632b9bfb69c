"""Merging neighbours until each segment has an interval and each breakpoint is significant."""

import heapq
from collections.abc import Callable, Sequence

import numpy as np

from posir_cli.arrays import Ints
from posir_cli.methods.guarantee import Guarantee
from posir_cli.model.signal import Signal

Key = tuple[float, ...]


class _Chain:
    """Segments linked to their neighbours. A breakpoint goes by the segment on its right."""

    def __init__(self, signal: Signal, points: Ints, pairs: Sequence[tuple[int, int]]):
        self.points: list[list[int]] = points.tolist()
        self.sizes: list[float] = [end - start for start, end in self.points]
        self.means = [signal.mean(((a,), (b,)), True) if b > a else 0.0 for a, b in self.points]
        if signal.weights is not None:
            self.sizes = [float(signal.weights[start:end].sum()) for start, end in self.points]
        self.after = dict(pairs)
        self.before = {right: left for left, right in pairs}

    def boxes(self, *segments: int) -> Ints:
        return np.array([self.points[segment] for segment in segments])[:, :, None]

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
        share = self.sizes[right] / (self.sizes[left] or 1)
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
        cost = one * other / (one + other or 1) * chain.gap(left, right) ** 2
        return None if guarantee.holds(chain.boxes(left, right)).all() else (min(one, other), cost)

    def too_weak(left: int, right: int) -> Key | None:
        margins = guarantee.margins(chain.boxes(left, right))
        gap = chain.gap(left, right) * signal.scale
        strength = float((margins[:1] + margins[1:]).statistic(gap)[0])
        return (strength,) if strength <= guarantee.q else None

    chain.merge_while(too_short)
    chain.merge_while(too_weak)
    return sorted(chain.before)
