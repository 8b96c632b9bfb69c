"""Boxes in a volume with a mask, each measured against the variance of its own sum.

A box is an array of its start and end on each of three axes; an image is one cell deep. `sums` and
`counts` are cumulative, over the cells inside. `least` holds the least side on each axis, then the
fewest cells.

The noise has three parts. `gains[c, axis, side]`, multiplied over the axes and added over the
components c, is the variance of a sum per cell. Heavy tails raise it by the share
`tails[0] / (cells + tails[1])`. `spikes`, if there are any, are the cumulative squares of outliers.
"""

import math

import numpy as np

from posir_cli.arrays import Floats, Floats32, Ints
from posir_cli.kernels.jit import inlined, kernel

Noise = tuple[Floats, Floats, Floats]


@inlined
def _total(sums: Floats, box: Ints) -> float:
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
    """Exact for a full box. With holes, a cell is taken to have as many neighbours as without.

    That errs on the wide side, by about 13% in a brain, and the calibration divides by the same.
    An allowance for holes would let a box gain by reaching across one for a stray cell.
    """
    gains, tails, spikes = noise
    cells, total = _total(counts, box), 0.0
    x, y, z = box[1] - box[0], box[3] - box[2], box[5] - box[4]
    for component in range(len(gains)):
        total += gains[component, 0, x] * gains[component, 1, y] * gains[component, 2, z]
    total *= cells * (1 + tails[0] / (cells + tails[1]))
    return total + max(0.0, _total(spikes, box)) if spikes.size else total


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
    a, b, c, d = x[0], x[1], y[0], y[1]
    for k in range(line.size):
        line[k] = sums[b, d, k] - sums[a, d, k] - sums[b, c, k] + sums[a, c, k]


@kernel
def strip_bests(
    sums: Floats, xs: Ints, ys: Ints, zs: Ints, weights: Floats32, area: Ints
) -> tuple[Floats, Ints]:
    """For each pair of `xs` and `ys`, the best score of the `zs` within `area`, and which it is."""
    scores, which = np.zeros((len(xs), len(ys))), np.zeros((len(xs), len(ys)), np.int64)
    within = np.flatnonzero((zs[:, 0] >= area[4]) & (zs[:, 1] <= area[5])).astype(np.uint32)
    starts, ends = zs[within, 0].astype(np.uint32), zs[within, 1].astype(np.uint32)
    line = np.empty(sums.shape[2])
    for i in range(len(xs)):
        for j in range(len(ys) if xs[i, 0] >= area[0] and xs[i, 1] <= area[1] else 0):
            if ys[j, 0] < area[2] or ys[j, 1] > area[3]:
                continue
            _strip(sums, xs[i], ys[j], line)
            best, row = 0.0, weights[i, j]
            for k in range(within.size):
                score = abs(line[ends[k]] - line[starts[k]]) * row[within[k]]
                if score > best:
                    best, which[i, j] = score, within[k]
            scores[i, j] = best
    return scores, which


@kernel
def climb(
    sums: Floats, counts: Floats, boxes: Ints, area: Ints, least: Ints, noise: Noise
) -> Floats:
    """Move the faces of each box, by long steps and then short, while its score rises."""
    scores, trial = np.full(len(boxes), -1.0), np.empty(6, np.int64)
    for index, box in enumerate(boxes):
        if not _trim(counts, box, least):
            continue
        best, moved = _total(sums, box) ** 2 / _variance(counts, box, noise), True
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
                        square = _total(sums, trial) ** 2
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
        scores[index] = math.sqrt(best)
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
) -> float:
    """Raise `best` to the largest sum² / cells of any eligible box on the strips `xs` × `ys`.

    Along a strip, the extremes of what is left bound every longer box from the same start.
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
                lows[k] = low = min(low, line[k])
                highs[k] = high = max(high, line[k])
            for start in range(first, last - least[2] + 1):
                for end in range(start + least[2], last + 1):
                    count = cells[end] - cells[start]
                    reach = max(highs[end] - line[start], line[start] - lows[end])
                    if reach * reach <= best * max(count, least[3]):
                        break
                    square = (line[end] - line[start]) ** 2
                    if square > best * count:
                        box[0], box[1], box[2], box[3] = x[0], x[1], y[0], y[1]
                        box[4], box[5] = start, end
                        if _trim(counts, box, least):
                            best = square / count
                            for face in range(6):
                                won[face] = box[face]
    return best
