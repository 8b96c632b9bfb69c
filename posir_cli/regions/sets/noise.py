"""What sets ask of a noise model, and their standard errors.

The half-width of a set of cells pays for its size and for its perimeter.
It is the least, over the charges c, of (c · area + λ · perimeter) / size. Both the area and the
perimeter count in the cells' standard deviations.

Where other errors take boxes, these take *measures*: a row per region with its size, its area,
its perimeter, the standard error of its mean, and its slack.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.core.family import NoiseModel
from posir_cli.core.guarantee import Margins, StandardErrors
from posir_cli.core.settings import Eligible
from posir_cli.core.signals.grid import Grid
from posir_cli.nulls.distributions import NullDistribution
from posir_cli.regions.sets.lattice import CHARGES, Lattice
from posir_cli.regions.sets.prices import PriceNull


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
class SetErrors(StandardErrors):
    """The noise on a `lattice`: each cell has the standard deviation `sigma` times its `scales`.

    `error_of` returns the standard error of the mean over some cells, given by their numbers.
    A very loud cell could hide within a quiet perimeter, so its scale is capped, and every set that
    holds it also pays its `slack`, which bounds the rest of its noise.
    Half-widths need the prices of a `null`, which `priced_by` adds.
    """

    lattice: Lattice
    sigma: float
    scales: Floats
    error_of: Callable[[Ints], float]
    slack: Floats | None = None
    _null: PriceNull | None = None

    @property
    def null(self) -> PriceNull:
        assert self._null is not None
        return self._null

    def priced_by(self, null: NullDistribution) -> Self:
        assert isinstance(null, PriceNull)
        return replace(self, _null=null)

    def measures(self, regions: list[Ints]) -> Any:
        """Return the measures of `regions`, each of which lists its cells."""
        rows = [
            [
                cells.size,
                self.sigma * self.scales[cells].sum(),
                self.sigma * self.lattice.perimeter(cells, self.scales),
                self.error_of(cells) if cells.size else 0.0,
                0.0 if self.slack is None else self.sigma * self.slack[cells].sum(),
            ]
            for cells in regions
        ]
        return np.array(rows).reshape(-1, 5)

    def holds(self, measures: Any) -> Bools:
        return measures[:, 0] > 0

    def sizes(self, measures: Any) -> Ints:
        return measures[:, 0].astype(np.int64)

    def sigmas(self, measures: Any) -> Floats:
        return measures[:, 3] * np.sqrt(measures[:, 0])

    def half_widths(self, measures: Any, q: float) -> Floats:
        size, area, perimeter, _, slack = measures.T
        prices = self.null.prices.at(q)
        return np.min(np.outer(CHARGES, area) + np.outer(prices, perimeter) + slack, axis=0) / size

    def ks(self, measures: Any, q: float) -> Floats:
        return self.half_widths(measures, q) / measures[:, 3]

    def margins(self, measures: Any) -> Margins:
        (size, area, perimeter, _, slack), prices = measures.T, self.null.prices
        penalty = np.outer(CHARGES, area) + np.outer(prices.centres, perimeter) + slack
        return LeastMargins(np.outer(prices.spreads, perimeter) / size, penalty / size)

    def less_slack(self, offsets: Floats) -> Floats:
        """Return what is left of the cells' `offsets` to pay for area and perimeter, in `sigma`."""
        return offsets / self.sigma - (0 if self.slack is None else self.slack)

    def strongest(self, offsets: Floats, floor: float) -> tuple[float, Ints | None]:
        """Return the largest statistic of the cells' `offsets`, and its set, if over `floor`."""
        largest = partial(self.null.prices.largest, self.lattice, scales=self.scales, floor=floor)
        if self.slack is None:
            q, chosen = largest(offsets / self.sigma)
        else:
            sides = (largest(self.less_slack(sign * offsets), one_sided=True) for sign in (1, -1))
            q, chosen = max(sides, key=lambda side: side[0])
        return q, None if chosen is None else np.flatnonzero(chosen)

    def largest(self, noise: Floats) -> float:
        """Return the least q at which every set is covered, given the true `noise` on the grid."""
        return self.strongest(noise[self.lattice.inside], self.null.floor)[0]


class SetNoise(NoiseModel):
    """The noise of a grid. Its null distribution must be a `PriceNull`."""

    signal: Grid

    @cached_property
    def eligible(self) -> Eligible:
        """Every set is, from one cell up."""
        shape = self.signal.z.shape
        return Eligible(tuple(1 / side for side in shape), (1,) * len(shape))

    @abstractmethod
    def errors(self) -> SetErrors: ...
