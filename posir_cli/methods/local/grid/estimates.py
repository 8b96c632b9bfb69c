"""The noise of a grid: one stationary field, fitted away from what stands out."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from posir_cli.arrays import Bools
from posir_cli.core.findings import Notice
from posir_cli.core.settings import Settings
from posir_cli.core.signals.signal import Signal
from posir_cli.core.standard_errors import standardised_sigma
from posir_cli.errors import DataError
from posir_cli.methods.local.grid import smoothness
from posir_cli.methods.local.grid.background import background
from posir_cli.methods.local.grid.field import Component, Field
from posir_cli.plurals import counted

# As on a line, an estimated variance is raised by K² / 4 times the squared error of its log. That
# is about 2 / independent cells for a small box, and more for a large one, which adds the widths'.
_PER_INVERSE_CELL = 25
_FEW_CELLS = 30  # Independent ones. With fewer, the widths are guesses.
_MOST_RANGE = 1e7  # Of the values, in units of the noise. Sums of squares lose the noise beyond.
_PARTS = 3  # Along each axis, to compare the noise in.
_UNEVEN, _UNEVEN_SCORE = 1.15, 4  # A ratio of σ that matters, and the errors that it must pass by.


@dataclass(frozen=True)
class FittedNoise:
    """The `field` of a `signal`, the `quiet` cells that show it, and their effective number.

    If it `is_dense`, those cells seem to hold signal too.
    """

    signal: Signal
    field: Field
    quiet: Bools
    effective_size: float
    is_dense: bool = False

    @property
    def is_estimated(self) -> bool:
        return math.isfinite(self.effective_size)

    @property
    def sigma(self) -> float:
        """The standard deviation of a cell, in the data's unit."""
        return self.signal.scale * math.sqrt(self.field.variance)

    @property
    def cautious_sigma(self) -> float:
        """The same, raised for the error of its estimate."""
        inflation = math.exp(_PER_INVERSE_CELL / max(self.effective_size, _FEW_CELLS / 2))
        return self.sigma * math.sqrt(inflation)

    def doubts(self) -> tuple[Notice, ...]:
        """Warn of too few cells, of dense signal, and of uneven noise."""
        notices, cure = [], "The intervals may be too narrow there. Replicates allow for that."
        if self.effective_size < _FEW_CELLS:
            cells = counted(max(1, round(self.effective_size)), "independent cell")
            message = (
                f"The noise is so smooth that the grid is worth about {cells}, "
                "too few to learn it from. Give --fwhm and --sigma, or more data."
            )
            notices.append(Notice("few_points", message))
        if self.is_dense:
            message = (
                "So much of the grid varies on a large scale that signal cannot be told from "
                "noise. It counts as noise, so the intervals may be far too wide. Measure σ and "
                "the FWHM on a blank image or an empty corner, and give --sigma and --fwhm."
            )
            notices.append(Notice("dense_signal", message))
        if self.is_estimated and (
            ratio := _unevenness(self.signal, self.quiet, self.effective_size)
        ):
            message = f"The noise is uneven: in one part it is {ratio:.2f} times its average."
            notices.append(Notice("uneven_variance", f"{message} {cure}"))
        return tuple(notices)


def fitted_noise(signal: Signal, settings: Settings) -> FittedNoise:
    """Return the noise of a grid, with the σ and the smoothness that `settings` give, if any."""
    fwhm, inside = settings.widths(signal.z.shape), signal.cells_inside()
    known = None
    if not isinstance(settings.sigma, str):
        known = standardised_sigma(signal, settings.sigma) ** 2
    if known and fwhm:
        return FittedNoise(signal, Field((Component(known, fwhm),)), inside, math.inf)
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
    field, quiet, is_dense = background(signal.z, inside, whole, fit)
    independent = smoothness.independent_cells(field, int(quiet.sum()))
    return FittedNoise(signal, field, quiet, independent, is_dense and not known)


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
