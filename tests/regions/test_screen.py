"""The screen of a large grid's calibration, against exact cuts in every field."""

import numpy as np
import pytest

from posir_cli.methods.local.grid.field import Component, Field
from posir_cli.regions.sets import prices
from posir_cli.regions.sets.lattice import Lattice


@pytest.mark.parametrize(("shape", "fwhm"), [((50, 50), 0.0), ((50, 50), 4.0), ((14, 14, 14), 3.0)])
def test_the_screen_gives_the_same_quantiles(monkeypatch, shape, fwhm):
    field, lattice = Field((Component(1.0, (fwhm,) * len(shape)),)), Lattice(np.ones(shape, bool))

    def draw(rng):
        return field.draw(rng, shape).ravel(), np.ones(lattice.size)

    monkeypatch.setattr(prices, "draws_for", lambda cells, alpha: 199)
    exact = prices.price_null(lattice, draw, 0.05, 0)
    monkeypatch.setattr(prices, "LEAST_SCREENED", 0)
    screened = prices.price_null(lattice, draw, 0.05, 0)
    for alpha in 0.01, 0.05:
        assert screened.k(alpha) == pytest.approx(exact.k(alpha), abs=1e-6)
