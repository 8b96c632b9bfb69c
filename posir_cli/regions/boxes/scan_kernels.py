"""The exact scan of a grid.

Fixing a box's extent on all axes but one leaves a line, called a strip here. A filter bounds the
scan of sixteen neighbouring strips at once, in single precision with a margin for its rounding.
The few strips that may beat the best so far are then scanned exactly, in double precision.
"""

import math

import numpy as np

from posir_cli.arrays import Floats, Floats32, Ints
from posir_cli.numerics.jit import kernel
from posir_cli.regions.boxes.lanes import (
    LANES,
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
from posir_cli.regions.intervals.scan_kernels import scan_line


@kernel
def _bound_strips(
    tile: Floats32,
    row: Floats32,
    shortest: int,
    block: int,
    ratio: int,
    rounding: float,
    gaps: Floats32 | None,
    work: Floats32,
) -> None:
    """Bound max |sum| / √width of the strips `tile - row`, where it exceeds their targets.

    `work` holds a target per lane, then gets a bound per lane, then is scratch space. Over widths
    from w to `ratio` · w, the chord of √width lies below it. Against a straight line the best
    interval takes a single pass, as in the maximum subarray problem; the pass runs on the
    extremes of blocks of `block` points. With `gaps`, a lane's gap × width comes off its |sum|.
    """
    points = row.size
    blocks = j = 0
    while j < points:
        low, high = splat(np.inf), splat(-np.inf)
        stop = min(j + block, points)
        while j < stop:
            value = subtract(load(tile, j * LANES), splat(row[np.uint64(j)]))
            low, high = minimum(low, value), maximum(high, value)
            j += 1
        blocks += 1
        store(work, 2 * blocks * LANES, low)
        store(work, (2 * blocks + 1) * LANES, high)

    target, excess = load(work, 0), splat(-np.inf)
    width = shortest
    while width < points:
        root = math.sqrt(width)
        slope = 1 / (root + math.sqrt(min(ratio * width, points - 1)))
        apart = width // block
        step = multiply(target, splat(slope * block))
        if gaps is not None:
            step = add(step, multiply(load(gaps, 0), splat(block)))
        low, high = splat(np.inf), splat(-np.inf)
        reach = high
        for b in range(1, blocks - apart + 1):
            low = minimum(add(low, step), load(work, 2 * b * LANES))
            high = maximum(subtract(high, step), load(work, (2 * b + 1) * LANES))
            rise = subtract(load(work, (2 * (b + apart) + 1) * LANES), low)
            fall = subtract(high, load(work, 2 * (b + apart) * LANES))
            reach = maximum(reach, maximum(rise, fall))
        narrowest = (apart - 1) * block + 1
        chord = root + slope * (narrowest - width)
        chord -= (blocks + 16) * 2.0**-23 * (root + slope * block)
        reach = add(reach, splat((blocks + 16) * rounding))
        over = subtract(reach, multiply(target, splat(chord)))
        if gaps is not None:
            charged = narrowest - (blocks + 16) * 2.0**-22 * (width + block)  # Less its rounding.
            over = subtract(over, multiply(load(gaps, 0), splat(charged)))
        excess = maximum(excess, multiply(over, splat(1 / root)))
        width = ratio * width + 1
    store(work, LANES, add(target, excess))


@kernel
def _fill_plane(
    sums: Floats, corners: Ints, exact: Floats, rows: Floats32, tiles: Floats32
) -> float:
    """Add and subtract the layers `corners` in turn. Returns the rounding error of one step."""
    count, points = exact.shape
    largest = 0.0
    for i in range(count):
        for j in range(points):
            exact[i, j] = sums[corners[0], i, j]
        for corner in range(1, corners.size):
            sign, layer = 1.0 - 2.0 * (corner % 2), sums[corners[corner], i]
            for j in range(points):
                exact[i, j] += sign * layer[j]
        tile, lane = tiles[i // LANES], i % LANES
        for j in range(points):
            rows[i, j] = tile[j, lane] = exact[i, j]
            largest = max(largest, abs(exact[i, j]))
    return 2.0**-22 * largest


@kernel
def scan_planes(
    sums: Floats,
    corners: Ints,
    depths: Ints,
    bands: Ints,
    classes: Ints,
    widths: Ints,
    best: Floats,
    where: Ints,
    gap: float | None,
) -> None:
    """Raise `best[c]` to the largest |box sum| / √cells of class c or above.

    `sums[layer, i, j]` holds cumulative sums. Each row of `corners` lists the layers that give
    the plane of a slab `depths` cells deep. A strip runs from one i to another, has the class
    `classes[height]` (-1 if it is too low), and is scanned along j for widths of at least
    `widths[class]`. Band b holds the strips whose ends lie b tiles of `LANES` apart; all bands
    make a whole scan. `where` gets the slab and the two ends of the last strip to improve.

    With a `gap`, the score is (|box sum| - `gap` × cells) / √cells. numba compiles None apart, so
    the plain scan pays nothing for that.
    """
    _, count, points = sums.shape
    exact, rows = np.empty((count, points)), np.empty((count, points), np.float32)
    tiles = aligned((count + LANES - 1) // LANES * points).reshape(-1, points, LANES)
    work = aligned(2 * (points + 1))
    strip, found, scale = np.empty(points), np.empty(1), np.empty(count)
    one_class = np.zeros(points, np.int64)
    lowest = 0
    gaps = np.zeros(LANES, np.float32)  # Per point of each lane's strip.
    while classes[lowest] < 0:
        lowest += 1
    for slab in range(depths.size):
        rounding = _fill_plane(sums, corners[slab], exact, rows, tiles)
        for height in range(count):
            scale[height] = math.sqrt(height * depths[slab])
        for band in bands:
            for start in range(min(count, (len(tiles) - band) * LANES)):
                tile = start // LANES + band
                base = tile * LANES - start  # The height of lane 0.
                first, stop = max(0, lowest - base), min(LANES, count - tile * LANES)
                if first >= stop:
                    continue
                shortest = widths[classes[base + first]]
                stage = 0  # A coarse filter, a fine one, then the likeliest strip first.
                while True:
                    if stage < 2:
                        for lane in range(LANES):
                            height = base + min(max(lane, first), stop - 1)
                            work[lane] = best[classes[height]] * scale[height]
                        block = max(1, min(shortest // (4 << 2 * stage), 16 >> 2 * stage))
                        ends, row, ratio = tiles[tile], rows[start], 4 >> stage
                        if gap is None:
                            _bound_strips(ends, row, shortest, block, ratio, rounding, None, work)
                        else:
                            for lane in range(LANES):
                                gaps[lane] = gap * depths[slab] * (base + max(lane, first))
                            _bound_strips(ends, row, shortest, block, ratio, rounding, gaps, work)
                    pick, lead = -1, 0.0
                    for lane in range(first, stop):
                        ahead = work[LANES + lane] - best[classes[base + lane]] * scale[base + lane]
                        if ahead > lead:
                            pick, lead = lane, ahead
                    if pick < 0:
                        break
                    stage += 1
                    if stage < 2:
                        continue
                    work[LANES + pick] = -np.inf
                    height = base + pick
                    c = classes[height]
                    for j in range(points):
                        strip[j] = exact[start + height, j] - exact[start, j]
                    before = found[0] = (best[c] * scale[height]) ** 2
                    if gap is None:
                        scan_line(strip, one_class, widths[c], found)
                    else:
                        strip_gap, target = gap * depths[slab] * height, best[c] * scale[height]
                        found[0] = best_excess(strip, strip_gap, widths[c], target)[0] ** 2
                    if found[0] > before:
                        value = math.sqrt(found[0]) / scale[height]
                        for k in range(c + 1):
                            best[k] = max(best[k], value)
                        where[0], where[1], where[2] = slab, start, start + height


@kernel
def _best_rise(sums: Floats, shortest: int, best: float) -> tuple[float, int, int]:
    """Return the largest (sums[j] - sums[i]) / √(j - i) above `best` ≥ 0, then i and j.

    This is the branch and bound of `scan_line`, for one sign.
    """
    n, leaves = sums.size - 1, 1
    while leaves <= n:
        leaves *= 2
    # The extremes of dyadic blocks, as a binary heap: block k has the halves 2k and 2k + 1.
    low, high = np.full(2 * leaves, np.inf), np.full(2 * leaves, -np.inf)
    for i in range(n + 1):
        low[leaves + i] = high[leaves + i] = sums[i]
    for k in range(leaves - 1, 0, -1):
        low[k], high[k] = min(low[2 * k], low[2 * k + 1]), max(high[2 * k], high[2 * k + 1])

    start = end = -1
    pairs, alive, size = np.ones((1, 2), np.int64), 1, leaves
    while alive and size > 1:
        size //= 2
        parents, pairs, alive = pairs[:alive], np.empty((4 * alive, 2), np.int64), 0
        for parent in parents:
            for corner in range(4):
                a, b = 2 * parent[0] + (corner >> 1), 2 * parent[1] + (corner & 1)
                i, j = a * size - leaves, min((b + 1) * size - leaves - 1, n)  # The widest.
                least = max((b - a - 1) * size + 1, shortest)
                if j - i < shortest or high[b] - low[a] <= best * math.sqrt(least):
                    continue
                score = (sums[j] - sums[i]) / math.sqrt(j - i)
                if score > best:
                    best, start, end = score, i, j
                pairs[alive, 0], pairs[alive, 1] = a, b
                alive += 1
    return best, start, end


@kernel
def best_excess(sums: Floats, gap: float, shortest: int, best: float) -> tuple[float, int, int]:
    """Return the largest (|sum| - `gap` × length) / √length of an interval, its start and its end.

    `sums` are cumulative, after a leading zero. Intervals have at least `shortest` points. If none
    scores above `best`, which must not be negative, the result is `best`, -1, -1.
    """
    found, shifted = (best, -1, -1), np.empty(sums.size)
    for sign in (1.0, -1.0):
        for i in range(sums.size):
            shifted[i] = sign * sums[i] - gap * i
        candidate = _best_rise(shifted, shortest, found[0])
        if candidate[1] >= 0:
            found = candidate
    return found
