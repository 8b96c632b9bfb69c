"""The price of perimeter at which no set of cells stands out of the noise, by simulation.

Each charge has its own highest price. A few pilot fields put those on one scale, and their largest
is then one statistic, so the error is α in all.
"""

import math
from functools import partial

import numpy as np

from posir_cli import parallel
from posir_cli.arrays import Bools, Floats
from posir_cli.errors import DataError
from posir_cli.nulls.distributions import EmpiricalNull
from posir_cli.nulls.simulation import Plan, calibrate, collect
from posir_cli.regions.sets.lattice import CHARGES, Bids, DrawField, Lattice, Prices
from posir_cli.regions.sets.screen import LEAST_SCREENED, Screen

# Pilot fields only balance the charges: their error costs a little width, and no validity.
_PILOTS, _BATCH = 32, 8
_ABOVE = 25  # Fields beyond the quantile, at least. They place α to a fifth of itself.
_CELLS_IN_ALL, _MOST_DRAWS = 8e6, 2000  # A small grid can afford more.
# p-values are resolved up to about this, or 4 α. One cut shows that a field is below that tail.
_RESOLVED = 0.2
_SECONDS_PER_CELL = 1.5e-6  # Of one field on one core, if no screen spares a cut.
_HOUR = 3600
_HINT = "A mask or a smaller grid is faster."


class PriceNull(EmpiricalNull):
    """Of the largest q that a set can pay at these `prices`.

    The `maxima` are known only above a `floor`. Up to that, p is given as 1.
    """

    def __init__(self, maxima: Floats, floor: float, prices: Prices) -> None:
        super().__init__(maxima)
        self.floor, self.prices = floor, prices

    def is_bound(self, p: Floats) -> Bools:
        return super().is_bound(p) | (p == 1)


def draws_for(cells: int, alpha: float) -> int:
    """Return how many fields to simulate on so many `cells`, unless that would take an hour."""
    draws = math.ceil(max(_ABOVE / alpha, min(_CELLS_IN_ALL / cells // 100 * 100, _MOST_DRAWS))) - 1
    hours = draws * cells * _SECONDS_PER_CELL / parallel.count() / _HOUR
    if hours > 1:
        raise DataError(
            f"Regions of any shape would take about {hours:,.1f} hours to calibrate: {draws:,} "
            f"fields of {cells:,} cells. Crop or mask the grid, average it over blocks"
            + (", or raise --alpha." if alpha < 0.05 else ", or use --shape box.")
        )
    return draws


def _pilot(lattice: Lattice, draw: DrawField, rng: np.random.Generator, count: int) -> Floats:
    """Return, by field and charge, what `Bids.nearly_highest` does."""
    prices = np.zeros((count, CHARGES.size + 1, 2))
    for row in prices:
        bids = Bids(lattice, *draw(rng))
        for index in reversed(range(CHARGES.size)):  # A lower charge leaves more for the price.
            row[index] = bids.nearly_highest(CHARGES[index], row[index + 1])
    return prices[:, :-1]


def price_null(lattice: Lattice, draw: DrawField, alpha: float, seed: int) -> PriceNull:
    """Return the null distribution, with its prices, for the fields of `draw`."""
    draws = draws_for(lattice.size, alpha)
    both = collect(Plan(partial(_pilot, lattice, draw), _PILOTS, 2, seed, "Preparing", _HINT))
    pilots, of_blocks = both[..., 0], both[..., 1]
    spreads = pilots.std(axis=0, ddof=1)
    # In a tiny grid, a high charge may never be met. Its spread is then no guide.
    prices = Prices(pilots.mean(axis=0), np.maximum(spreads, spreads.max() / CHARGES.size**2))
    of_pilots = ((pilots - prices.centres) / prices.spreads).max(axis=1)
    floor = float(np.quantile(of_pilots, max(1 - max(_RESOLVED, 4 * alpha), 0)))
    if lattice.size >= LEAST_SCREENED and lattice.pyramid:
        screen = Screen(lattice, draw, prices, floor, pilots - of_blocks)
        return PriceNull(screen.maxima(draws, _BATCH, seed + 1, alpha, _HINT), floor, prices)

    def maxima(rng: np.random.Generator, count: int) -> Floats:
        return np.array([prices.largest(lattice, *draw(rng), floor)[0] for _ in range(count)])

    return PriceNull(calibrate(maxima, draws, _BATCH, seed + 1, _HINT), floor, prices)
