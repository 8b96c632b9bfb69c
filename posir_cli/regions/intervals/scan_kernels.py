"""The exact scan of a line by branch and bound, for many minimum lengths at once."""

import math

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.numerics.jit import kernel

LEAF = 4  # Pairs of blocks this short are searched exhaustively.
MOST_PAIRS = 1 << 16  # Split at once. It bounds the memory, whatever the signal.


@kernel
def scan_line(sums: Floats, classes: Ints, shortest: int, best: Floats) -> None:
    """Raise `best[c]` to the largest (sums[j] - sums[i])² / (j - i) of class c or above.

    `classes[length]` is the class of a length. It never decreases, and starts with 0 at
    `shortest`. A pair of dyadic blocks bounds all the intervals from one to the other, from
    below and from above. Level by level, the lower bounds raise `best`, and only the pairs whose
    upper bound still beats it are split.
    """
    n = sums.size - 1
    count = n // LEAF + 1
    low = np.empty(2 * count + 128)
    high = np.empty(2 * count + 128)
    for a in range(count - 1):
        p, q, r, s = sums[4 * a], sums[4 * a + 1], sums[4 * a + 2], sums[4 * a + 3]
        low[a] = min(min(p, q), min(r, s))
        high[a] = max(max(p, q), max(r, s))
    low[count - 1] = high[count - 1] = sums[n]
    for i in range(LEAF * (count - 1), n):
        low[count - 1] = min(low[count - 1], sums[i])
        high[count - 1] = max(high[count - 1], sums[i])

    offsets = np.empty(64, np.int64)
    level = offsets[0] = 0
    while count > 1:
        here = offsets[level]
        if count % 2:  # A copy of the last block fills the pair, and adds no new extreme.
            low[here + count] = low[here + count - 1]
            high[here + count] = high[here + count - 1]
            count += 1
        above = offsets[level + 1] = here + count
        count //= 2
        for a in range(count):
            left = np.uint64(here + 2 * a)
            right = np.uint64(here + 2 * a + 1)
            low[np.uint64(above + a)] = min(low[left], low[right])
            high[np.uint64(above + a)] = max(high[left], high[right])
        level += 1

    first = np.empty(1024, np.int64)
    second = np.empty(1024, np.int64)
    first[0] = second[0] = 0
    alive = 1
    child_first, child_second = np.empty(1024, np.int64), np.empty(1024, np.int64)
    spans = np.empty(1024)
    while level > 0:
        level -= 1
        size, here = LEAF << level, offsets[level]
        if 4 * alive > spans.size:
            child_first, child_second = np.empty(8 * alive, np.int64), np.empty(8 * alive, np.int64)
            spans = np.empty(8 * alive)
        children = 0
        for pair in range(alive):
            for corner in range(4):
                a, b = 2 * first[pair] + (corner >> 1), 2 * second[pair] + (corner & 1)
                least, most = (b - a - 1) * size + 1, min((b - a + 1) * size - 1, n)
                if most < shortest or b * size > n:
                    continue
                x, y = np.uint64(here + a), np.uint64(here + b)
                span = max(high[y] - low[x], high[x] - low[y]) ** 2
                if least >= shortest:
                    c = np.uint64(classes[np.uint64(least)])
                    if span > best[c] * most:
                        best[c] = span / most
                at = np.uint64(children)
                child_first[at], child_second[at], spans[at] = a, b, span
                children += 1
        for k in range(best.size - 2, -1, -1):
            best[k] = max(best[k], best[k + 1])
        if children > first.size:
            first, second = np.empty(2 * children, np.int64), np.empty(2 * children, np.int64)
        alive = 0
        for pair in range(children):
            a, b = child_first[pair], child_second[pair]
            least, most = max((b - a - 1) * size + 1, shortest), min((b - a + 1) * size - 1, n)
            first[np.uint64(alive)], second[np.uint64(alive)] = a, b
            alive += spans[pair] > best[np.uint64(classes[np.uint64(most)])] * least

    for pair in range(alive):
        for i in range(LEAF * first[pair], min(LEAF * first[pair] + LEAF, n)):
            start = LEAF * second[pair]
            for j in range(max(start, i + shortest), min(start + LEAF, n + 1)):
                span = (sums[np.uint64(j)] - sums[np.uint64(i)]) ** 2
                c = np.uint64(classes[np.uint64(j - i)])
                if span > best[c] * (j - i):
                    best[c] = span / (j - i)
    for k in range(best.size - 2, -1, -1):
        best[k] = max(best[k], best[k + 1])


@kernel
def scan_rows(rows: Floats, edges: Ints, classes: Ints, shortest: int, best: Floats) -> None:
    """Run `scan_line` on each of `rows`, within the groups that `edges` delimit.

    `rows` hold values, not cumulative sums. `best` has a row for each, and a column per class.
    """
    sums = np.empty(rows.shape[1] + 1)
    for row in range(rows.shape[0]):
        for group in range(edges.size - 1):
            start, count = edges[group], edges[group + 1] - edges[group]
            if count >= shortest:
                total = sums[0] = 0.0
                for i in range(count):
                    total += rows[row, np.uint64(start + i)]
                    sums[i + 1] = total
                scan_line(sums[: count + 1], classes, shortest, best[row])


@kernel
def locate_best(values: Floats, spans: Ints, centre: float, shortest: int) -> tuple[int, int]:
    """Return the start and end of the interval with the largest |sum of `values - centre`| / √n.

    It lies within one of `spans`, which all have `shortest` points or more, and so has it.
    The bounds are those of `scan_line`.
    """
    n, top = values.size, 0
    while spans[-1, 1] >> top:
        top += 1
    sums, total = np.empty(n + 1), 0.0
    sums[0] = 0.0
    for i in range(n):
        total += values[i] - centre
        sums[i + 1] = total
    # The extremes of blocks, from LEAF points up. Those of pairs would double the memory.
    low, high, offsets = np.empty(n // 2 + 66), np.empty(n // 2 + 66), np.zeros(top + 4, np.int64)
    offsets[3] = n // LEAF + 1
    lows, highs = low[: offsets[3]], high[: offsets[3]]
    for a in range(len(lows)):
        lows[a] = highs[a] = sums[LEAF * a]
        for i in range(LEAF * a + 1, min(LEAF * a + LEAF, n + 1)):
            lows[a], highs[a] = min(lows[a], sums[i]), max(highs[a], sums[i])
    for level in range(3, top):
        half, here = len(lows) // 2, offsets[level]
        offsets[level + 1] = here + (len(lows) + 1) // 2
        new_lows, new_highs = low[here : offsets[level + 1]], high[here : offsets[level + 1]]
        new_lows[-1], new_highs[-1] = lows[-1], highs[-1]
        for a in range(half):
            new_lows[a] = min(lows[2 * a], lows[2 * a + 1])
            new_highs[a] = max(highs[2 * a], highs[2 * a + 1])
        lows, highs = new_lows, new_highs

    best, start, end = -1.0, -1, -1
    pairs, alive = np.zeros((len(spans), 3), np.int64), len(spans)  # Two blocks, and their span.
    for span in range(alive):
        i, j, pairs[span, 2] = spans[span, 0], spans[span, 1], span
        score = abs(sums[j] - sums[i]) / math.sqrt(j - i)
        if score > best:
            best, start, end = score, i, j
    pending = [(top, pairs)]
    while pending:
        level, pairs = pending.pop()
        if len(pairs) > MOST_PAIRS:
            half = (len(pairs) + 1) // 2
            pending.append((level, pairs[:half]))
            pending.append((level, pairs[half:]))
            continue
        level, alive = level - 1, len(pairs)
        children, count = np.empty((4 * alive, 3), np.int64), 0
        for pair in range(alive):
            span = pairs[pair, 2]
            for corner in range(4):
                a, b = 2 * pairs[pair, 0] + (corner >> 1), 2 * pairs[pair, 1] + (corner & 1)
                i, j = max(a << level, spans[span, 0]), min((b + 1 << level) - 1, spans[span, 1])
                if j - i >= shortest and i >> level == a and j >> level == b:
                    children[count, 0], children[count, 1], children[count, 2] = a, b, span
                    count += 1
                    score = abs(sums[j] - sums[i]) / math.sqrt(j - i)
                    if score > best:
                        best, start, end = score, i, j
        pairs, alive = children, count if level < 2 else 0
        for pair in range(count - alive):
            a, b, here = pairs[pair, 0], pairs[pair, 1], offsets[level]
            reach = max(high[here + b] - low[here + a], high[here + a] - low[here + b])
            if reach / math.sqrt(max((b - a - 1 << level) + 1, shortest)) > best:
                pairs[alive, 0], pairs[alive, 1], pairs[alive, 2] = a, b, pairs[pair, 2]
                alive += 1
        if level and alive:
            pending.append((level, pairs[:alive]))
    return start, end
