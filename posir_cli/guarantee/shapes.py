"""The guarantee for all sets of cells: a half-width pays for the size and for the perimeter.

It is the least, over the charges c, of (c · area + λ · perimeter) / size. Both the area and the
perimeter count in the cells' standard deviations.

Where other guarantees take boxes, this takes *measures*: a row per region with its size, its area,
its perimeter and the standard error of its mean.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.calibration.shapes import Prices
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.margins import Margins
from posir_cli.scanning.shapes import CHARGES, Lattice


class LeastMargins(Margins):
    """Margins with a row for each way to pay. The half-width is the least of them."""

    def __add__(self, other: Margins) -> Margins:
        error, penalty = self.error[:, None] + other.error, self.penalty[:, None] + other.penalty
        return LeastMargins(np.vstack(list(error)), np.vstack(list(penalty)))

    def __getitem__(self, chosen: Ints | Bools | slice) -> Margins:
        return LeastMargins(self.error[:, chosen], self.penalty[:, chosen])

    def statistic(self, gaps: ArrayLike) -> Floats:
        return super().statistic(gaps).max(axis=0)


@dataclass(frozen=True)
class ShapeErrors:
    """The noise on a `lattice`: each cell has the standard deviation `unit` times its `scales`.

    `error_of` returns the standard error of the mean over some cells, given by their numbers.
    Statistics are resolved down to the `floor`.
    """

    lattice: Lattice
    unit: float
    scales: Floats
    prices: Prices
    floor: float
    error_of: Callable[[Ints], float]

    def measures(self, regions: list[Ints]) -> Floats:
        """Return the measures of `regions`, each of which lists its cells."""
        rows = [
            [
                cells.size,
                self.unit * self.scales[cells].sum(),
                self.unit * self.lattice.perimeter(cells, self.scales),
                self.error_of(cells) if cells.size else 0.0,
            ]
            for cells in regions
        ]
        return np.array(rows).reshape(-1, 4)

    def holds(self, measures: Floats) -> Bools:
        return measures[:, 0] > 0

    def sizes(self, measures: Floats) -> Ints:
        return measures[:, 0].astype(np.int64)

    def sigmas(self, measures: Floats) -> Floats:
        return measures[:, 3] * np.sqrt(measures[:, 0])

    def strongest(self, offsets: Floats, floor: float) -> tuple[float, Ints | None]:
        """Return the largest statistic of the cells' `offsets`, and its set, if over `floor`."""
        q, chosen = self.prices.largest(self.lattice, offsets / self.unit, self.scales, floor)
        return q, None if chosen is None else np.flatnonzero(chosen)

    def largest(self, noise: Floats) -> float:
        """Return the least q at which every set is covered, given the true `noise` on the grid."""
        return self.strongest(noise[self.lattice.inside], self.floor)[0]


class ShapeGuarantee(Guarantee[Any]):
    """Its regions are given by their measures, under a `ShapeErrors`."""

    error_model: ShapeErrors

    def largest_k(self, n: int) -> float:
        """Return the K of one typical cell."""
        faces = self.error_model.lattice.neighbours.shape[1]
        return float(self.ks(np.array([[1.0, 1, faces, 1]]))[0])

    def half_widths(self, boxes: Any) -> Floats:
        size, area, perimeter, _ = boxes.T
        prices = self.error_model.prices.at(self.q)
        return np.min(np.outer(CHARGES, area) + np.outer(prices, perimeter), axis=0) / size

    def ks(self, boxes: Any) -> Floats:
        return self.half_widths(boxes) / boxes[:, 3]

    def margins(self, boxes: Any) -> Margins:
        (size, area, perimeter, _), prices = boxes.T, self.error_model.prices
        penalty = np.outer(CHARGES, area) + np.outer(prices.centres, perimeter)
        return LeastMargins(np.outer(prices.spreads, perimeter) / size, penalty / size)
