"""A head start for minimum cuts: a flow through ever finer blocks of cells.

A cut that starts from nothing is slow on a smooth field, whose values must travel far. They travel
quickly between large blocks, and each finer level mends the flow only locally. The flow alone often
shows that no set can pay a price. The constants here set the speed, and never the exact result.

The flow carries a field away through the faces of the grid, and is found in vectorised steps.
Let each face carry `price` times its weight, and each cell absorb its `slack` of either sign: its
charge, and the price of its outer faces. If all the values can be carried off so, no set can pay
more than that price (max-flow min-cut). Single precision only guides: `drain` and `price_of` prove.

Arrays are flat, with a place for each cell of the box. `flow[a, i]` and `weights[a, i]` are those
of the face from place i to i + `strides[a]`. Its weight is 0 unless both hold a cell.
"""

import math

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.numerics.jit import inlined, kernel
from posir_cli.regions.sets.cuts import ROUNDING, Cells

_COARSEST = 500  # Places, at most.
_STEPS, _GROWTH = 24, 2.5  # Of a round at the finest level, and the factor per coarser one.
_DAMPING = 4  # A round stills the pressure by a factor of e to this power.
_SETTLED = 1.01  # A round that raises the price by less is the last of its level.
_SHARES = (0.1, 0.5)  # Of the highest pressure. The cells above each are tried as a set.
_SWEEPS = 2  # Each way along each axis.
_SPARSE = 0.1  # If a smaller share of the cells exceeds the charge, the flow is only local.
_TRIES = 3  # Rounds at the finest level, before the rest is left to the cut.

Singles = NDArray[np.float32]
Blocks = NDArray[np.uint32]  # Each place's place at the next coarser level.

_BLOCK = 1024  # Places that are taken through a whole step while they are in the fastest cache.
_TINY = 1e-20  # Stands for a weight of 0 in a divisor.


class Pyramid:
    """The bounding box of the cells that are `inside`, in blocks of side 1, 2, 4 and so on."""

    def __init__(self, inside: Bools) -> None:
        cells = np.argwhere(inside)
        cells -= cells.min(axis=0)
        shapes = [tuple(cells.max(axis=0) + 1)]
        self.size = math.prod(shapes[0])
        self.places: Cells = np.array(np.ravel_multi_index(tuple(cells.T), shapes[0]), np.int32)
        self.blocks = []  # By level: the place, in the next, of each place's block.
        while math.prod(shapes[-1]) > _COARSEST:
            halves = tuple(np.indices(shapes[-1], np.int32) // 2)
            shapes.append(tuple((side + 1) // 2 for side in shapes[-1]))
            self.blocks.append(np.ravel_multi_index(halves, shapes[-1]).ravel().astype(np.uint32))
        self.strides = [np.cumprod([1, *shape[:0:-1]])[::-1].copy() for shape in shapes]


class Multigrid:
    """One field's `values` and `scales` at each level of a `pyramid`."""

    def __init__(self, pyramid: Pyramid, neighbours: Cells, values: Floats, scales: Floats) -> None:
        self.pyramid = pyramid
        self.levels = [lay_out(values, scales, neighbours, pyramid.places, pyramid.size)]
        for strides, blocks in zip(pyramid.strides, pyramid.blocks, strict=False):
            self.levels.append(coarsen(*self.levels[-1], strides, blocks))
        self.singles = [(a.astype(np.float32), b.astype(np.float32)) for a, b in self.levels]

    def rough(
        self, charge: float, price: float, finest: int = 0, coarser: Singles | None = None
    ) -> tuple[float, Singles]:
        """Return `price`, or a higher one that a set was seen to pay; and a rough flow for it.

        Sets are made of the blocks of the level `finest`. A `coarser` flow, of the level before,
        spares the others.
        """
        flow = np.zeros_like(self.singles[-1][1]) if coarser is None else coarser
        for level in reversed(range(finest, len(self.levels) if coarser is None else finest + 1)):
            if level < len(self.pyramid.blocks):
                weights = self.singles[level + 1][1], self.singles[level][1]
                layout = self.pyramid.strides[level], self.pyramid.blocks[level]
                flow = refine(flow, *weights, *layout)
            price = self._settle(level, flow, charge, price)
        return price, flow

    def head_start(self, charge: float, price: float) -> tuple[float, Floats, list[int]]:
        """Return a price as `rough` does, a flow within it, and the signs that it leaves over.

        No set of any other sign can pay more than that price.
        """
        (values, scales, outer), weights = self.levels[0]
        cells = self.pyramid.places.size
        is_local = np.count_nonzero(np.abs(values) > charge * scales) < _SPARSE * cells
        price, rough = (price, 0 * self.singles[0][1]) if is_local else self.rough(charge, price)
        for tries_left in reversed(range(1 if is_local else _TRIES)):
            slack = charge * scales + price * outer
            flow, above, below = drain(
                values, slack, weights, self.pyramid.strides[0], price, rough, _SWEEPS
            )
            if not (tries_left and above + below):
                break
            price = self._settle(0, rough, charge, price)
        return price, flow, [1] * (above > 0) + [-1] * (below > 0)

    def _settle(self, level: int, flow: Singles, charge: float, price: float) -> float:
        """Improve `flow` in place. Where it jams, a set can pay more: return that set's price."""
        (values, scales, outer), weights = self.singles[level]
        strides, steps = self.pyramid.strides[level], round(_STEPS * _GROWTH**level)
        while True:
            slack, before = np.float32(charge) * scales + np.float32(price) * outer, price
            pressure = relax(values, slack, weights, strides, price, flow, steps, _DAMPING / steps)
            peak = pressure[np.abs(pressure).argmax()]
            for share in _SHARES if peak else ():
                chosen = pressure / peak > share
                price = max(price, price_of(*self.levels[level], strides, chosen, charge))
            if price <= before * _SETTLED:
                return price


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
