"""A quicker calibration on a large grid: exact cuts only for the fields that may set the quantile.

Sets of blocks of side 2 pay nearly what sets of cells do, and are far quicker to search. Pilot
fields show how nearly. So every field first gets a forecast, and then those that may lie in the top
2 α get their exact statistic. The rest keep their forecast, and bear only on p-values above 2 α.
"""

from typing import Any

import numpy as np

from posir_cli import parallel, progress
from posir_cli.arrays import Floats
from posir_cli.nulls.simulation import calibrate
from posir_cli.regions.sets.lattice import CHARGES, Bids, DrawField, Lattice, Prices

LEAST_SCREENED = 10_000  # Cells. On fewer, a calibration takes a few seconds in any case.
_USEFUL = 0.5  # Of a price's spread. A charge whose forecast errs by more is always cut exactly.
_REACH = 2  # A forecast's errors, within which the truth is sought. The top α lies further still.
_ROUNDING = 1e-9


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
