"""Boxes in a volume with a mask, each measured against the variance of its own sum.

A box is an array of its start and end on each of three axes; an image is one cell deep. `sums` and
`counts` are cumulative, over the cells inside. `least` holds the least side on each axis, then the
fewest cells.

The noise has four parts. `variances` are the cells' own, and cumulative. `gains[c, axis, side]`,
multiplied over the axes and added over the components c, turns their sum into the variance of the
cells' sum. Heavy tails raise that by the share `tails[0] / (cells + tails[1])`. `spikes`, if there
are any, are the cumulative squares of outliers.

A box's score is (|sum| - `gap` × cells) / the sum's standard deviation. A `gap` of None means 0:
numba compiles that case apart, so that simulations pay nothing for the term.
"""

import math

import numpy as np

from posir_cli.arrays import Floats, Floats32, Ints
from posir_cli.numerics.jit import inlined, kernel

Noise = tuple[Floats, Floats, Floats, Floats]


@inlined
def _total(sums: Floats, box: Ints) -> float:
    """Return the sum over `box`, from the cumulative `sums`."""
    a, b, c, d = np.uint64(box[0]), np.uint64(box[1]), np.uint64(box[2]), np.uint64(box[3])
    e, f = np.uint64(box[4]), np.uint64(box[5])
    far = sums[b, d, f] - sums[a, d, f] - sums[b, c, f] + sums[a, c, f]
    return far - (sums[b, d, e] - sums[a, d, e] - sums[b, c, e] + sums[a, c, e])


@inlined
def _volume(box: Ints) -> int:
    return (box[1] - box[0]) * (box[3] - box[2]) * (box[5] - box[4])


@inlined
def _trim(counts: Floats, box: Ints, least: Ints) -> bool:
    """Move each face in to the nearest cell inside. Returns whether the box is then eligible."""
    cells = _total(counts, box)
    if 0 < cells < _volume(box):
        for face in range(6):
            inward = 1 - 2 * (face % 2)
            box[face] += inward
            while _total(counts, box) == cells:
                box[face] += inward
            box[face] -= inward
    for axis in range(3):
        if box[2 * axis + 1] - box[2 * axis] < least[axis]:
            return False
    return cells >= least[3]


@inlined
def _variance(counts: Floats, box: Ints, noise: Noise) -> float:
    """Return the variance of the sum over `box`, which is exact for a box without holes.

    With holes, a cell is taken to have as many neighbours as without. That errs on the wide side,
    by about 13% in a brain, and the calibration divides by the same. A correction for holes would
    let a box gain by reaching across one for a stray cell.
    """
    variances, gains, tails, spikes = noise
    cells, total = _total(counts, box), 0.0
    x, y, z = box[1] - box[0], box[3] - box[2], box[5] - box[4]
    for component in range(len(gains)):
        total += gains[component, 0, x] * gains[component, 1, y] * gains[component, 2, z]
    tail_inflation = 1 + tails[0] / (cells + tails[1])
    total *= _total(variances, box) * tail_inflation
    return total + max(0.0, _total(spikes, box)) if spikes.size else total


@inlined
def _signed_square(sums: Floats, counts: Floats, box: Ints, gap: float | None) -> float:
    """Return the square of |sum| - `gap` × cells, with its sign."""
    if gap is None:
        return _total(sums, box) ** 2
    excess = abs(_total(sums, box)) - gap * _total(counts, box)
    return excess * abs(excess)


@kernel
def measure(counts: Floats, boxes: Ints, least: Ints, noise: Noise) -> Floats:
    """Trim `boxes`. Returns the variance of each one's sum, negated if it is not eligible."""
    variances = np.zeros(len(boxes))
    for index, box in enumerate(boxes):
        sign = 1 if _trim(counts, box, least) else -1
        if _total(counts, box) > 0:
            variances[index] = sign * _variance(counts, box, noise)
    return variances


@kernel
def weigh(counts: Floats, xs: Ints, ys: Ints, zs: Ints, least: Ints, noise: Noise) -> Floats32:
    """1 / standard deviation for each box of the spans `xs` × `ys` × `zs`, or 0 if not eligible."""
    weights, box = np.zeros((len(xs), len(ys), len(zs)), np.float32), np.empty(6, np.int64)
    for i in range(len(xs)):
        for j in range(len(ys)):
            for k in range(len(zs)):
                box[0], box[1], box[2], box[3] = xs[i, 0], xs[i, 1], ys[j, 0], ys[j, 1]
                box[4], box[5] = zs[k, 0], zs[k, 1]
                if _trim(counts, box, least):
                    weights[i, j, k] = 1 / math.sqrt(_variance(counts, box, noise))
    return weights


@inlined
def _strip(sums: Floats, x: Ints, y: Ints, line: Floats) -> None:
    """Set `line` to the cumulative sums, along the last axis, over the spans `x` and `y`."""
    a, b, c, d = x[0], x[1], y[0], y[1]
    for k in range(line.size):
        line[k] = sums[b, d, k] - sums[a, d, k] - sums[b, c, k] + sums[a, c, k]


@kernel
def strip_bests(
    sums: Floats,
    counts: Floats,
    xs: Ints,
    ys: Ints,
    zs: Ints,
    weights: Floats32,
    area: Ints,
    gap: float | None,
) -> tuple[Floats, Ints]:
    """Return each strip's best score within `area`, and the index in `zs` that attains it.

    A strip is a pair of spans from `xs` and `ys`. `weights` come from `weigh`. A strip without an
    eligible box scores 0.
    """
    scores, which = np.zeros((len(xs), len(ys))), np.zeros((len(xs), len(ys)), np.int64)
    within = np.flatnonzero((zs[:, 0] >= area[4]) & (zs[:, 1] <= area[5])).astype(np.uint32)
    starts, ends = zs[within, 0].astype(np.uint32), zs[within, 1].astype(np.uint32)
    line, cells = np.empty(sums.shape[2]), np.empty(sums.shape[2])
    for i in range(len(xs)):
        for j in range(len(ys) if xs[i, 0] >= area[0] and xs[i, 1] <= area[1] else 0):
            if ys[j, 0] < area[2] or ys[j, 1] > area[3]:
                continue
            _strip(sums, xs[i], ys[j], line)
            best, row = 0.0, weights[i, j]
            if gap is not None:  # A negative score counts: its box may climb to a positive one.
                best = -np.inf
                _strip(counts, xs[i], ys[j], cells)
            for k in range(within.size):
                excess = abs(line[ends[k]] - line[starts[k]])
                if gap is not None:
                    if row[within[k]] == 0:
                        continue
                    excess -= gap * (cells[ends[k]] - cells[starts[k]])
                score = excess * row[within[k]]
                if score > best:
                    best, which[i, j] = score, within[k]
            if best > -np.inf:
                scores[i, j] = best
    return scores, which


@kernel
def climb(
    sums: Floats,
    counts: Floats,
    boxes: Ints,
    area: Ints,
    least: Ints,
    noise: Noise,
    gap: float | None,
) -> Floats:
    """Move each of `boxes` to a local maximum of the score within `area`, and return the scores.

    One face moves at a time, by long steps and then short. A box that is not eligible stays, and
    scores below any that is.
    """
    scores, trial = np.full(len(boxes), -1.0 if gap is None else -np.inf), np.empty(6, np.int64)
    for index, box in enumerate(boxes):
        if not _trim(counts, box, least):
            continue
        best, moved = _signed_square(sums, counts, box, gap) / _variance(counts, box, noise), True
        while moved:
            moved = False
            for face in range(6):
                low, high = face - face % 2, face - face % 2 + 1
                reach = max(2, (box[high] - box[low]) // 4)
                while reach:
                    for step in (reach, -reach):
                        for other in range(6):
                            trial[other] = box[other]
                        trial[face] = min(max(box[face] + step, area[low]), area[high])
                        if trial[face] == box[face] or trial[high] - trial[low] < least[face // 2]:
                            continue
                        square = _signed_square(sums, counts, trial, gap)
                        if not square > best * _variance(counts, trial, noise):
                            continue
                        if not _trim(counts, trial, least):
                            continue
                        score = square / _variance(counts, trial, noise)
                        if score > best:
                            best, moved = score, True
                            for other in range(6):
                                box[other] = trial[other]
                    reach = reach - 1 if reach <= 3 else reach // 2
        scores[index] = math.copysign(math.sqrt(abs(best)), best)
    return scores


@kernel
def scan_white(
    sums: Floats,
    counts: Floats,
    xs: Ints,
    ys: Ints,
    area: Ints,
    least: Ints,
    best: float,
    won: Ints,
    gap: float | None,
) -> float:
    """Return `best`, raised to the largest squared score of an eligible box under white noise.

    The boxes are those within `area` on the strips `xs` × `ys`, and `won` gets the winner. A
    negative score counts as 0. Along a strip, the extremes of the remaining cumulative sums bound
    every longer box from the same start.
    """
    size, box = sums.shape[2], np.empty(6, np.int64)
    line, cells, lows, highs = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    first, last = area[4], area[5]
    for x in xs:
        for y in ys:
            _strip(counts, x, y, cells)
            if cells[last] - cells[first] < least[3]:
                continue
            _strip(sums, x, y, line)
            low, high = np.inf, -np.inf
            for k in range(last, first + least[2] - 1, -1):
                below = above = line[k]
                if gap is not None:
                    below, above = below + gap * cells[k], above - gap * cells[k]
                lows[k] = low = min(low, below)
                highs[k] = high = max(high, above)
            for start in range(first, last - least[2] + 1):
                below = above = line[start]
                if gap is not None:
                    below, above = below + gap * cells[start], above - gap * cells[start]
                for end in range(start + least[2], last + 1):
                    count = cells[end] - cells[start]
                    reach = max(highs[end] - above, below - lows[end])
                    if gap is not None:
                        reach = max(reach, 0.0)
                    if reach * reach <= best * max(count, least[3]):
                        break
                    excess = line[end] - line[start]
                    if gap is not None:
                        excess = max(abs(excess) - gap * count, 0.0)
                    square = excess**2
                    if square > best * count:
                        box[0], box[1], box[2], box[3] = x[0], x[1], y[0], y[1]
                        box[4], box[5] = start, end
                        if _trim(counts, box, least):
                            best = square / count
                            for face in range(6):
                                won[face] = box[face]
    return best
