"""Merging neighbours until each segment has an interval and each breakpoint is significant."""

import heapq
import math
from collections.abc import Callable, Sequence

Key = tuple[float, ...]


class _Chain:
    """Segments linked to their neighbours. A breakpoint goes by the segment on its right."""

    def __init__(self, sizes: list[int], means: list[float], pairs: Sequence[tuple[int, int]]):
        self.sizes, self.means = sizes, means
        self.after = dict(pairs)
        self.before = {right: left for left, right in pairs}

    def merge_while(self, key: Callable[[int, int, float], Key | None]) -> None:
        """Remove the breakpoint of least `key(left size, right size, gap)`, while any has one."""

        def rank(right: int | None) -> tuple[Key, int] | None:
            if right not in self.before:
                return None
            left = self.before[right]
            gap = abs(self.means[left] - self.means[right])
            value = key(self.sizes[left], self.sizes[right], gap)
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
        self.sizes[left] += self.sizes[right]
        share = self.sizes[right] / max(1, self.sizes[left])
        self.means[left] += share * (self.means[right] - self.means[left])
        del self.after[left]
        if right in self.after:
            self.after[left] = self.after.pop(right)
            self.before[self.after[left]] = left
        return left


def surviving(
    sizes: list[int],
    means: list[float],
    pairs: Sequence[tuple[int, int]],
    shortest: int,
    threshold: float,
) -> list[int]:
    """The segments that still start at a breakpoint after pruning. `threshold` is K · σ̂.

    The shortest segment goes first, to the neighbour that raises the sum of squares least.
    """

    def too_short(left: int, right: int, gap: float) -> Key | None:
        cost = left * right / max(1, left + right) * gap * gap
        return (min(left, right), cost) if min(left, right) < shortest else None

    def too_weak(left: int, right: int, gap: float) -> Key | None:
        strength = gap / (1 / math.sqrt(left) + 1 / math.sqrt(right))
        return (strength,) if strength <= threshold else None

    chain = _Chain(sizes, means, pairs)
    chain.merge_while(too_short)
    chain.merge_while(too_weak)
    return sorted(chain.before)
