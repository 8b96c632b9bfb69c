"""The noise of a grid: one field, fitted away from the clusters of signal, and louder in places."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from posir_cli.arrays import Bools, Floats
from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import standardised_sigma
from posir_cli.core.settings import Settings
from posir_cli.core.signals.signal import Signal
from posir_cli.errors import DataError
from posir_cli.methods.local.grid import smoothness
from posir_cli.methods.local.grid.clusters import SMOOTH, Clusters, mode, spread
from posir_cli.methods.local.grid.field import Component, Field
from posir_cli.methods.local.grid.loudness import Loudness, loudness
from posir_cli.methods.local.grid.shading import shading
from posir_cli.methods.local.grid.smoothness import (
    Variogram,
    independent_cells,
    short_fit,
    with_variance,
)
from posir_cli.plurals import counted

# Two measures of the noise that signal touches differently may be so far apart. Fine and broad
# noise in equal parts give about √2.
_DENSE = 1.5
_MUCH, _FEW_HILLS = 1 / 4, 15  # A share of the variance, and too few hills to call it noise.
_BROAD, _SHADED = 20, 1 / 3  # A window's FWHM, and the most of its σ that shading may leave.
_MOST_RANGE = 1e7  # Of the values, in units of the noise. Sums of squares lose the noise beyond.
_FAR = 3  # Standard deviations, beyond which a cell is hardly noise.
_MOST_CONTRAST = 2  # In a grid of uneven smoothness, hills were seldom higher than by this factor.


class Background(NamedTuple):
    """The `field` that the `quiet` cells show. If `is_dense`, they seem to hold signal too.

    Uneven noise has `scales`: each cell's σ over the field's.
    """

    field: Field
    quiet: Bools
    is_dense: bool
    scales: Floats | None


def background(
    values: Floats, inside: Bools, whole: Variogram, fit: Callable[[Variogram], Field]
) -> Background:
    """Return the noise of the `values` that are `inside`.

    `whole` is their variogram, and `fit` turns a variogram into a field. As a steady drift is on a
    line, shading is signal, if it accounts for nearly all that seems to be broad noise.
    """
    plain = _between_clusters(values, inside, whole, fit)
    if len(plain.field.components) == 1 and not plain.is_dense:
        return plain
    level = (values - shading(values, inside)) * inside
    variogram = Variogram.of(level, inside)
    if variogram is None or variogram.steps.min() < _MOST_RANGE**-2:
        return plain
    flat = _between_clusters(level, inside, variogram, fit)
    before, after = (one.field.blurred_deviation(_BROAD) for one in (plain, flat))
    return flat if after < _SHADED * before else plain


def _between_clusters(
    values: Floats, inside: Bools, whole: Variogram, fit: Callable[[Variogram], Field]
) -> Background:
    """Return the `background`, with no regard to shading."""
    resistant = Variogram.of(values, inside, resistant=True) or whole
    first, cautions = _first_fit(values[inside], resistant), np.ones(values.shape)
    if uneven := _unevenness(values, inside, first, resistant):
        # Where loud noise is also smooth, differences do not show it. So be wary throughout.
        cautions = uneven.over(resistant).clip(min(uneven.contrast, _MOST_CONTRAST))
    quiet = Clusters(values, first, cautions).between(inside)
    if quiet.sum() == inside.sum() or (variogram := Variogram.of(values, quiet)) is None:
        quiet, variogram = inside, whole
    field, scales = fit(variogram), uneven.over(variogram) if uneven else None
    if scales is not None and len(field.components) > 1:
        # Long lags weigh the middle of the grid more, so loud noise there looks like broad noise.
        evened = Variogram.of((values - mode(values[quiet])) / scales, quiet) or variogram
        if len(fit(evened).components) == 1:
            field = short_fit(variogram)
        else:
            # Differences cannot show where the broad noise lies. Half of the grid may hold it all.
            scales = scales.clip(math.sqrt(cautions.min()))
    is_dense = _has_few_hills(field, quiet) or _is_dense(values, quiet, variogram)
    return Background(field, quiet, is_dense, scales)


def _first_fit(values: Floats, resistant: Variogram) -> Field:
    """Return the fit to short lags, by measures that edges and clusters hardly touch."""
    field, variance = short_fit(resistant), spread(values)
    return with_variance(resistant, variance) if 0 < variance < field.variance else field


def _unevenness(values: Floats, inside: Bools, field: Field, whole: Variogram) -> Loudness | None:
    """Return the loudness of noise `field`, if it varies.

    Signal can be as rough as smooth noise is. So there, cells that stand far out are left out.
    """
    from scipy.ndimage import maximum_filter

    uneven = loudness(values, inside, field.fwhm)
    if not uneven or min(field.fwhm) <= SMOOTH:
        return uneven
    sigmas = math.sqrt(field.variance) * uneven.over(whole)
    is_far = inside & (np.abs(values - mode(values[inside])) > _FAR * sigmas)
    near_far = maximum_filter(is_far, [1 + 2 * round(fwhm) for fwhm in field.fwhm])
    return loudness(values, inside & ~near_far, field.fwhm)


def _hills(part: Component, quiet: Bools) -> float:
    """Return how many independent values of this `part` of the noise the `quiet` cells hold."""
    return independent_cells(Field((part,)), int(quiet.sum()))


def _has_few_hills(field: Field, quiet: Bools) -> bool:
    """Return whether much of the `field` is so broad that it may as well be signal."""
    large = (part for part in field.components[1:] if part.variance > _MUCH * field.variance)
    return any(_hills(part, quiet) < _FEW_HILLS for part in large)


def _is_dense(values: Floats, quiet: Bools, variogram: Variogram) -> bool:
    """Return whether the `quiet` cells have edges, or spread far more than short lags explain."""
    resistant = Variogram.of(values, quiet, resistant=True) or variogram
    short = short_fit(resistant)
    has_edges = np.all(variogram.steps > _DENSE**2 * resistant.steps) and min(short.fwhm) > SMOOTH
    return bool(has_edges or spread(values[quiet]) > _DENSE**2 * short_fit(variogram).variance)


# As on a line, an estimated variance is raised by K² / 4 times the squared error of its log. That
# is about 2 / independent cells for a small box, and more for a large one, which adds the widths'.
_PER_INVERSE_CELL = 25
_PER_HILL = 4  # The same for the boxes that feel a broad component, whose K is near 3.
_FEW_CELLS = 30  # Independent ones. With fewer, the widths are guesses.


@dataclass(frozen=True)
class FittedNoise:
    """The `field` of a `signal`, the `quiet` cells that show it, and their effective number.

    `is_dense` and `scales` are as in `Background`.
    """

    signal: Signal
    field: Field
    quiet: Bools
    effective_size: float
    is_dense: bool = False
    scales: Floats | None = None

    @property
    def is_estimated(self) -> bool:
        return math.isfinite(self.effective_size)

    @property
    def sigma(self) -> float:
        """The standard deviation of a cell, in the data's unit."""
        return self.signal.scale * math.sqrt(self.field.variance)

    @cached_property
    def cautious_field(self) -> Field:
        """The `field`, with a broad component raised: a small grid holds few of its hills."""
        fine, *broad = self.field.components
        for at, part in enumerate(broad):
            log_inflation = min(1, _PER_HILL / _hills(part, self.quiet))
            broad[at] = replace(part, variance=part.variance * math.exp(log_inflation))
        return Field((fine, *broad))

    @property
    def cautious_sigma(self) -> float:
        """The standard deviation of that field, raised for the error of its estimate."""
        log_inflation = _PER_INVERSE_CELL / max(self.effective_size, _FEW_CELLS / 2)
        return self.signal.scale * math.sqrt(self.cautious_field.variance * math.exp(log_inflation))

    def doubts(self) -> tuple[Notice, ...]:
        """Warn of too few cells, and of dense signal."""
        notices = []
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
                "noise. It counts as noise, so the intervals may be far too wide. Flatten an "
                "uneven background first. Or give --sigma and --fwhm, as measured on a blank "
                "image that is as noisy as your noisiest region."
            )
            notices.append(Notice("slow_noise", message))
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
    field, quiet, is_dense, scales = background(signal.z, inside, whole, fit)
    independent = smoothness.independent_cells(field, int(quiet.sum()))
    return FittedNoise(signal, field, quiet, independent, is_dense and not known, scales)
