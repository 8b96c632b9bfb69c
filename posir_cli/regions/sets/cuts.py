"""The set of cells that maximises a sum less a price for its perimeter: a minimum cut.

SciPy's `maximum_flow` takes whole capacities only, holds the GIL, and is several times slower on
the many cuts in which little flows. So this is Goldberg and Tarjan's push-relabel, on a lattice.

`neighbours` has a row per cell and a column per face, with -1 where no cell lies beyond. Faces 2a
and 2a + 1 are opposite. A face counts for the mean of the `scales` of its two cells.
"""

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Floats
from posir_cli.numerics.jit import inlined, kernel

Cells = NDArray[np.int32]

ROUNDING = 1e-10  # Of a cell's scale, which is about 1. A smaller excess is none.
_REFRESH = 0.5  # Heights are measured afresh after this many relabellings per cell.


@inlined
def _measure_heights(
    neighbours: Cells, room: Floats, excess: Floats, heights: Cells, queue: Cells
) -> None:
    """Set each cell's distance to a deficit along faces with room, or the number of cells."""
    count, tail = excess.size, 0
    for cell in range(count):
        heights[cell] = count
        if excess[cell] < -ROUNDING:
            heights[cell], queue[tail] = 0, cell
            tail += 1
    head = 0
    while head < tail:
        cell = queue[head]
        head += 1
        for face in range(neighbours.shape[1]):
            other = neighbours[cell, face]
            if other >= 0 and heights[other] == count and room[other, face ^ 1] > 0:
                heights[other], queue[tail] = heights[cell] + 1, other
                tail += 1


@inlined
def _push(neighbours: Cells, room: Floats, excess: Floats, heights: Cells, queue: Cells) -> bool:
    """Push excess downhill until none can move, or the heights are stale. Returns which it was."""
    count, waiting = excess.size, 0
    for cell in range(count):
        if excess[cell] > ROUNDING and heights[cell] < count:
            queue[waiting] = cell
            waiting += 1
    head, tail, budget = 0, waiting % count, _REFRESH * count
    while waiting and budget > 0:
        cell = queue[head]
        head, waiting = head + 1 if head + 1 < count else 0, waiting - 1
        while excess[cell] > ROUNDING and heights[cell] < count:
            lowest = count
            for face in range(neighbours.shape[1]):
                if room[cell, face] <= 0:
                    continue
                other = neighbours[cell, face]
                if heights[other] >= heights[cell]:
                    lowest = min(lowest, heights[other])
                    continue
                flow, was_idle = min(excess[cell], room[cell, face]), excess[other] <= ROUNDING
                room[cell, face] -= flow
                room[other, face ^ 1] += flow
                excess[cell] -= flow
                excess[other] += flow
                if was_idle and excess[other] > ROUNDING:
                    queue[tail] = other
                    tail, waiting = tail + 1 if tail + 1 < count else 0, waiting + 1
                if excess[cell] <= 0:
                    break
            if excess[cell] > ROUNDING:
                heights[cell] = min(lowest + 1, count)
                budget -= 1
    return waiting == 0


@kernel
def network(
    gains: Floats, scales: Floats, neighbours: Cells, price: float, flow: Floats, places: Cells
) -> tuple[Floats, Floats]:
    """Return each cell's excess and each face's room at this `price`, after a first `flow`.

    `flow[a, places[cell]]` leaves by the face 2a + 1, and is within its capacity. What leaves the
    lattice is not counted: its faces become deficits.
    """
    count, faces = neighbours.shape
    excess, room = gains.copy(), np.zeros((count, faces))
    for cell in range(count):
        for face in range(faces):
            other = neighbours[cell, face]
            if other < 0:
                excess[cell] -= price * scales[cell]
                continue
            out = flow[face >> 1, places[cell]] if face & 1 else -flow[face >> 1, places[other]]
            room[cell, face] = price * (scales[cell] + scales[other]) / 2 - out
            excess[cell] -= out
    return excess, room


@kernel
def best_set(excess: Floats, room: Floats, neighbours: Cells) -> Cells:
    """Return the least set that maximises the sum of gains less a price for its perimeter.

    Its connected parts are numbered from 1, and other cells are 0. `excess` and `room` are those of
    a `network`, and are left at its maximum flow.
    """
    count, faces = neighbours.shape
    heights, queue = np.empty(count, np.int32), np.empty(count, np.int32)
    for cell in range(count):
        heights[cell] = excess[cell] >= -ROUNDING
    while not _push(neighbours, room, excess, heights, queue):
        _measure_heights(neighbours, room, excess, heights, queue)

    # The set is all that the excess which is left can still reach.
    labels, tail = np.zeros(count, np.int32), 0
    for cell in range(count):
        if excess[cell] > ROUNDING:
            labels[cell], queue[tail] = -1, cell
            tail += 1
    head = 0
    while head < tail:
        cell = queue[head]
        head += 1
        for face in range(faces):
            if room[cell, face] > 0 and labels[neighbours[cell, face]] == 0:
                labels[neighbours[cell, face]], queue[tail] = -1, neighbours[cell, face]
                tail += 1
    if tail:
        _number_parts(neighbours, labels, queue)
    return labels


@inlined
def _number_parts(neighbours: Cells, labels: Cells, stack: Cells) -> None:
    """Replace the -1 in `labels` by the number of each connected part."""
    parts = 0
    for first in range(labels.size):
        if labels[first] != -1:
            continue
        parts += 1
        labels[first], stack[0], size = parts, first, 1
        while size:
            size -= 1
            cell = stack[size]
            for face in range(neighbours.shape[1]):
                other = neighbours[cell, face]
                if other >= 0 and labels[other] == -1:
                    labels[other], stack[size] = parts, other
                    size += 1


@kernel
def _perimeters(labels: Cells, scales: Floats, neighbours: Cells, parts: int) -> Floats:
    """Return the perimeter of each label, from 0 to `parts`. That of 0 is left at 0."""
    totals = np.zeros(parts + 1)
    for cell in range(labels.size):
        for face in range(neighbours.shape[1] if labels[cell] else 0):
            other = neighbours[cell, face]
            if other < 0:
                totals[labels[cell]] += scales[cell]
            elif labels[other] != labels[cell]:
                totals[labels[cell]] += (scales[cell] + scales[other]) / 2
    return totals


@kernel
def largest_ratio(
    gains: Floats, scales: Floats, neighbours: Cells, floor: float, flow: Floats, places: Cells
) -> tuple[float, NDArray[np.bool_]]:
    """Return the largest sum of `gains` per perimeter over all sets, and a set that has it.

    If none exceeds `floor`, which is 0 or more, return that and the empty set: one cut shows it.
    Each further cut is at the ratio of the best part of the last (Dinkelbach), and goes on from
    its flow. The first goes on from `flow`, as in `network`.
    """
    ratio, chosen = floor, np.zeros(gains.size, np.bool_)
    excess, room = network(gains, scales, neighbours, floor, flow, places)
    while True:
        labels = best_set(excess, room, neighbours)
        parts = labels.max()
        if parts == 0:
            return ratio, chosen
        sums = np.zeros(parts + 1)
        for cell in range(labels.size):
            sums[labels[cell]] += gains[cell]
        ratios = sums[1:] / _perimeters(labels, scales, neighbours, parts)[1:]
        best = ratios.argmax()
        if ratios[best] <= ratio:
            return ratio, chosen
        rise, ratio, chosen = ratios[best] - ratio, ratios[best], labels == best + 1
        for cell in range(labels.size):
            for face in range(neighbours.shape[1]):
                other = neighbours[cell, face]
                if other < 0:
                    excess[cell] -= rise * scales[cell]
                else:
                    room[cell, face] += rise * (scales[cell] + scales[other]) / 2
