"""The pruned engine: exact least squares in near-linear time, on one group."""

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Floats
from posir_cli.progress import Advance

_BUDGET = 20_000_000  # Piece updates between progress reports: about a tenth of a second.
_MAX_POINTERS = 50_000_000


def _sweep(
    values: Floats, entry: Floats | None, penalty: float, min_size: int, advance: Advance
) -> tuple[Floats, NDArray[np.int32]]:
    """The best cost of each prefix and its last breakpoint. No `entry`: any number of them."""
    from posir_cli.kernels.pruning import sweep

    cost, last = np.full(values.size + 1, np.inf), np.zeros(values.size + 1, np.int32)
    if entry is None:
        entry, cost[0] = cost, 0.0
    pieces, count, step = np.empty((2, 64, 4)), 0, 0
    while step + min_size <= values.size:
        if 2 * count + 2 > pieces.shape[1]:
            pieces = np.concatenate([pieces, pieces], axis=1)
        before = step
        step, count = sweep(
            values, entry, cost, last, penalty, min_size, pieces, count, step, _BUDGET
        )
        advance(step - before)
    return cost, last


def _layers(
    values: Floats, segments: int, min_size: int, advance: Advance, keep: bool = False
) -> tuple[Floats, Floats, list[NDArray[np.int32]]]:
    """Each prefix's cost in `segments`, the whole's cost in 1 to `segments`, and the pointers."""
    cost = np.full(values.size + 1, np.inf)
    cost[0] = 0.0
    totals, pointers = np.empty(segments), []
    for layer in range(segments):
        cost, last = _sweep(values, cost, 0.0, min_size, advance)
        totals[layer] = cost[-1]
        if keep:
            pointers.append(last)
    return cost, totals, pointers


def penalised(values: Floats, penalty: float, min_size: int, advance: Advance) -> list[int]:
    _, last = _sweep(values, None, penalty, min_size, advance)
    cuts = [values.size]
    while cuts[-1]:
        cuts.append(int(last[cuts[-1]]))
    return cuts[-2:0:-1]


def costs(values: Floats, most: int, min_size: int, advance: Advance) -> Floats:
    """The least residual sum of squares with 0 to `most` breakpoints."""
    return _layers(values, most + 1, min_size, advance)[1]


def fixed(values: Floats, count: int, min_size: int, advance: Advance) -> list[int]:
    if count == 0:
        return []
    if (count + 1) * values.size <= _MAX_POINTERS:
        cuts = [values.size]
        for last in reversed(_layers(values, count + 1, min_size, advance, keep=True)[2][1:]):
            cuts.append(int(last[cuts[-1]]))
        return cuts[:0:-1]
    # Too many pointers to keep. Meet at the middle breakpoint from both ends, then solve the two
    # sides (Hirschberg's method): twice the work, in linear memory.
    before, after = count // 2, (count - 1) // 2

    def halved(step: float) -> None:
        advance(step / 2)

    forward = _layers(values, before + 1, min_size, halved)[0]
    backward = _layers(values[::-1].copy(), after + 1, min_size, halved)[0]
    middle = int(np.argmin(forward + backward[::-1]))
    right = fixed(values[middle:], after, min_size, advance)
    left = fixed(values[:middle], before, min_size, advance)
    return [*left, middle, *(middle + cut for cut in right)]
