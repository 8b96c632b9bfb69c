"""The exact maximum over all sets of cells, of a sum that pays for the set's size and perimeter."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from posir_cli.regions.sets.multigrid import Pyramid

DrawField = Callable[[np.random.Generator], tuple[Floats, Floats]]  # Its values and their scales.

# What each cell of a set pays, in its standard deviations. A low charge suits a large faint region,
# and a high one a small strong one. More of them would each get less of α.
CHARGES = np.array([0, 0.25, 0.5, 1, 2, 3])

# A head start pays on so many cells, if they fill so much of their bounding box.
_LEAST_CELLS, _LEAST_FILL = 2000, 0.1
_JUST_BELOW = 1 - 1e-4  # Far from rounding, and too near to cost time.


class Lattice:
    """The cells of a grid that are `inside`, and the faces between them.

    Values and `scales` have an entry per such cell, in the order of `array[inside]`. A face counts
    for the mean scale of its two cells, and one at the edge for its own cell's.
    """

    def __init__(self, inside: Bools) -> None:
        self.inside, self.size = inside, int(np.count_nonzero(inside))
        numbers = np.full(inside.shape, -1, np.int32)
        numbers[inside] = np.arange(self.size)
        padded, centre = np.pad(numbers, 1, constant_values=-1), (slice(1, -1),) * inside.ndim
        self.neighbours = np.column_stack(
            [
                np.roll(padded, step, axis)[centre][inside]
                for axis in range(inside.ndim)
                for step in (1, -1)
            ]
        )
        self.no_flow = np.zeros((inside.ndim, 1)), np.zeros(self.size, np.int32)

    @cached_property
    def pyramid(self) -> "Pyramid | None":
        """The blocks that give cuts a head start, where that pays."""
        from posir_cli.regions.sets.multigrid import Pyramid

        if self.size < _LEAST_CELLS:
            return None
        box = np.prod(np.ptp(np.argwhere(self.inside), axis=0) + 1)
        return Pyramid(self.inside) if self.size >= _LEAST_FILL * box else None

    def perimeter(self, cells: Ints, scales: Floats | None = None) -> float:
        """Return the perimeter of the set of these `cells`: with no `scales`, in faces."""
        beyond = self.neighbours[cells]
        is_open = ~np.isin(beyond, cells)
        if scales is None:
            return float(np.count_nonzero(is_open))
        own = scales[cells, None]
        return float(np.sum((own + np.where(beyond < 0, own, scales[beyond])) * is_open) / 2)

    def best_set(self, values: Floats, scales: Floats, charge: float, price: float) -> Ints:
        """Return the set with the largest sum of `values`, less `charge` and `price`.

        Those are paid on the scales of its cells and of its faces. Its connected parts are numbered
        from 1, and each pays its own way.
        """
        from posir_cli.regions.sets.cuts import best_set, network

        start = network(values - charge * scales, scales, self.neighbours, price, *self.no_flow)
        return best_set(*start, self.neighbours).astype(np.int64)

    def highest_price(
        self, values: Floats, scales: Floats, charge: float, floor: float = 0.0
    ) -> tuple[float, Bools | None]:
        """Return the highest price that a set of either sign can pay beside `charge`, and that set.

        If none can pay more than `floor`, return that, with no set. A high floor saves time.
        """
        return Bids(self, values, scales).highest(charge, floor)


class Bids:
    """What the sets of one field can pay for their perimeter. Its charges share some work.

    If it is `one_sided`, only a sum above 0 pays.
    """

    def __init__(
        self, lattice: Lattice, values: Floats, scales: Floats, one_sided: bool = False
    ) -> None:
        from posir_cli.regions.sets.multigrid import Multigrid

        self.lattice, self.values, self.scales = lattice, values, scales
        pyramid, self.signs = (None, [1]) if one_sided else (lattice.pyramid, [1, -1])
        self.multigrid = pyramid and Multigrid(pyramid, lattice.neighbours, values, scales)

    def highest(self, charge: float, floor: float) -> tuple[float, Bools | None]:
        """Return what `Lattice.highest_price` does."""
        from posir_cli.regions.sets.cuts import largest_ratio

        price = start = max(float(floor), 0.0)
        (flow, places), signs, best = self.lattice.no_flow, self.signs, None
        if self.multigrid:
            seen, flow, signs = self.multigrid.head_start(float(charge), price)
            places = self.multigrid.pyramid.places
            if seen > price:  # From just below, the cut finds a set that pays it, or a better one.
                start, signs = max(seen * _JUST_BELOW, price), [1, -1]
                flow *= start / seen
        for sign in signs:
            gains = sign * self.values - charge * self.scales
            found, cells = largest_ratio(
                gains, self.scales, self.lattice.neighbours, start, sign * flow, places
            )
            if found > start:
                price, start, best = found, found, cells
        return price, best

    def of_blocks(self, charge: float, floor: float) -> float:
        """Return about the highest price among sets of blocks of side 2, and `floor` at least."""
        assert self.multigrid
        return self.multigrid.rough(float(charge), max(float(floor), 0.0), 1)[0]

    def nearly_highest(self, charge: float, floors: Floats) -> tuple[float, float]:
        """Return the highest price, or quickly one a few percent lower; and `of_blocks`, or 0.

        Each has its entry of `floors`.
        """
        if not self.multigrid:
            return self.highest(charge, floors[0])[0], 0.0
        coarse, flow = self.multigrid.rough(float(charge), float(floors[1]), 1)
        return self.multigrid.rough(float(charge), max(coarse, float(floors[0])), 0, flow)[
            0
        ], coarse


@dataclass(frozen=True)
class Prices:
    """At the quantile q, a face costs `centres` + q · `spreads`, by charge."""

    centres: Floats
    spreads: Floats

    def at(self, q: float | Floats) -> Floats:
        return np.maximum(self.centres + q * self.spreads, 0)

    def largest(
        self,
        lattice: Lattice,
        values: Floats,
        scales: Floats,
        floor: float,
        one_sided: bool = False,
    ) -> tuple[float, Bools | None]:
        """Return the largest q that a set can pay, and that set; or `floor`, and no set."""
        q, best, bids = floor, None, Bids(lattice, values, scales, one_sided)
        for index in reversed(range(CHARGES.size)):  # The quick cuts first: they raise the floor.
            price, cells = bids.highest(CHARGES[index], self.at(q)[index])
            if cells is not None:
                q, best = float((price - self.centres[index]) / self.spreads[index]), cells
        return q, best
