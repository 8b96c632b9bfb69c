"""The noise of a grid: one stationary field, fitted away from what stands out.

As on a line, signal and noise are found in turn. A first fit, which edges hardly touch, gives too
many clusters, of any shape. The noise between them shrinks some and rules others out, and so on.
Broad noise makes clusters too, and leaves only fine noise between them. So clusters that fill much
of the grid must show that they are signal: by their height, their edges or their flat tops.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from posir_cli.arrays import Bools, Floats
from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import standardised_sigma
from posir_cli.core.settings import Settings
from posir_cli.core.signals.signal import Signal
from posir_cli.errors import DataError
from posir_cli.methods.local.grid import smoothness
from posir_cli.methods.local.grid.field import FWHM_PER_SD, Component, Field
from posir_cli.methods.local.grid.smoothness import (
    Variogram,
    independent_cells,
    short_fit,
    with_variance,
)
from posir_cli.numerics.sums import huber_variance
from posir_cli.numerics.values import thinned
from posir_cli.plurals import counted

_PER_AXIS = 0.45  # Over √(2 log independent cells), this is within 0.3 of the scan's 95% point.
_BLURS = (1, 2, 4, 8)  # Standard deviations, in cells, of the windows in which clusters are sought.
_TALL = 6  # Standard deviations. Cells are capped there, so that no lone spike makes a cluster.
_LEAST_LEFT = 1 / 4  # Of the cells. Noise is what much of the grid shows.
_SETTLED = 0.01  # Of the quiet cells. A round that adds fewer hardly moves the fit.
# Two measures of the noise that signal touches differently may be so far apart. Fine and broad
# noise in equal parts give about √2.
_DENSE = 1.5
_SMOOTH = 1.5  # Cells of FWHM. From here on, noise has no edges of its own, whatever its tails.
_CROWDED = 1 / 4  # Of the cells. Clusters that take more may be the hills of broad noise.
# Ratios of mean squares, for edges and for tops, that the hills of broad noise seldom pass.
_SHARP, _FLAT = 3.0, 1.05
_SHOW_TAIL = 150  # Independent cells. So many between the clusters measure broad noise themselves.
_TOP = 0.8  # The quantile of the clusters' cells that counts as their height.


class Background(NamedTuple):
    """The `field` that the `quiet` cells show. If `is_dense`, they seem to hold signal too."""

    field: Field
    quiet: Bools
    is_dense: bool


def threshold(independent: float, axes: int) -> float:
    """Return roughly the 95% point of the scan statistic, on so many `independent` cells."""
    return math.sqrt(2 * math.log(max(2.0, independent))) + _PER_AXIS * axes


def background(
    values: Floats, inside: Bools, whole: Variogram, fit: Callable[[Variogram], Field]
) -> Background:
    """Return the noise of the `values` that are `inside`.

    `whole` is their variogram, and `fit` turns a variogram into a field.
    """
    quiet = _between_clusters(values, inside, _first_fit(values, inside, whole))
    while True:
        variogram = None if quiet.sum() == inside.sum() else Variogram.of(values, quiet)
        if variogram is None:
            return Background(fit(whole), inside, _is_dense(values, inside, whole))
        # Were the clusters only the noise's own extremes, leaving them out would lower its fit.
        field, caution = fit(variogram), math.sqrt(inside.sum() / quiet.sum())
        more = quiet | _between_clusters(values, inside, field, caution)
        if more.sum() < min((1 + _SETTLED) * quiet.sum(), inside.sum()):
            break
        quiet = more
    if _may_be_hills(values, inside, quiet, field, of_all := fit(whole)):
        return Background(of_all, inside, is_dense=True)
    return Background(field, quiet, _is_dense(values, quiet, variogram))


def _may_be_hills(
    values: Floats, inside: Bools, quiet: Bools, between: Field, of_all: Field
) -> bool:
    """Return whether the clusters, which are not `quiet`, may be no more than broad noise.

    The fields are those fitted `between` the clusters, and to all cells. Uneven noise makes
    clusters more readily, so it takes that much more to call them signal.
    """
    independent = independent_cells(between, int(quiet.sum()))
    if len(of_all.components) == 1 or (len(between.components) > 1 and independent > _SHOW_TAIL):
        return False
    caution = _fine_unevenness(values, quiet, between) or 1.0
    if 1 - quiet.sum() / inside.sum() < _CROWDED / caution**2:
        return False
    offsets = values - np.median(thinned(values[quiet]))
    return not (
        _stands_out(values, inside, of_all, caution)
        or _are_plateaus(offsets, inside, quiet, between.variance, caution)
    )


def _stands_out(values: Floats, inside: Bools, field: Field, caution: float) -> bool:
    """Return whether a window has a mean that noise `field` seldom reaches, by `caution`."""
    from scipy.ndimage import gaussian_filter

    offsets = (values - np.median(thinned(values[inside]))) * inside
    score = threshold(independent_cells(field, int(inside.sum())), inside.ndim)
    return any(
        np.abs(gaussian_filter(offsets, blur, mode="constant")).max()
        > caution * score * field.blurred_deviation(blur * FWHM_PER_SD)
        for blur in _BLURS
    )


def _are_plateaus(
    offsets: Floats, inside: Bools, quiet: Bools, variance: float, caution: float
) -> bool:
    """Return whether the clusters, which are not `quiet`, have sharp edges or flat tops.

    The outline at half of their height parts them into high, low and level ground. Edges are sharp
    if neighbours differ far more across it than elsewhere. Tops are flat if cells differ from the
    mean of their ground no more than from their neighbours, and hardly more than by the noise's
    `variance`.
    """
    from scipy.ndimage import gaussian_filter

    clusters, blurred = inside & ~quiet, gaussian_filter(offsets * inside, _BLURS[0])
    half_height = np.quantile(np.abs(blurred[clusters]), _TOP) / 2
    ground = np.sign(blurred) * (np.abs(blurred) > half_height)

    def steps(values: Floats) -> Floats:
        axes = range(values.ndim)
        return np.concatenate([smoothness.differences_of(values, clusters, a) for a in axes])

    semivariances, is_across = steps(offsets) ** 2 / 2, steps(ground) != 0
    if is_across.all() or not is_across.any():
        return True
    across, elsewhere = semivariances[is_across].mean(), semivariances[~is_across].mean()
    parts = (offsets[clusters & (ground == side)] for side in np.unique(ground[clusters]))
    spread = sum(part.size * part.var() for part in parts) / clusters.sum()
    is_flat = spread < min(_FLAT * elsewhere, _DENSE * variance)
    return bool(is_flat or across > caution * _SHARP * elsewhere)


def _spread(values: Floats) -> float:
    """Return the variance of `values`, hardly raised if under half of them lie far out."""
    some = thinned(values)
    return huber_variance((some - np.median(some)) ** 2)


def _first_fit(values: Floats, inside: Bools, whole: Variogram) -> Field:
    """Return the fit to short lags, by measures that edges and clusters hardly touch."""
    resistant = Variogram.of(values, inside, resistant=True) or whole
    field, spread = short_fit(resistant), _spread(values[inside])
    return with_variance(resistant, spread) if 0 < spread < field.variance else field


def _between_clusters(values: Floats, inside: Bools, field: Field, caution: float = 1.0) -> Bools:
    """Return the cells `inside` that lie in no cluster which stands out of noise `field`.

    A cluster has a window whose mean the noise seldom reaches, by the factor `caution`. It reaches
    down to half of that height, and has a rim as wide as the noise's own blur.
    """
    from scipy import ndimage

    score = threshold(independent_cells(field, int(inside.sum())), inside.ndim)
    left, rim = inside.copy(), [1 + 2 * max(round(fwhm / 2), 1) for fwhm in field.fwhm]
    centre, reach = np.median(thinned(values[inside])), _TALL * math.sqrt(field.variance)
    values = values.clip(centre - reach, centre + reach)
    for blur in _BLURS:
        blurred = partial(ndimage.gaussian_filter, sigma=blur, mode="constant")
        sums, shares = blurred(values * left), blurred(left.astype(float))
        level = np.median(thinned(sums[left] / shares[left]))
        scores = np.abs(sums - level * shares) / field.blurred_deviation(blur * FWHM_PER_SD)
        if not (peaks := left & (scores > caution * score)).any():
            continue
        labels, _ = ndimage.label(ndimage.maximum_filter(scores > score / 2, rim) & left)
        rest = left & ~np.isin(labels, np.unique(labels[peaks]))
        left = rest if rest.sum() >= _LEAST_LEFT * inside.sum() else left
    return left


def _is_dense(values: Floats, quiet: Bools, variogram: Variogram) -> bool:
    """Return whether the `quiet` cells have edges, or spread far more than short lags explain."""
    resistant = Variogram.of(values, quiet, resistant=True) or variogram
    short = short_fit(resistant)
    has_edges = np.all(variogram.steps > _DENSE**2 * resistant.steps) and min(short.fwhm) > _SMOOTH
    return bool(has_edges or _spread(values[quiet]) > _DENSE**2 * short_fit(variogram).variance)


# As on a line, an estimated variance is raised by K² / 4 times the squared error of its log. That
# is about 2 / independent cells for a small box, and more for a large one, which adds the widths'.
_PER_INVERSE_CELL = 25
_MOST_FOR_TAIL = 0.15  # A second blur doubles that, for its own share and width, but adds no more.
_FEW_CELLS = 30  # Independent ones. With fewer, the widths are guesses.
_MOST_RANGE = 1e7  # Of the values, in units of the noise. Sums of squares lose the noise beyond.
_WINDOW = 3.0  # The standard deviation, in cells, of the window that measures rough noise locally.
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
        log_inflation = _PER_INVERSE_CELL / max(self.effective_size, _FEW_CELLS / 2)
        if len(self.field.components) > 1:
            log_inflation += min(log_inflation, _MOST_FOR_TAIL)
        return self.sigma * math.exp(log_inflation / 2)

    def scales(self) -> Floats:
        """Return by what factor each cell is louder than the field, if the noise is uneven.

        No factor is under 1: where neighbours differ little, the noise may be smoother, not less.
        """
        values = self.signal.z
        if not (self.is_estimated and _fine_unevenness(values, self.quiet, self.field)):
            return np.ones(values.shape)
        window = [_WINDOW * max(1.0, fwhm / _SMOOTH) for fwhm in self.field.fwhm]
        return smoothness.local_roughness(values, self.quiet, window).clip(1)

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
            notices.append(Notice("slow_noise", message))
        if self.is_estimated and (
            ratio := _unevenness(self.signal.z, self.quiet, self.effective_size)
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


def _fine_unevenness(values: Floats, quiet: Bools, field: Field) -> float | None:
    """Return `_unevenness` for the first component of `field`, which neighbours show best."""
    fine = Field(field.components[:1])
    return _unevenness(values, quiet, independent_cells(fine, int(quiet.sum())))


def _unevenness(values: Floats, quiet: Bools, effective_size: float) -> float | None:
    """Return the ratio of σ in the noisiest part to the whole's, if that is beyond chance."""
    spreads, counts = [], []
    for corner in np.ndindex(*[_PARTS] * quiet.ndim):
        bounds = (np.array([corner, np.add(corner, 1)]) * quiet.shape // _PARTS).tolist()
        part = tuple(map(slice, *bounds))
        differences = [
            smoothness.differences_of(values[part], quiet[part], a) for a in range(quiet.ndim)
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
