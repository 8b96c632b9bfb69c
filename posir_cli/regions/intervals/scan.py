"""One exact scan of a line in NumPy, which keeps numba off the commonest path.

The method is that of `kernels/scan.py`: a pair of dyadic blocks of cumulative sums bounds every
interval that starts in one and ends in the other, and is split only while that bound can beat
the best so far. This version also finds where the maximum lies.
"""

import sys

import numpy as np

from posir_cli.arrays import Floats, Ints

_CHUNK = 1 << 16  # Pairs split at once. It bounds the memory, whatever the signal.


def _pyramid(sums: Floats, extreme: np.ufunc) -> list[Floats]:
    """Return the `extreme` of `sums` in blocks of 1, 2, 4, … points: an array per size."""
    levels = [sums]
    while levels[-1].size > 1:
        below = levels[-1]
        above = below[::2].copy()
        extreme(above[: below.size // 2], below[1::2], out=above[: below.size // 2])
        levels.append(above)
    return levels


class LineScanner:
    """Scans `values - centre` within each of `spans`, which are rows of start and end."""

    def __init__(self, values: Floats, spans: Ints, centre: float = 0.0) -> None:
        self.spans = spans
        self.sums = np.zeros(values.size + 1)
        np.subtract(values, centre, out=self.sums[1:])
        np.cumsum(self.sums, out=self.sums)
        self.low = _pyramid(self.sums, np.minimum)
        self.high = _pyramid(self.sums, np.maximum)

    def best(self, shortest: int) -> tuple[int, int]:
        """Return the start and end of the interval with the largest |sum| / √length.

        It has at least `shortest` points. At least one span must be that long.
        """
        starts, ends = self.spans[self.spans[:, 1] - self.spans[:, 0] >= shortest].T
        value, found = self._strongest(starts, ends)
        top = int(ends[-1]).bit_length()
        root = np.zeros(starts.size, np.int64)
        pending = [(top, np.array([root, root, starts, ends]))]
        while pending:
            level, pairs = pending.pop()
            if pairs.shape[1] > _CHUNK:
                pending += [(level, half) for half in np.array_split(pairs, 2, axis=1)]
                continue
            level -= 1
            a = (2 * pairs[0, :, None] + (0, 0, 1, 1)).ravel()
            b = (2 * pairs[1, :, None] + (0, 1, 0, 1)).ravel()
            lower, upper = pairs[2].repeat(4), pairs[3].repeat(4)
            # The widest interval of each pair, cut to its group.
            i, j = np.maximum(a << level, lower), np.minimum((b + 1 << level) - 1, upper)
            live = (j - i >= shortest) & (i >> level == a) & (j >> level == b)
            pairs = np.array([a, b, lower, upper])[:, live]
            if pairs.size == 0:
                continue
            candidate = self._strongest(i[live], j[live])
            if candidate[0] > value:
                value, found = candidate
            if level:
                a, b, low, high = pairs[0], pairs[1], self.low[level], self.high[level]
                span = np.maximum(high[b] - low[a], high[a] - low[b])
                least = np.maximum((b - a - 1 << level) + 1, shortest)
                pending.append((level, pairs[:, span / np.sqrt(least) > value]))
        return found

    def _strongest(self, starts: Ints, ends: Ints) -> tuple[float, tuple[int, int]]:
        values = np.abs(self.sums[ends] - self.sums[starts]) / np.sqrt(ends - starts)
        index = values.argmax()
        return float(values[index]), (int(starts[index]), int(ends[index]))


def best_interval(values: Floats, spans: Ints, centre: float, shortest: int) -> tuple[int, int]:
    """Return the start and end of the interval with the largest |sum of `values - centre`| / √n.

    It lies within one of `spans`, and has n ≥ `shortest` points. The compiled twin of `LineScanner`
    runs if numba is loaded anyway.
    """
    if "numba" in sys.modules:
        from posir_cli.regions.intervals.kernels.scan import locate_best

        long = np.ascontiguousarray(spans[spans[:, 1] - spans[:, 0] >= shortest])
        found = locate_best(np.ascontiguousarray(values), float(centre), long, shortest, _CHUNK)
        if found[0] >= 0:
            return found
    return LineScanner(values, spans, centre).best(shortest)
