"""The local method on a grid, in boxes and in regions of any shape.

The noise is one field, fitted away from what stands out, and scaled where it is uneven. Each region
has the standard deviation of its own sum. K comes from such fields, simulated under the same mask.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from posir_cli.arrays import Floats, Ints, Shape
from posir_cli.checks import check_exclusive
from posir_cli.core.guarantee import Calibration, StandardErrors
from posir_cli.core.noise import estimate_inside
from posir_cli.core.settings import Settings
from posir_cli.core.signals.grid import Grid
from posir_cli.methods.local.grid import smoothness
from posir_cli.methods.local.grid.estimates import FittedNoise, fitted_noise
from posir_cli.methods.local.grid.field import FWHM_PER_SD, Component, Field
from posir_cli.methods.method import Recipe
from posir_cli.nulls.distributions import (
    InterpolatedNull,
    NullDistribution,
    continued,
    normal_score,
)
from posir_cli.nulls.simulation import batch_size, calibrate, curve_levels
from posir_cli.nulls.tabled import is_tabled, tabled_null
from posir_cli.regions.boxes.masked import Boxes, check_searchable
from posir_cli.regions.boxes.noise import BoxNoise, BoxVariance
from posir_cli.regions.grids import spike_squares
from posir_cli.regions.rectangles import check_eligible
from posir_cli.regions.sets.lattice import Lattice
from posir_cli.regions.sets.noise import SetErrors, SetNoise
from posir_cli.regions.sets.prices import PriceNull, draws_for, price_null

# So many fields give the quantiles down to this α, and a known tail goes on from there. That places
# K to about ± 0.04, and errs on the wide side in a small grid.
_FIELDS, _ANCHOR = 199, 0.3
_MOST_IN_BATCH = 25
# K moves by under 1% when a width moves by this factor, or a share by this step. Rounding both down
# errs on the wide side, and lets the fields of an experiment share a simulation.
_BOX_WIDTH_STEP, _BOX_SHARE_STEP = 2 ** (1 / 3), 0.1
_BOX_LEAST_WIDTH = 1.2  # Less smooth than this, noise gets the K of white noise.


@dataclass(frozen=True)
class _Setting:
    """Hashable, so that its null distribution can be cached."""

    shape: Shape
    inside: bytes
    lengths: Shape
    field: Field


def _rounded_down(field: Field) -> Field:
    """Return `field` at variance 1, with its widths and later components' shares rounded down."""

    def width(fwhm: float) -> float:
        return (
            0.0
            if fwhm < _BOX_LEAST_WIDTH
            else _BOX_WIDTH_STEP ** math.floor(math.log(fwhm, _BOX_WIDTH_STEP))
        )

    shares = [
        p.variance / field.variance // _BOX_SHARE_STEP * _BOX_SHARE_STEP
        for p in field.components[1:]
    ]
    parts = zip([1 - sum(shares), *shares], field.components, strict=True)
    return Field(tuple(Component(s, tuple(map(width, p.fwhm))) for s, p in parts if s))


def _maxima(boxes: Boxes, field: Field, rng: np.random.Generator, count: int) -> Floats:
    return np.array([boxes.largest(field.draw(rng, boxes.inside.shape)) for _ in range(count)])


@lru_cache(maxsize=256)
def _null(setting: _Setting, seed: int) -> tuple[NullDistribution, str]:
    shape, field, cells = setting.shape, setting.field, math.prod(setting.shape)
    inside = np.unpackbits(np.frombuffer(setting.inside, np.uint8), count=cells).reshape(shape) > 0
    boxes = Boxes(inside, setting.lengths, field.gains(max(shape)))
    boxes.largest(np.zeros(shape))  # Prepares the search once, before the threads would each.
    draw, hint = partial(_maxima, boxes, field), "A smaller grid is faster."
    maxima = calibrate(draw, _FIELDS, batch_size(shape, _MOST_IN_BATCH), seed, hint)
    alphas = np.array([alpha for alpha in curve_levels(_FIELDS) if alpha >= _ANCHOR])
    z = np.array([normal_score(alpha) for alpha in alphas])
    k = np.quantile(maxima, 1 - alphas, method="weibull")
    # Exceedances of b come at the rate b^p exp(-b² / 2). For a smooth field p is 2d - 1, and for a
    # rough one on a lattice up to 3d - 1. It is less where boxes are few, and b is therefore low.
    power = min(3 * len(shape) - 1, k[-1] ** 2 / 3)
    null = InterpolatedNull(*continued(z, k, lambda b: power * np.log(b) - b * b / 2))
    return null, f"simulation of {_FIELDS} Gaussian fields of the fitted smoothness"


def field_null(boxes: Boxes, field: Field, seed: int) -> tuple[NullDistribution, str]:
    """Return the scan statistic's null distribution, and words that say where it came from.

    It is simulated from `seed`, over the mask and least sides of `boxes`, for Gaussian noise as
    smooth as `field`.
    """
    inside = np.packbits(boxes.inside).tobytes()
    return _null(_Setting(boxes.inside.shape, inside, boxes.lengths, _rounded_down(field)), seed)


_PER_KURTOSIS = 2.5  # As on a line.
_MOST_KURTOSIS = 12.0  # What lies beyond is outliers, which inflate their own boxes.


def _heavy_tails(field: Field, kurtosis: float) -> tuple[float, float]:
    """Return `Boxes.tails`, for noise whose first differences have this excess `kurtosis`."""
    blurred_cells = math.prod(
        max(1.0, math.sqrt(2 * math.pi) * fwhm / FWHM_PER_SD) for fwhm in field.fwhm
    )
    # A difference has half the excess kurtosis of white noise, and a blur divides it by its area.
    of_white_noise = min(_MOST_KURTOSIS, 2 * kurtosis * blurred_cells)
    return _PER_KURTOSIS * of_white_noise, blurred_cells - 1


class LocalInBoxes(BoxNoise):
    """Each box has the variance that the fitted field gives its sum."""

    is_smooth = True

    @cached_property
    def fitted(self) -> FittedNoise:
        return fitted_noise(self.signal, self.settings)

    @cached_property
    def gaussian(self) -> Boxes:
        """The boxes under that field, with no allowance for unevenness, tails or spikes."""
        gains = self.fitted.cautious_field.gains(max(self.signal.z.shape))
        return Boxes(self.signal.cells_inside(), self.eligible.lengths, gains)

    def errors(self) -> BoxVariance:
        check_exclusive({"--grid with --method local": True, "--table": self.settings.table})
        grid, fitted = self.signal, self.fitted
        boxes = replace(self.gaussian, scales=fitted.scales)
        if fitted.is_estimated:
            scales = np.ones(grid.z.shape) if fitted.scales is None else fitted.scales
            kurtosis = smoothness.difference_kurtosis(grid.z, fitted.quiet, scales)
            boxes = replace(boxes, tails=_heavy_tails(fitted.field, kurtosis))
            # As on a line, an outlier widens the boxes that hold it, and makes none significant.
            if (spikes := spike_squares(grid.z, boxes.inside, scales)) is not None:
                boxes = replace(boxes, spikes=spikes / fitted.cautious_field.variance)
        return BoxVariance(grid, boxes, fitted.cautious_sigma)

    def typical_sigma(self, errors: StandardErrors) -> float:
        return self.fitted.sigma

    def fields(self) -> dict[str, Any]:
        return super().fields() | {"fwhm": smoothness.apparent_fwhm(self.fitted.field)}


def box_null(noise: LocalInBoxes, errors: StandardErrors) -> Calibration:
    """Return the null distribution in Gaussian fields as smooth as the `noise`, or the paper's.

    That is for white noise, whose largest statistic is the larger: its boxes are less alike.
    """
    grid, settings, eligible = noise.signal, noise.settings, noise.eligible
    check_eligible(grid, eligible, errors)
    if not settings.multiscale and grid.inside is None and is_tabled(eligible.deltas):
        null, source = tabled_null(grid.z.shape, eligible.deltas, False, settings.alpha, None)
    else:
        null, source = field_null(noise.gaussian, noise.fitted.cautious_field, int(settings.seed))
        source += ", with a long tail" * (len(noise.fitted.field.components) > 1)
    return Calibration(null, source, noise.fitted.doubts)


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


def field_errors(grid: Grid, field: Field, sigma: float, scales: Floats | None = None) -> SetErrors:
    """Return the standard errors on `grid`, for noise that is `sigma` times such a `field`.

    With `scales`, each cell's noise is so many times that.
    """
    inside = grid.cells_inside()
    places, factors = np.argwhere(inside), np.ones(grid.n) if scales is None else scales[inside]

    def error_of(cells: Ints) -> float:
        own = places[cells] - places[cells].min(axis=0)
        weights = np.zeros(own.max(axis=0) + 1)
        weights[tuple(own.T)] = factors[cells]
        return sigma * math.sqrt(field.variance_of_sum(weights)) / cells.size

    return SetErrors(Lattice(inside), sigma, factors, error_of)


class LocalInSets(SetNoise):
    """The noise is the field that the map shows, scaled where it is uneven."""

    @cached_property
    def fitted(self) -> FittedNoise:
        check_searchable(self.signal.z.shape)
        return fitted_noise(self.signal, self.settings)

    @cached_property
    def field(self) -> Field:
        """The fitted field, at variance 1."""
        field = self.fitted.cautious_field
        field = _rounded(field) if self.settings.fwhm is None else field
        if len(field.components) > 1:
            return field
        return Field((replace(field.components[0], variance=1.0),))

    def errors(self) -> SetErrors:
        fitted = self.fitted
        return field_errors(self.signal, self.field, fitted.cautious_sigma, fitted.scales)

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


_CONDITION = (
    "if the noise has the size and the smoothness that were fitted or given. This rests on "
    "simulation, not on a theorem"
)
RECIPES = {
    "boxes": Recipe(LocalInBoxes, box_null, _CONDITION),
    "sets": Recipe(LocalInSets, set_null, _CONDITION),
}
