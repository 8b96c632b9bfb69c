"""The exact scan of a volume whose boxes are not thin, several times faster than strip by strip.

An extent on the first axis leaves a plane of cumulative sums, and a box is four of its corners.
The extremes of small blocks of that plane bound all boxes with their corners in four blocks. They
are tight once the means of rows and columns are taken out, which cancel in every box. Sixteen
planes go at once, in single precision with a margin. The few boxes left are summed exactly.
"""

import math
from typing import Any

import numpy as np

from posir_cli.arrays import Floats, Floats32, Ints
from posir_cli.numerics.jit import inlined, kernel
from posir_cli.regions.boxes.lanes import (
    LANES,
    above,
    add,
    aligned,
    load,
    maximum,
    minimum,
    multiply,
    splat,
    store,
    subtract,
)

BLOCK = 5  # Cells a side. Smaller blocks cost more to pair than their tighter bounds save.
ROUNDING = 2.0**-18  # Of the largest value: eight terms and as many steps, with room to spare.
TINY = 1e-30  # In the place of 0, which times infinity is no number.

Pair = tuple[int, int]


@kernel
def cumulate(values: Floats) -> Floats:
    """Return what `boxes.scan.cumulative` does for a volume, to the bit, in one pass."""
    depth, rows, columns = values.shape
    sums = np.zeros((depth + 1, rows + 1, columns + 1))
    layer, row = np.zeros((rows, columns)), np.empty(columns)
    for d in range(depth):
        row[:] = 0.0
        for i in range(rows):
            total = 0.0
            for j in range(columns):
                layer[i, j] += values[d, i, j]
                row[j] += layer[i, j]
                total += row[j]
                sums[d + 1, i + 1, j + 1] = total
    return sums


@kernel
def _centred(sums: Floats) -> tuple[Floats32, float]:
    """Return `sums` less the means of rows and columns, and a bound on their sizes.

    The first axis becomes the last, with room for a last set of lanes.
    """
    depth, rows, columns = sums.shape
    across, down = np.zeros((depth, rows)), np.zeros((depth, columns))
    for d in range(depth):
        for i in range(rows):
            for j in range(0, columns, BLOCK):  # Any constant would cancel, so a sample will do.
                across[d, i] += sums[d, i, j]
            mean = across[d, i] = across[d, i] / math.ceil(columns / BLOCK)
            for j in range(columns):
                down[d, j] += sums[d, i, j] - mean
    down /= rows
    turned, sizes = np.zeros((rows, columns, depth + LANES), np.float32), np.zeros(columns)
    row = np.empty(columns)
    for i in range(rows):
        for d in range(depth):
            for j in range(columns):
                row[j] = sums[d, i, j] - across[d, i] - down[d, j]
                sizes[j] += row[j] * row[j]
            for j in range(columns):
                turned[i, j, d] = row[j]
    return turned, math.sqrt(sizes.max())


@inlined
def _fill(turned: Floats32, start: int, end: int, planes: Floats32, blocks: Floats32) -> None:
    """The planes from `start` to `end` and the next ends, and each block's least and largest."""
    rows, columns, stride = turned.shape
    place = 0
    for top in range(0, rows, BLOCK):
        for left in range(0, columns, BLOCK):
            low, high = splat(np.inf), splat(-np.inf)
            for i in range(top, min(top + BLOCK, rows)):
                for j in range(left, min(left + BLOCK, columns)):
                    cell = i * columns + j
                    near = splat(turned[np.uint64(i), np.uint64(j), np.uint64(start)])
                    value = subtract(load(turned, cell * stride + end), near)
                    store(planes, cell * LANES, value)
                    low, high = minimum(low, value), maximum(high, value)
            store(blocks, place, low)
            store(blocks, place + LANES, high)
            place += 2 * LANES


@inlined
def _extremes(planes: Floats32, top: int, bottom: int, first: int, stop: int) -> tuple[Any, Any]:
    """Return a strip's least and largest cumulative sum over the columns `first` to `stop`.

    The strip lies between the rows that start at the flat indices `top` and `bottom`.
    """
    low, high = splat(np.inf), splat(-np.inf)
    for j in range(first, stop):
        value = subtract(load(planes, (bottom + j) * LANES), load(planes, (top + j) * LANES))
        low, high = minimum(low, value), maximum(high, value)
    return low, high


@kernel
def _exactly(sums: Floats, slab: Pair, strip: Pair, blocks: Pair, width: int) -> float:
    """The best box of one strip of a slab, from one block of columns to another."""
    (near, far), (top, bottom), (left, right) = slab, strip, blocks

    def corner(j: int) -> float:
        return (sums[near, bottom, j] - sums[far, bottom, j]) - (
            sums[near, top, j] - sums[far, top, j]
        )

    best = 0.0
    for i in range(left, left + BLOCK):
        for j in range(max(right, i + width), min(right + BLOCK, sums.shape[2])):
            best = max(best, (corner(j) - corner(i)) ** 2 / (j - i))
    return math.sqrt(best) / math.sqrt((bottom - top) * (far - near))


@inlined
def _refine(
    sums: Floats,
    planes: Floats32,
    slab: Pair,
    tops: Pair,
    lefts: Pair,
    lengths: Ints,
    needed: Any,
    margin: Any,
) -> float:
    """The best box between four blocks, if it passes `needed` times the root of its height."""
    depth, rows, columns = sums.shape
    best = 0.0
    for top in range(tops[0], tops[0] + BLOCK):
        for bottom in range(max(tops[1], top + lengths[1]), min(tops[1] + BLOCK, rows)):
            upper, lower = top * columns, bottom * columns
            low, high = _extremes(planes, upper, lower, lefts[0], lefts[0] + BLOCK)
            far_low, far_high = _extremes(
                planes, upper, lower, lefts[1], min(lefts[1] + BLOCK, columns)
            )
            reach = add(maximum(subtract(far_high, low), subtract(high, far_low)), margin)
            hits = above(reach, multiply(needed, splat(math.sqrt(bottom - top))))
            for lane in range(min(LANES, depth - slab[1]) if hits else 0):
                if hits >> lane & 1:
                    own = slab[0], slab[1] + lane
                    best = max(best, _exactly(sums, own, (top, bottom), lefts, lengths[2]))
    return best


@inlined
def _bound_strips(blocks: Floats32, upper: int, lower: int, across: int, strips: Floats32) -> None:
    """The extremes, by block of columns, of all strips between two rows of blocks."""
    for c in range(across):
        top, bottom = 2 * (upper * across + c) * LANES, 2 * (lower * across + c) * LANES
        store(strips, 2 * c * LANES, subtract(load(blocks, bottom), load(blocks, top + LANES)))
        store(
            strips, (2 * c + 1) * LANES, subtract(load(blocks, bottom + LANES), load(blocks, top))
        )


@kernel
def _least_roots(blocks: int, length: int) -> Floats:
    """Return √(shortest eligible side) between two blocks, by how far apart they are."""
    return np.sqrt(np.maximum(length, (np.arange(blocks) - 1) * BLOCK + 1))


@kernel
def scan_volume(sums: Floats, lengths: Ints) -> float:
    """Return the largest |box sum| / √cells over boxes with sides of at least `lengths`.

    `sums` come from `cumulate`. The last two `lengths` must be at least `BLOCK`.
    """
    depth, rows, columns = sums.shape
    turned, largest = _centred(sums)
    margin, best = splat(ROUNDING * largest), 0.0
    down, across = (rows + BLOCK - 1) // BLOCK, (columns + BLOCK - 1) // BLOCK
    planes, blocks = aligned(rows * columns), aligned(2 * down * across)
    strips, root_depths = aligned(2 * across), aligned(1)
    heights, widths = _least_roots(down, lengths[1]), _least_roots(across, lengths[2])
    for least in range(lengths[0], depth, LANES):
        for near in range(depth - least):
            slab = near, near + least
            _fill(turned, near, near + least, planes, blocks)
            for lane in range(LANES):  # A lane beyond the volume needs more than any sum.
                root_depths[lane] = math.sqrt(least + lane) if slab[1] + lane < depth else np.inf
            for a in range(down):
                for b in range(a + lengths[1] // BLOCK, down):
                    _bound_strips(blocks, a, b, across, strips)
                    tall = splat(heights[b - a])
                    for apart in range(lengths[2] // BLOCK, across):
                        wide = best * (1 - ROUNDING) * widths[apart]
                        per_height = multiply(load(root_depths, 0), splat(max(wide, TINY)))
                        needed = subtract(multiply(per_height, tall), margin)
                        for c in range(across - apart):
                            left, right = 2 * c * LANES, 2 * (c + apart) * LANES
                            rise = subtract(load(strips, right + LANES), load(strips, left))
                            fall = subtract(load(strips, left + LANES), load(strips, right))
                            if above(maximum(rise, fall), needed):
                                tops, lefts = (
                                    (a * BLOCK, b * BLOCK),
                                    (c * BLOCK, (c + apart) * BLOCK),
                                )
                                found = _refine(
                                    sums, planes, slab, tops, lefts, lengths, per_height, margin
                                )
                                best = max(best, found)
    return best
