"""The cells of a grid that show its noise: those in no cluster that stands out.

As on a line, signal and noise are found in turn. A first fit, which edges hardly touch, gives too
many clusters, of any shape. The noise between them shrinks some and rules others out, and so on.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from posir_cli.arrays import Bools, Floats
from posir_cli.methods.local.grid.field import FWHM_PER_SD, Field
from posir_cli.methods.local.grid.smoothness import (
    Variogram,
    independent_cells,
    short_fit,
    with_variance,
)
from posir_cli.numerics.capping import huber_variance
from posir_cli.numerics.values import thinned

_PER_AXIS = 0.45  # Over √(2 log independent cells), this is within 0.3 of the scan's 95% point.
_BLURS = (1, 2, 4, 8)  # Standard deviations, in cells, of the windows in which clusters are sought.
_TALL = 6  # Standard deviations. Cells are capped there, so that no lone spike makes a cluster.
_LEAST_LEFT = 1 / 4  # Of the cells. Noise is what much of the grid shows.
_SETTLED = 0.01  # Of the quiet cells. A round that adds fewer hardly moves the fit.
# Two measures of the noise that signal touches differently may be so far apart. Fine and broad
# noise in equal parts give about √2.
_DENSE = 1.5
_SMOOTH = 1.5  # Cells of FWHM. From here on, noise has no edges of its own, whatever its tails.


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
            return Background(field, quiet, _is_dense(values, quiet, variogram))
        quiet = more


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
