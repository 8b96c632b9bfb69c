"""The local method on a grid, for smooth noise: each box has the standard deviation of its own sum.

The noise is one stationary field, fitted away from the boxes that stand out. K is the quantile of
the largest standardised sum in such fields, simulated under the same mask.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from posir_cli.arrays import Bools
from posir_cli.calibration.fields import field_null
from posir_cli.checks import check_exclusive
from posir_cli.errors import DataError
from posir_cli.guarantee.grid_errors import BoxVariance
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.method import GridCase, GridGuarantee, check_eligible
from posir_cli.guarantee.standard_errors import standardised_sigma
from posir_cli.model.findings import Notice
from posir_cli.model.signal import Signal
from posir_cli.noise.grid import smoothness
from posir_cli.noise.grid.background import background
from posir_cli.noise.grid.field import FWHM_PER_SD, Component, Field
from posir_cli.noise.grid.outliers import spike_squares
from posir_cli.plurals import counted
from posir_cli.scanning.boxes import Boxes

# As on a line, an estimated variance is raised by K² / 4 times the squared error of its log. That
# is about 2 / independent cells for a small box, and more for a large one, which adds the widths'.
_PER_INVERSE_CELL = 25
_FEW_CELLS = 30  # Independent ones. With fewer, the widths are guesses.
_PER_KURTOSIS = 2.5  # As on a line.
_MOST_KURTOSIS = 12.0  # What lies beyond is outliers, which inflate their own boxes.
_MOST_RANGE = 1e7  # Of the values, in units of the noise. Sums of squares lose the noise beyond.
_PARTS = 3  # Along each axis, to compare the noise in.
_UNEVEN, _UNEVEN_SCORE = 1.15, 4  # A ratio of σ that matters, and the errors that it must pass by.


def fitted_noise(case: GridCase) -> tuple[Field, Bools, float]:
    """Return the field, the cells that show it, and their effective sample size."""
    signal, settings = case.signal, case.settings
    fwhm, inside = settings.widths(signal.z.shape), signal.cells_inside()
    known = None
    if not isinstance(settings.sigma, str):
        known = standardised_sigma(signal, settings.sigma) ** 2
    if known and fwhm:
        return Field((Component(known, fwhm),)), inside, math.inf
    if (whole := smoothness.Variogram.of(signal.z, inside)) is None:
        raise DataError(
            "Along some axis the grid is constant, or has too few neighbouring cells, so its noise "
            "cannot be estimated. Check the data and the mask, or give both --sigma and --fwhm."
        )
    if whole.steps.min() < _MOST_RANGE**-2:
        cell = tuple(map(int, np.unravel_index(np.abs(signal.z).argmax(), inside.shape)))
        raise DataError(
            f"The cell {cell} holds {signal.raw[cell]:.17g}, too far from the rest to measure "
            "their noise. Fix it, or mark it as missing (--na)."
        )
    fit = smoothness.full_fit
    if known:
        fit = partial(smoothness.with_variance, variance=known)
    elif fwhm:
        fit = partial(smoothness.with_fwhm, fwhm=fwhm)
    field, quiet = background(signal.z, inside, whole, fit)
    return field, quiet, smoothness.independent_cells(field, int(quiet.sum()))


def variance_inflation(effective_size: float) -> float:
    """Return the factor on a variance that was estimated from so many independent cells."""
    return math.exp(_PER_INVERSE_CELL / max(effective_size, _FEW_CELLS / 2))


def _unevenness(signal: Signal, quiet: Bools, effective_size: float) -> float | None:
    """Return the ratio of σ in the noisiest part to the whole's, if that is beyond chance."""
    spreads, counts = [], []
    for corner in np.ndindex(*[_PARTS] * quiet.ndim):
        bounds = (np.array([corner, np.add(corner, 1)]) * quiet.shape // _PARTS).tolist()
        part = tuple(map(slice, *bounds))
        differences = [
            smoothness.differences_of(signal.z[part], quiet[part], a) for a in range(quiet.ndim)
        ]
        if all(one.size for one in differences):
            spreads.append(sum(np.abs(one).mean() for one in differences))
            counts.append(quiet[part].sum())
    if not any(spreads):
        return None
    ratios = np.array(spreads) / np.average(spreads, weights=counts)
    effective_sizes = effective_size * np.array(counts) / sum(counts)
    beyond = ratios > _UNEVEN + _UNEVEN_SCORE / np.sqrt(2 * effective_sizes)
    return float(ratios[beyond].max()) if beyond.any() else None


def noise_warnings(
    signal: Signal, quiet: Bools, effective_size: float, remedy: str = "--method robust allows"
) -> tuple[Notice, ...]:
    notices, cure = [], f"The intervals may be too narrow. {remedy} for that."
    if effective_size < _FEW_CELLS:
        cells = counted(max(1, round(effective_size)), "independent cell")
        message = (
            f"The noise is so smooth that the grid is worth about {cells}, "
            "too few to learn it from. Give --fwhm and --sigma, or more data."
        )
        notices.append(Notice("few_points", message))
    if math.isfinite(effective_size) and (ratio := _unevenness(signal, quiet, effective_size)):
        message = f"The noise is uneven: in one part it is {ratio:.2f} times its average."
        notices.append(Notice("uneven_variance", f"{message} {cure}"))
    return tuple(notices)


def _heavy_tails(field: Field, kurtosis: float) -> tuple[float, float]:
    """Return `Boxes.tails`, for noise whose first differences have this excess `kurtosis`."""
    blurred_cells = math.prod(
        max(1.0, math.sqrt(2 * math.pi) * fwhm / FWHM_PER_SD) for fwhm in field.fwhm
    )
    # A difference has half the excess kurtosis of white noise, and a blur divides it by its area.
    of_white_noise = min(_MOST_KURTOSIS, 2 * kurtosis * blurred_cells)
    return _PER_KURTOSIS * of_white_noise, blurred_cells - 1


def on_grid(case: GridCase) -> GridGuarantee:
    """Return the guarantee of the local method on a grid."""
    grid, settings, eligible = case.signal, case.settings, case.eligible
    check_exclusive({"--grid with --method local": True, "--table": settings.table})
    field, quiet, effective_size = fitted_noise(case)
    gaussian = Boxes(grid.cells_inside(), eligible.lengths, field.gains(max(grid.z.shape)))

    is_estimated = math.isfinite(effective_size)
    kurtosis = smoothness.difference_kurtosis(grid.z, quiet) if is_estimated else 0.0
    boxes = replace(gaussian, tails=_heavy_tails(field, kurtosis))
    # As on a line, an outlier widens the boxes that hold it, and makes none significant alone.
    if is_estimated and (spikes := spike_squares(grid.z, boxes.inside)) is not None:
        boxes = replace(boxes, spikes=spikes / field.variance)
    sigma = grid.scale * math.sqrt(field.variance)
    model = BoxVariance(grid, boxes, sigma * math.sqrt(variance_inflation(effective_size)))
    check_eligible(grid, eligible, model)

    null, source = field_null(gaussian, field, int(settings.seed))
    source += ", with a long tail" * (len(field.components) > 1)
    warnings = partial(noise_warnings, grid, quiet, effective_size)
    found = Guarantee(eligible, settings.alpha, model, null, sigma, source, warnings)
    return replace(found, fwhm=smoothness.apparent_fwhm(field), finds_one_peak=True)
