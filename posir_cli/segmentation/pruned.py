"""The pruned engine: exact least squares in near-linear time, on one group."""

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Floats
from posir_cli.progress import Advance
from posir_cli.segmentation.stretch import Stretch

_BUDGET = 20_000_000  # Piece updates between progress reports: about a tenth of a second.
_MAX_POINTERS = 50_000_000  # 200 MB.
_FIRST_ROOM = 64  # Pieces. Noise seldom keeps more, and the room doubles when it does.


def _sweep(
    group: Stretch, entry: Floats | None, penalty: float, min_size: int, advance: Advance
) -> tuple[Floats, NDArray[np.int32], int]:
    """Return the least cost of each prefix, its last breakpoint, and the count of piece updates.

    `entry` holds the costs with one segment fewer. If None, any number of segments is allowed.
    """
    from posir_cli.segmentation.kernels import WEIGHT, sweep

    cost, last = np.full(group.size + 1, np.inf), np.zeros(group.size + 1, np.int32)
    if entry is None:
        entry, cost[0] = cost, 0.0
    pieces, count, step = np.empty((2, _FIRST_ROOM, WEIGHT + (group.weights is not None))), 0, 0
    work = 0
    while step + min_size <= group.size:
        if 2 * count + 2 > pieces.shape[1]:
            pieces = np.concatenate([pieces, pieces], axis=1)
        before = step
        step, count, unspent = sweep(
            group.values,
            group.weights,
            entry,
            cost,
            last,
            penalty,
            min_size,
            pieces,
            count,
            step,
            _BUDGET,
        )
        work += _BUDGET - unspent
        advance(step - before)
    return cost, last, work


def _layers(
    group: Stretch, segments: int, min_size: int, advance: Advance, keep: bool = False
) -> tuple[Floats, Floats, list[NDArray[np.int32]]]:
    """Each prefix's cost in `segments`, the whole's cost in 1 to `segments`, and the pointers."""
    cost = np.full(group.size + 1, np.inf)
    cost[0] = 0.0
    totals, pointers = np.empty(segments), []
    for layer in range(segments):
        cost, last, _ = _sweep(group, cost, 0.0, min_size, advance)
        totals[layer] = cost[-1]
        if keep:
            pointers.append(last)
    return cost, totals, pointers


def penalised(group: Stretch, penalty: float, min_size: int, advance: Advance) -> list[int]:
    """Return the breakpoints that minimise the residual sum of squares + `penalty` for each.

    Segments have at least `min_size` points. `advance` is told of the points done.
    """
    _, last, _ = _sweep(group, None, penalty, min_size, advance)
    breakpoints = [group.size]
    while breakpoints[-1]:
        breakpoints.append(int(last[breakpoints[-1]]))
    return breakpoints[-2:0:-1]


def costs(group: Stretch, most: int, min_size: int, advance: Advance) -> Floats:
    """Return the least residual sum of squares with each of 0 to `most` breakpoints."""
    return _layers(group, most + 1, min_size, advance)[1]


def prefix_costs(group: Stretch, penalty: float, min_size: int) -> Floats:
    """Return for each prefix the least residual sum of squares + `penalty` for each segment."""
    return _sweep(group, None, penalty, min_size, lambda step: None)[0]


def work_of_penalty(group: Stretch, penalty: float, min_size: int) -> int:
    """Return the number of piece updates in a penalised cut, by making it."""
    return _sweep(group, None, penalty, min_size, lambda step: None)[2]


def work_of_layers(group: Stretch, segments: int, min_size: int) -> int:
    """Return the number of piece updates in a cut into so many `segments`, by making it."""
    cost, total = np.append(0.0, np.full(group.size, np.inf)), 0
    for _ in range(segments):
        cost, _last, work = _sweep(group, cost, 0.0, min_size, lambda step: None)
        total += work
    return total


def passes(group: Stretch, count: int) -> float:
    """Return about how often `fixed` sweeps `group` for each segment: once, if memory allows."""
    return 1 if (count + 1) * group.size <= _MAX_POINTERS else 1.5


def fixed(group: Stretch, count: int, min_size: int, advance: Advance) -> list[int]:
    """Return the `count` breakpoints with the least residual sum of squares."""
    if count == 0:
        return []
    if passes(group, count) == 1:
        breakpoints = [group.size]
        for last in reversed(_layers(group, count + 1, min_size, advance, keep=True)[2][1:]):
            breakpoints.append(int(last[breakpoints[-1]]))
        return breakpoints[:0:-1]
    # Too many pointers to keep. Meet at the middle breakpoint from both ends, then solve the two
    # sides (Hirschberg's method): twice the work, in linear memory.
    before, after = count // 2, (count - 1) // 2

    def halved(step: float) -> None:
        advance(step / 2)

    forward = _layers(group, before + 1, min_size, halved)[0]
    backward = _layers(group[::-1], after + 1, min_size, halved)[0]
    middle = int(np.argmin(forward + backward[::-1]))
    right = fixed(group[middle:], after, min_size, advance)
    left = fixed(group[:middle], before, min_size, advance)
    return [*left, middle, *(middle + point for point in right)]
