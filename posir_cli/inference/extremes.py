"""The regions that lie farthest from a level: the global test's, and those that a scan finds."""

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Box, Floats, Ints, Shape
from posir_cli.scanning.grid import best_box
from posir_cli.scanning.line import LineScanner


def cells(values: Floats, box: Box) -> Floats:
    return values[tuple(map(slice, *box))]


def strongest(z: Floats, edges: Ints, lengths: Shape, level: float) -> Box:
    """The eligible region with the largest √size · |mean - level|."""
    if z.ndim > 1:
        return best_box((z - level) / max(1.0, abs(level)), lengths)
    start, end = LineScanner(z, edges, level).best(lengths[0])
    return (start,), (end,)


def hardest_level(z: Floats, edges: Ints, lengths: Shape) -> tuple[float, Box]:
    """The level that minimises the scan, and the smaller of the two regions that then tie.

    The scan is a maximum of V-shaped functions of the level, one per region. Minimising over
    the regions seen so far gives a lower bound, and a scan there meets it or adds a region.
    """
    boxes: list[Box] = []
    means, errors = np.zeros(0), np.zeros(0)
    level, bound, pair = float(z.mean()), 0.0, [0, 0]
    while True:
        box = strongest(z, edges, lengths, level)
        mean, error = cells(z, box).mean(), cells(z, box).size ** -0.5
        if boxes and (box in boxes or abs(mean - level) / error <= bound * (1 + 1e-12)):
            break
        boxes.append(box)
        means, errors = np.append(means, mean), np.append(errors, error)
        gaps = (means[:, None] - means) / (errors[:, None] + errors)
        pair = list(divmod(int(gaps.argmax()), len(boxes)))
        bound = gaps.max()
        level = float(means[pair[0]] - bound * errors[pair[0]])
    return level, min((boxes[i] for i in pair), key=lambda box: (cells(z, box).size, box))


def disjoint_finds(
    z: Floats, edges: Ints, lengths: Shape, level: float, threshold: float
) -> list[Box]:
    """The strongest region, then the strongest that avoids it, and so on down to `threshold`.

    What is still free is held as its largest boxes, called areas, which overlap on a grid. An
    area is scanned only once its parent's strength, which bounds its own, is the highest left.
    """
    areas = np.zeros((edges.size - 1, 2, z.ndim), np.int64)
    areas[:, 1] = z.shape
    areas[:, 0, 0], areas[:, 1, 0] = edges[:-1], edges[1:]
    areas = areas[np.all(areas[:, 1] - areas[:, 0] >= lengths, axis=1)]
    bounds, best = np.full(len(areas), np.inf), np.full_like(areas, -1)
    finds: list[Box] = []
    with progress.task("Searching", z.size, "A larger --delta is faster.") as advance:
        while bounds.size and bounds[top := bounds.argmax()] > threshold:
            if best[top, 0, 0] < 0:
                part = cells(z, tuple(areas[top]))
                box = strongest(part, np.array([0, len(part)]), lengths, level)
                bounds[top] = abs(cells(part, box).mean() - level) * cells(part, box).size ** 0.5
                best[top] = areas[top, 0] + box
                advance(0)
                continue
            start, end = best[top].tolist()
            finds.append((tuple(start), tuple(end)))
            advance(cells(z, finds[-1]).size)
            hit = np.all((areas[:, 0] < end) & (areas[:, 1] > start), axis=1)
            pieces, parents = _around(areas[hit], finds[-1], lengths, areas[~hit])
            areas = np.concatenate([areas[~hit], pieces])
            bounds = np.concatenate([bounds[~hit], bounds[hit][parents]])
            best = np.concatenate([best[~hit], np.full_like(pieces, -1)])
    return finds


def _around(areas: Ints, box: Box, lengths: Shape, others: Ints) -> tuple[Ints, Ints]:
    """The parts of `areas` on each side of `box` that no other area holds, and their parents."""
    sides = []
    for axis, (start, end) in enumerate(zip(*box, strict=True)):
        before, after = areas.copy(), areas.copy()
        before[:, 1, axis], after[:, 0, axis] = start, end
        sides += [before, after]
    pieces = np.concatenate(sides)
    keep = np.all(pieces[:, 1] - pieces[:, 0] >= lengths, axis=1)
    for index in np.flatnonzero(keep) if len(lengths) > 1 else ():
        keep[index] = False
        rivals, (start, end) = np.concatenate([others, pieces[keep]]), pieces[index]
        keep[index] = not np.all((rivals[:, 0] <= start) & (rivals[:, 1] >= end), axis=1).any()
    return pieces[keep], np.flatnonzero(keep) % len(areas)
