"""The price of perimeter at which no set of cells stands out of the noise, by simulation.

Each charge has its own highest price. A few pilot fields put those on one scale, and their largest
is then one statistic, so the error is α in all.

On a large grid, a screen keeps exact cuts for the fields that may set the quantile.
Sets of blocks of side 2 pay nearly what sets of cells do, and are far quicker to search. Pilot
fields show how nearly. So every field first gets a forecast, and then those that may lie in the top
2 α get their exact statistic. The rest keep their forecast, and bear only on p-values above 2 α.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from posir_cli import parallel, progress
from posir_cli.arrays import Bools, Floats
from posir_cli.errors import DataError
from posir_cli.nulls.distributions import EmpiricalNull
from posir_cli.nulls.simulation import Plan, calibrate, collect
from posir_cli.regions.sets.lattice import CHARGES, Bids, DrawField, Lattice, Prices

# Pilot fields only balance the charges: their error costs a little width, and no validity.
_PILOTS, _BATCH = 32, 8
_ABOVE = 25  # Fields beyond the quantile, at least. They place α to a fifth of itself.
_CELLS_IN_ALL, _MOST_DRAWS = 8e6, 2000  # A small grid can afford more.
# p-values are resolved up to about this, or 4 α. One cut shows that a field is below that tail.
_RESOLVED = 0.2
_SECONDS_PER_CELL = 1.5e-6  # Of one field on one core, if no screen spares a cut.
_HOUR = 3600
_HINT = "A mask or a smaller grid is faster."

LEAST_SCREENED = 10_000  # Cells. On fewer, a calibration takes a few seconds in any case.
_USEFUL = 0.5  # Of a price's spread. A charge whose forecast errs by more is always cut exactly.
_REACH = 2  # A forecast's errors, within which the truth is sought. The top α lies further still.
_ROUNDING = 1e-9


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


class Screen:
    """For the fields of `draw`, whose statistic matters above `floor`.

    `gaps` has, by pilot field and charge, its price less that among blocks.
    """

    def __init__(
        self, lattice: Lattice, draw: DrawField, prices: Prices, floor: float, gaps: Floats
    ) -> None:
        self.lattice, self.draw, self.prices, self.floor = lattice, draw, prices, floor
        errors = gaps.std(axis=0, ddof=1) / prices.spreads
        self.is_forecast, self.gaps = errors < _USEFUL, gaps.mean(axis=0)
        self.reaches = _REACH * errors * self.is_forecast

    def maxima(self, count: int, batch: int, seed: int, alpha: float, hint: str) -> Floats:
        """Return the largest statistic of so many fields, or `floor` if that is more."""
        fields: Any = calibrate(self._forecasts, count, batch, seed, hint)
        scores = np.array([field["scores"] for field in fields])
        maxima = scores.max(axis=1).clip(self.floor)
        least = float(np.quantile(maxima, max(1 - 2 * alpha, 0)))
        are_open = self.is_forecast & (scores + self.reaches >= least)
        chosen = np.flatnonzero(are_open.any(axis=1)).tolist()

        def exact(index: int, advance: progress.Advance) -> float:
            rng = np.random.Generator(np.random.SFC64())
            rng.bit_generator.state = fields[index]["state"]
            bids, own = Bids(self.lattice, *self.draw(rng)), scores[index]
            q = max(least, own[~self.is_forecast].max(initial=least))
            for at in sorted(np.flatnonzero(are_open[index]).tolist(), key=lambda at: -own[at]):
                q = max(q, self._score(at, bids.highest(CHARGES[at], self.prices.at(q)[at])[0]))
            advance(1)
            return q if q > least + _ROUNDING else min(maxima[index], least)

        with progress.task("Refining", len(chosen)) as advance:
            maxima[chosen] = parallel.on_threads(exact, chosen, advance)
        return maxima

    def _score(self, at: int, price: float) -> float:
        """Return the q at which the charge numbered `at` has this `price`. None pays 0."""
        return (
            float((price - self.prices.centres[at]) / self.prices.spreads[at]) if price else -np.inf
        )

    def _forecasts(self, rng: np.random.Generator, count: int) -> Any:
        """Return for each field its `scores` by charge, and the `state` that draws it again."""
        fields, lows = [], self.prices.at(self.floor - self.reaches)
        for _ in range(count):
            state, bids = rng.bit_generator.state, Bids(self.lattice, *self.draw(rng))
            scores = np.full(CHARGES.size, -np.inf)
            for at, (charge, low, gap) in enumerate(zip(CHARGES, lows, self.gaps, strict=True)):
                if self.is_forecast[at]:
                    seen = bids.of_blocks(charge, low - gap)
                    price = seen + gap if seen > low - gap else 0
                else:
                    price, cells = bids.highest(charge, low)
                    price = 0 if cells is None else price
                scores[at] = self._score(at, price)
            fields.append({"state": state, "scores": scores})
        return np.array(fields)
