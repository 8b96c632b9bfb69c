"""Merging neighbours until each breakpoint is significant, or bounds a short, plain event."""

import heapq
from collections.abc import Callable, Sequence

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Ints
from posir_cli.core.findings import Notice, Segment
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.intervals import Intervals, MinChange
from posir_cli.core.signals.line import Line
from posir_cli.core.signals.sex import Levels
from posir_cli.plurals import counted
from posir_cli.regions.intervals.noise import IntervalNoise

Key = tuple[float, ...]
_MOST_OUTLIERS = 2  # Points in a row. A longer excursion is an event, if it is large.


class _Chain:
    """Segments linked to their neighbours. A breakpoint goes by the segment on its right."""

    def __init__(self, signal: Line, points: Ints, pairs: Sequence[tuple[int, int]]):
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

    def merge_while(self, key: Callable[[int, int], Key | None]) -> int:
        """Remove the breakpoint of least `key(left, right)`, while any has one. Counts them."""
        count = len(self.before)

        def rank(right: int | None) -> tuple[Key, int] | None:
            if right not in self.before:
                return None
            value = key(self.before[right], right)
            return None if value is None else (value, right)

        heap = sorted(filter(None, map(rank, self.before)))
        while heap:
            entry = heapq.heappop(heap)
            if entry == rank(entry[1]):
                left = self.merge(entry[1])
                for fresh in filter(None, (rank(left), rank(self.after.get(left)))):
                    heapq.heappush(heap, fresh)
        return count - len(self.before)

    def merge(self, right: int) -> int:
        """Remove the breakpoint before the segment `right`. Returns the segment that remains."""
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
    noise: IntervalNoise,
    points: Ints,
    pairs: Sequence[tuple[int, int]],
    guarantee: Guarantee,
    min_change: MinChange,
) -> tuple[list[int], list[Notice]]:
    """Return the segments that still start at a breakpoint after pruning, and a warning.

    `points` are their spans, and `pairs` the neighbours. The warning names absorbed outliers.
    A breakpoint is tested on its whole segments unless the `noise` has a test of its own.

    The shortest segment goes first, to the neighbour that raises the sum of squares least.
    """
    signal, nearest = noise.signal, noise.break_test(guarantee)
    chain = _Chain(signal, points, pairs)

    def gap(left: int, right: int) -> float:
        least = float(min_change.standardised(signal, chain.means[left]))
        return max(chain.gap(left, right) - least, 0.0) * signal.scale

    def too_short(left: int, right: int) -> Key | None:
        boxes = chain.boxes(left, right)
        if guarantee.holds(boxes).all():
            return None
        if gap(left, right) > noise.segmenter.real.reach(boxes, guarantee.alpha) * signal.scale:
            return None  # It stands far out. Nothing is claimed of it, so this needs no guarantee.
        one, other = chain.sizes[left], chain.sizes[right]
        return min(one, other), one * other / (one + other or 1) * chain.gap(left, right) ** 2

    def too_weak(left: int, right: int) -> Key | None:
        if not guarantee.holds(boxes := chain.boxes(left, right)).all():
            return None
        (first, split), (start, last) = chain.points[left], chain.points[right]
        if nearest and split == start:
            strength = float(nearest.statistics(np.array([[first, split, last]]), min_change)[0])
        else:
            margins = guarantee.margins(boxes)
            strength = float((margins[:1] + margins[1:]).statistic(gap(left, right))[0])
        return (strength,) if strength <= guarantee.q else None

    def is_outlier(segment: int) -> bool:
        """Whether it is a point or two, with no interval, between two segments that agree."""
        (start, end), sides = chain.points[segment], (chain.before, chain.after)
        if end - start > _MOST_OUTLIERS or any(segment not in side for side in sides):
            return False
        left, right = (side[segment] for side in sides)
        agree = too_short(left, right) or too_weak(left, right)
        return bool(agree) and not guarantee.holds(chain.boxes(segment))[0]

    absorbed, merged = 0, 0
    outliers: list[int] = []
    while True:  # After any merger, a segment may lie closer to its new neighbour.
        absorbed += chain.merge_while(too_short)
        if more := chain.merge_while(too_weak):
            merged += more
            continue
        before = len(chain.before)
        for segment in filter(is_outlier, sorted(chain.before)):
            outliers += range(*chain.points[segment])
            chain.merge(chain.after[chain.merge(segment)])
            absorbed, merged = absorbed + 1, merged + 1
        if len(chain.before) == before:
            break
    progress.note(
        f"Pruning absorbed {counted(absorbed, 'segment')} too short for an interval, and removed "
        f"{counted(merged, 'breakpoint that was', 'breakpoints that were')} not significant."
    )
    message = (
        f"Pruning took for outliers {signal.name_points(np.unique(outliers).astype(int))}: the "
        "signal returns to its level at once. They count in their segment."
    )
    return sorted(chain.before), [Notice("extreme_values", message)] * bool(outliers)


def lost_levels(
    line: Line, parts: Intervals, merged: Intervals, least: MinChange, level: float, own: Levels
) -> list[Notice]:
    """Return a warning if pruning hides what an interval of the `parts` showed.

    It does if the `merged` mean lies over `least` outside it, or if the part surely differs from
    `level`, or its group's `own`, and the merged segment does not.
    """
    owners = np.searchsorted(merged.boxes[:, 0, 0], parts.boxes[:, 0, 0], side="right") - 1

    def excludes(one: Segment, value: float) -> bool:
        if one.mean is None or one.upper is None:
            return False
        return bool(least.beyond(value, one.mean) > one.upper - one.mean)

    def is_call(one: Segment) -> bool:
        against = own.get(one.group or "", level)
        return against is not None and excludes(one, against)

    lost = [
        (abs(part.mean - whole.mean), part, whole)
        for part, whole in zip(parts.segments, (merged.segments[i] for i in owners), strict=True)
        if part.mean is not None and whole.mean is not None
        if excludes(part, whole.mean) or is_call(part) > is_call(whole)
    ]
    if not lost:
        return []
    _, part, whole = max(lost, key=lambda one: one[0])
    first, last = (line.name_row(row) for row in np.subtract([part.start, part.end], [0, 1]))
    message = (
        f"Pruning hid the level of {counted(len(lost), 'segment')}. From {first} to {last}, the "
        f"interval was [{part.lower:.3g}, {part.upper:.3g}], and the mean is now given as "
        f"{whole.mean:.3g}. To call regions against a level, leave out --prune."
    )
    return [Notice("regions_changed", message)]
