"""Regions of any shape in one map, whose noise is a stationary Gaussian field."""

import math
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from posir_cli.arrays import Floats, Ints, Shape
from posir_cli.core.guarantee import Calibration
from posir_cli.core.noise.sigma import estimate_inside
from posir_cli.core.settings import Settings
from posir_cli.core.signals.grid import Grid
from posir_cli.core.standard_errors import StandardErrors
from posir_cli.methods.local.grid import smoothness
from posir_cli.methods.local.grid.estimates import FittedNoise, fitted_noise
from posir_cli.methods.local.grid.field import Component, Field
from posir_cli.regions.boxes.masked import check_searchable
from posir_cli.regions.sets.errors import SetErrors
from posir_cli.regions.sets.lattice import Lattice
from posir_cli.regions.sets.noise import SetNoise
from posir_cli.regions.sets.prices import PriceNull, draws_for, price_null

# A fitted width is known no better than to this factor, nor a share than to this step. Rounding to
# them lets the fields of an experiment share a calibration.
_WIDTH_STEP, _SHARE_STEP = 2 ** (1 / 16), 0.05
_LEAST_WIDTH = 0.7  # Under this FWHM, neighbours correlate by less than 1%.


def _rounded(field: Field) -> Field:
    def width(fwhm: float) -> float:
        return _WIDTH_STEP ** round(math.log(fwhm, _WIDTH_STEP)) if fwhm > _LEAST_WIDTH else 0.0

    later = [p.variance / field.variance / _SHARE_STEP for p in field.components[1:]]
    shares = [math.ceil(steps) * _SHARE_STEP for steps in later]
    parts = zip([1 - sum(shares), *shares], field.components, strict=True)
    return Field(tuple(Component(s, tuple(map(width, p.fwhm))) for s, p in parts if s > 0))


@lru_cache(maxsize=256)
def _on_fields(
    shape: Shape, mask: bytes, field: Field, estimator: str | None, alpha: float, seed: int
) -> PriceNull:
    """Calibrate on Gaussian fields, each over its own σ̂ if the data's came from an `estimator`."""
    inside = np.unpackbits(np.frombuffer(mask, np.uint8), count=math.prod(shape)).reshape(shape) > 0
    lattice = Lattice(inside)
    ones = np.ones(lattice.size)

    def draw(rng: np.random.Generator) -> tuple[Floats, Floats]:
        values = field.draw(rng, shape)
        sigma = estimate_inside(estimator, (values * inside)[None], inside)[0] if estimator else 1
        return values[inside] / sigma, ones

    return price_null(lattice, draw, alpha, seed)


def field_prices(
    grid: Grid, field: Field, settings: Settings, estimator: str | None = None
) -> PriceNull:
    """Return the null distribution on the cells of `grid`, for a `field` of variance 1."""
    inside = grid.cells_inside()
    mask = np.packbits(inside).tobytes()
    return _on_fields(inside.shape, mask, field, estimator, settings.alpha, settings.seed)


def field_errors(grid: Grid, field: Field, sigma: float) -> SetErrors:
    """Return the standard errors on `grid`, for noise that is `sigma` times such a `field`."""
    inside = grid.cells_inside()
    places = np.argwhere(inside)

    def error_of(cells: Ints) -> float:
        own = places[cells] - places[cells].min(axis=0)
        chosen = np.zeros(own.max(axis=0) + 1, bool)
        chosen[tuple(own.T)] = True
        return sigma * math.sqrt(field.variance_of_sum(chosen)) / cells.size

    return SetErrors(Lattice(inside), sigma, np.ones(grid.n), error_of)


class LocalInSets(SetNoise):
    """The noise is the field that the map shows."""

    @cached_property
    def fitted(self) -> FittedNoise:
        check_searchable(self.signal.z.shape)
        return fitted_noise(self.signal, self.settings)

    @cached_property
    def field(self) -> Field:
        """The fitted field, at variance 1."""
        field = _rounded(self.fitted.field) if self.settings.fwhm is None else self.fitted.field
        if len(field.components) > 1:
            return field
        return Field((replace(field.components[0], variance=1.0),))

    def errors(self) -> SetErrors:
        return field_errors(self.signal, self.field, self.fitted.cautious_sigma)

    def typical_sigma(self, errors: StandardErrors) -> float:
        return self.fitted.sigma

    def fields(self) -> dict[str, Any]:
        return super().fields() | {"fwhm": smoothness.apparent_fwhm(self.fitted.field)}


def set_null(noise: LocalInSets, errors: StandardErrors) -> Calibration:
    """Return the null distribution in Gaussian fields as smooth as the `noise`."""
    grid, settings = noise.signal, noise.settings
    kind = f"fields of the {'fitted' if settings.fwhm is None else 'given'} smoothness"
    source = f"minimum cuts in {draws_for(grid.n, settings.alpha):,} Gaussian {kind}"
    return Calibration(field_prices(grid, noise.field, settings), source, noise.fitted.doubts)
