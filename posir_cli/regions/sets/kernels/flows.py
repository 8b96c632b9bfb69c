"""A flow that carries a field away through the faces of a grid, found in vectorised steps.

Let each face carry `price` times its weight, and each cell absorb its `slack` of either sign: its
charge, and the price of its outer faces. If all the values can be carried off so, no set can pay
more than that price (max-flow min-cut). Single precision only guides: `drain` and `price_of` prove.

Arrays are flat, with a place for each cell of the box. `flow[a, i]` and `weights[a, i]` are those
of the face from place i to i + `strides[a]`. Its weight is 0 unless both hold a cell.
"""

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.numerics.jit import inlined, kernel
from posir_cli.regions.sets.kernels.cuts import ROUNDING, Cells

Singles = NDArray[np.float32]
Blocks = NDArray[np.uint32]  # Each place's place at the next coarser level.

_BLOCK = 1024  # Places that are taken through a whole step while they are in the fastest cache.
_TINY = 1e-20  # Stands for a weight of 0 in a divisor.


@inlined
def _clip(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@kernel
def lay_out(
    values: Floats, scales: Floats, neighbours: Cells, places: Cells, size: int
) -> tuple[Floats, Floats]:
    """Return rows of each place's value, scale and weight of outer faces; and the inner weights."""
    cells, weights = np.zeros((3, size)), np.zeros((neighbours.shape[1] // 2, size))
    for cell in range(places.size):
        place = places[cell]
        cells[0, place], cells[1, place] = values[cell], scales[cell]
        for face in range(neighbours.shape[1]):
            other = neighbours[cell, face]
            if other < 0:
                cells[2, place] += scales[cell]
            elif face & 1:
                weights[face >> 1, place] = (scales[cell] + scales[other]) / 2
    return cells, weights


@kernel
def coarsen(cells: Floats, weights: Floats, strides: Ints, blocks: Blocks) -> tuple[Floats, Floats]:
    """Return the totals of `cells` in `blocks`, and of `weights` on the faces between those."""
    totals, between = np.zeros((3, blocks[-1] + 1)), np.zeros((strides.size, blocks[-1] + 1))
    for row in range(3):
        for i in range(blocks.size):
            totals[row, blocks[i]] += cells[row, i]
    for axis in range(strides.size):
        beyond = blocks[strides[axis] :]
        for i in range(beyond.size):
            between[axis, blocks[i]] += weights[axis, i] * (blocks[i] != beyond[i])
    return totals, between


@kernel
def refine(
    coarse: Singles, between: Singles, weights: Singles, strides: Ints, blocks: Blocks
) -> Singles:
    """Return a flow that loads each face as the `coarse` one loads the nearest faces of blocks."""
    flow = np.zeros_like(weights)
    for axis in range(strides.size):
        loads, stride = coarse[axis] / np.maximum(between[axis], np.float32(_TINY)), strides[axis]
        out, weight, beyond = flow[axis], weights[axis], blocks[stride:]
        for i in range(beyond.size):
            load = loads[blocks[i]]
            if beyond[i] == blocks[i] and i >= stride:  # Midway between two of them.
                load = (load + loads[blocks[i - stride]]) / 2
            out[i] = load * weight[i]
    return flow


@kernel
def relax(
    values: Singles,
    slack: Singles,
    weights: Singles,
    strides: Ints,
    price: float,
    flow: Singles,
    steps: int,
    damping: float,
) -> Singles:
    """Improve `flow` by the preconditioned primal-dual method of Pock and Chambolle (2011).

    Returns the pressure, which builds up where the flow falls short, and drives it. A share
    `damping` of it is lost per step, which stills its waves.
    """
    perimeters = np.full(values.size, _TINY, np.float32)
    for axis in range(strides.size):
        weight, later = weights[axis], perimeters[strides[axis] :]
        for i in range(values.size):
            perimeters[i] += weight[i]
        for i in range(later.size):
            later[i] += weight[i]
    carries, kept, half = np.float32(price), np.float32(1 - damping), np.float32(0.5)
    pressure, net = np.zeros_like(values), np.empty(_BLOCK, np.float32)
    ahead = pressure.copy()  # The pressure, carried a step further.
    for _ in range(steps):
        for start in range(0, values.size, _BLOCK):
            size = min(_BLOCK, values.size - start)
            own, absorbs, around = values[start:], slack[start:], perimeters[start:]
            here, lead = pressure[start:], ahead[start:]
            for i in range(size):
                net[i] = here[i] * around[i] + own[i]
            for axis in range(strides.size):
                out, weight = flow[axis, start:], weights[axis, start:]
                beyond = ahead[start + strides[axis] :]
                for i in range(min(size, beyond.size)):
                    step = half * weight[i] * (lead[i] - beyond[i])
                    out[i] = _clip(out[i] + step, carries * weight[i])
                    net[i] -= out[i]
                first = max(strides[axis] - start, 0)
                into, total = flow[axis, start + first - strides[axis] :], net[first:]
                for i in range(size - first):
                    total[i] += into[i]
            for i in range(size):
                rest = kept * (net[i] - _clip(net[i], absorbs[i])) / around[i]
                lead[i], here[i] = rest + rest - here[i], rest
    return pressure


@kernel
def drain(
    values: Floats,
    slack: Floats,
    weights: Floats,
    strides: Ints,
    price: float,
    rough: Singles,
    rounds: int,
) -> tuple[Floats, int, int]:
    """Return the `rough` flow within its bounds, with what it leaves swept along each axis.

    Also returns how many cells are left with too much, and with too little.
    """
    flow, net = np.empty_like(weights), values.copy()
    for axis in range(strides.size):
        out, guess, weight, later = flow[axis], rough[axis], weights[axis], net[strides[axis] :]
        for i in range(net.size):
            out[i] = 0.0 if np.isnan(guess[i]) else _clip(guess[i], price * weight[i])
            net[i] -= out[i]
        for i in range(later.size):
            later[i] += out[i]
    sweep = 0
    while True:
        above = below = 0
        for i in range(net.size):
            above += net[i] > slack[i] + ROUNDING
            below += -net[i] > slack[i] + ROUNDING
        if above + below == 0 or sweep == 2 * strides.size * rounds:
            return flow, above, below
        axis, is_back = sweep // 2 % strides.size, sweep % 2
        out, weight, later = flow[axis], weights[axis], net[strides[axis] :]
        source, absorbs = (later, slack[strides[axis] :]) if is_back else (net, slack)
        for step in range(later.size):
            j = np.uint64(later.size - 1 - step if is_back else step)  # Unsigned, for speed.
            if abs(source[j]) > absorbs[j] + ROUNDING:
                rest = source[j] - _clip(source[j], absorbs[j])
                moved = _clip(out[j] + (-rest if is_back else rest), price * weight[j]) - out[j]
                out[j] += moved
                net[j] -= moved
                later[j] += moved
        sweep += 1


@kernel
def price_of(cells: Floats, weights: Floats, strides: Ints, chosen: Bools, charge: float) -> float:
    """Return the price that the `chosen` cells, at least one, can pay beside `charge`."""
    total = size = perimeter = 0.0
    for i in range(chosen.size):
        if chosen[i]:
            total, size, perimeter = (
                total + cells[0, i],
                size + cells[1, i],
                perimeter + cells[2, i],
            )
            for axis in range(strides.size):
                before, after = i - strides[axis], i + strides[axis]
                if before >= 0 and not chosen[before]:
                    perimeter += weights[axis, before]
                if after < chosen.size and not chosen[after]:
                    perimeter += weights[axis, i]
    return (abs(total) - charge * size) / perimeter
