"""A head start for minimum cuts: a flow through ever finer blocks of cells.

A cut that starts from nothing is slow on a smooth field, whose values must travel far. They travel
quickly between large blocks, and each finer level mends the flow only locally. The flow alone often
shows that no set can pay a price. The constants here set the speed, and never the exact result.
"""

import math

import numpy as np

from posir_cli.arrays import Bools, Floats
from posir_cli.regions.sets.kernels import flows
from posir_cli.regions.sets.kernels.cuts import Cells

_COARSEST = 500  # Places, at most.
_STEPS, _GROWTH = 24, 2.5  # Of a round at the finest level, and the factor per coarser one.
_DAMPING = 4  # A round stills the pressure by a factor of e to this power.
_SETTLED = 1.01  # A round that raises the price by less is the last of its level.
_SHARES = (0.1, 0.5)  # Of the highest pressure. The cells above each are tried as a set.
_SWEEPS = 2  # Each way along each axis.
_SPARSE = 0.1  # If a smaller share of the cells exceeds the charge, the flow is only local.
_TRIES = 3  # Rounds at the finest level, before the rest is left to the cut.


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
        self.levels = [flows.lay_out(values, scales, neighbours, pyramid.places, pyramid.size)]
        for strides, blocks in zip(pyramid.strides, pyramid.blocks, strict=False):
            self.levels.append(flows.coarsen(*self.levels[-1], strides, blocks))
        self.singles = [(a.astype(np.float32), b.astype(np.float32)) for a, b in self.levels]

    def rough(
        self, charge: float, price: float, finest: int = 0, coarser: flows.Singles | None = None
    ) -> tuple[float, flows.Singles]:
        """Return `price`, or a higher one that a set was seen to pay; and a rough flow for it.

        Sets are made of the blocks of the level `finest`. A `coarser` flow, of the level before,
        spares the others.
        """
        flow = np.zeros_like(self.singles[-1][1]) if coarser is None else coarser
        for level in reversed(range(finest, len(self.levels) if coarser is None else finest + 1)):
            if level < len(self.pyramid.blocks):
                weights = self.singles[level + 1][1], self.singles[level][1]
                layout = self.pyramid.strides[level], self.pyramid.blocks[level]
                flow = flows.refine(flow, *weights, *layout)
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
            flow, above, below = flows.drain(
                values, slack, weights, self.pyramid.strides[0], price, rough, _SWEEPS
            )
            if not (tries_left and above + below):
                break
            price = self._settle(0, rough, charge, price)
        return price, flow, [1] * (above > 0) + [-1] * (below > 0)

    def _settle(self, level: int, flow: flows.Singles, charge: float, price: float) -> float:
        """Improve `flow` in place. Where it jams, a set can pay more: return that set's price."""
        (values, scales, outer), weights = self.singles[level]
        strides, steps = self.pyramid.strides[level], round(_STEPS * _GROWTH**level)
        while True:
            slack, before = np.float32(charge) * scales + np.float32(price) * outer, price
            pressure = flows.relax(
                values, slack, weights, strides, price, flow, steps, _DAMPING / steps
            )
            peak = pressure[np.abs(pressure).argmax()]
            for share in _SHARES if peak else ():
                chosen = pressure / peak > share
                price = max(price, flows.price_of(*self.levels[level], strides, chosen, charge))
            if price <= before * _SETTLED:
                return price
