"""The exact maximum over all sets of cells, of a sum that pays for the set's size and perimeter."""

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints

# What each cell of a set pays, in its standard deviations. A low charge suits a large faint region,
# and a high one a small strong one. More of them would each get less of α.
CHARGES = np.array([0, 0.25, 0.5, 1, 2, 3])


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
        from posir_cli.kernels.cuts import best_set

        return best_set(values - charge * scales, scales, self.neighbours, price).astype(np.int64)

    def highest_price(
        self, values: Floats, scales: Floats, charge: float, floor: float = 0.0
    ) -> tuple[float, Bools | None]:
        """Return the highest price that a set of either sign can pay beside `charge`, and that set.

        If none can pay more than `floor`, return that, with no set. A high floor saves time.
        """
        from posir_cli.kernels.cuts import largest_ratio

        price, best = max(floor, 0.0), None
        for signed in (values, -values):
            gains = signed - charge * scales
            found, cells = largest_ratio(gains, scales, self.neighbours, price)
            if found > price:
                price, best = found, cells
        return price, best
