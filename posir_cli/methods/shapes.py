"""Regions of any shape: which noise to calibrate on, for one map and for replicates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial

import numpy as np

from posir_cli.arrays import Floats, Ints, Shape
from posir_cli.calibration.rotation import turns, welch_df
from posir_cli.calibration.shapes import Prices, TailNull, calibrate, draws_for
from posir_cli.distribution import student
from posir_cli.distribution.nulls import normal_score
from posir_cli.errors import UsageError
from posir_cli.guarantee.jackknife import typical_error
from posir_cli.guarantee.method import GridCase
from posir_cli.guarantee.shapes import ShapeErrors, ShapeGuarantee
from posir_cli.methods.local.grid import fitted_noise, noise_warnings, variance_inflation
from posir_cli.model.findings import Notice
from posir_cli.model.grid import Grid
from posir_cli.model.replicates import Replicates
from posir_cli.noise.grid import smoothness
from posir_cli.noise.grid.field import Component, Field
from posir_cli.noise.sigma import estimate_inside
from posir_cli.noise.skewness import skewed_samples
from posir_cli.scanning.boxes import check_searchable
from posir_cli.scanning.shapes import Lattice
from posir_cli.settings import Eligible, Settings

# A fitted width is known no better than to this factor, nor a share than to this step. Rounding to
# them lets the fields of an experiment share a calibration.
_WIDTH_STEP, _SHARE_STEP = 2 ** (1 / 16), 0.05
_LEAST_WIDTH = 0.7  # Under this FWHM, neighbours correlate by less than 1%.


def check_options(settings: Settings) -> None:
    """Refuse the options that belong to boxes."""
    given = {
        f"--method {settings.method}": settings.method not in ("table", "local"),
        "--delta": settings.delta is not None,
        "--min-length": settings.min_length is not None,
        "--table": settings.table is not None,
        "--multiscale": settings.multiscale and settings.method != "local",
    }
    for flag, is_given in given.items():
        if is_given:
            raise UsageError(
                f"{flag} is for boxes. Regions of any shape have an interval at every size, under "
                "white noise or --method local. Leave it out."
            )


def every_set(shape: Shape) -> Eligible:
    """Return the eligible regions: from one cell up."""
    return Eligible(tuple(1 / side for side in shape), (1,) * len(shape))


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
) -> tuple[Prices, TailNull]:
    """Calibrate on Gaussian fields, each over its own σ̂ if the data's came from an `estimator`."""
    inside = np.unpackbits(np.frombuffer(mask, np.uint8), count=math.prod(shape)).reshape(shape) > 0
    lattice = Lattice(inside)
    ones = np.ones(lattice.size)

    def draw(rng: np.random.Generator) -> tuple[Floats, Floats]:
        values = field.draw(rng, shape)
        sigma = estimate_inside(estimator, (values * inside)[None], inside)[0] if estimator else 1
        return values[inside] / sigma, ones

    return calibrate(lattice, draw, alpha, seed)


def on_map(case: GridCase) -> ShapeGuarantee:
    """Return the guarantee for one map: under white noise or, by the local method, smooth."""
    grid, settings, inside = case.signal, case.settings, case.signal.cells_inside()
    draws = draws_for(grid.n, settings.alpha)
    warnings: Callable[[], Sequence[Notice]] = case.noise.warnings
    if settings.method == "local":
        check_searchable(inside.shape)
        field, quiet, effective_size = fitted_noise(case)
        sigma, fwhm = grid.scale * math.sqrt(field.variance), smoothness.apparent_fwhm(field)
        unit, estimator = sigma * math.sqrt(variance_inflation(effective_size)), None
        field = _rounded(field) if settings.fwhm is None else field
        if len(field.components) == 1:
            field = Field((replace(field.components[0], variance=1.0),))
        warnings = partial(noise_warnings, grid, quiet, effective_size, "Replicates allow")
        kind = f"fields of the {'fitted' if settings.fwhm is None else 'given'} smoothness"
    else:
        field, fwhm, kind = Field((Component(1.0, (0.0,) * inside.ndim),)), None, "white noises"
        sigma = unit = case.sigma()
        estimator = settings.sigma if isinstance(settings.sigma, str) else None
    mask, places = np.packbits(inside).tobytes(), np.argwhere(inside)
    prices, null = _on_fields(inside.shape, mask, field, estimator, settings.alpha, settings.seed)

    def error_of(cells: Ints) -> float:
        own = places[cells] - places[cells].min(axis=0)
        chosen = np.zeros(own.max(axis=0) + 1, bool)
        chosen[tuple(own.T)] = True
        return unit * math.sqrt(field.variance_of_sum(chosen)) / cells.size

    model = ShapeErrors(Lattice(inside), unit, np.ones(grid.n), prices, null.floor, error_of)
    source = f"minimum cuts in {draws:,} Gaussian {kind}"
    found = ShapeGuarantee(case.eligible, settings.alpha, model, null, sigma, source, warnings)
    return replace(found, fwhm=fwhm)


def on_replicates(grid: Grid, replicates: Replicates, settings: Settings) -> ShapeGuarantee:
    """Return the guarantee for `grid`, the estimate of `replicates` with a row per cell.

    The fields are rotations of the samples' residuals, each with its own standard errors.
    """
    inside, sizes = grid.cells_inside(), np.array(replicates.sizes)
    draws, lattice = draws_for(grid.n, settings.alpha), Lattice(inside)
    rows = np.flatnonzero(inside)
    influences = [arm.influence(rows) for arm in replicates.arms]
    unit, variances = typical_error(np.hstack(influences), sizes[0])
    influences = [terms / unit for terms in influences]
    squares = [np.sum(terms**2, axis=1) for terms in influences]
    is_complete = replicates.is_complete(rows)

    def scales_of(variances: Floats) -> Floats:
        return np.sqrt(np.where(variances > 0, variances, 1))  # Where all agree, a typical one.

    def draw(rng: np.random.Generator) -> tuple[Floats, Floats]:
        errors = [
            terms @ turns(rng, terms.shape[1:], 1, not is_complete)[:, 0] for terms in influences
        ]
        parts = zip(squares, errors, sizes, strict=True)
        rests = [(whole * (m - 1) - error**2) / (m - 2) for whole, error, m in parts]
        return np.sum(errors, axis=0), scales_of(np.sum(rests, axis=0))

    def error_of(cells: Ints) -> float:
        square = sum(np.sum(terms[cells].mean(axis=0) ** 2) for terms in influences)
        return unit * float(scales_of(np.array(square)))

    # A cell with fewer samples has a heavier tail. It is matched where the largest cell lies.
    tail, scales = settings.alpha / grid.n, scales_of(np.sum(squares, axis=0))
    if not is_complete:
        counts = np.column_stack([arm.counts[rows] for arm in replicates.arms])
        kinds, which = np.unique(counts, axis=0, return_inverse=True)
        dfs = [welch_df(variances * sizes / own, own - 1) for own in (sizes, *kinds)]
        critical = student.critical(tail, dfs)
        scales *= np.maximum(critical[1:] / critical[0], 1)[which.ravel()]

    prices, null = calibrate(lattice, draw, settings.alpha, settings.seed)
    model = ShapeErrors(lattice, unit, scales, prices, null.floor, error_of)
    checked = replicates.arms, rows, variances, normal_score(tail), settings.seed
    source = f"minimum cuts in {draws:,} rotations of the samples"
    warnings = cache(partial(skewed_samples, *checked))
    return ShapeGuarantee(
        every_set(inside.shape), settings.alpha, model, null, unit, source, warnings
    )
