"""The smoothness of a grid's noise, from its variogram: half the mean squared difference, by lag.

Short lags, which signal hardly touches, give one blur per axis. Only if long lags clearly show more
variance than that explains does the noise get a second, broader component.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.core.settings import MOST_FWHM
from posir_cli.methods.local.grid.field import Component, Field, correlations
from posir_cli.numerics.sums import cap_of, huber_variance
from posir_cli.numerics.values import thinned

_LAGS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24])  # As far as a third of the side.
_LEAST_PAIRS = 10
_REACH = 4.0  # Standard deviations at which differences are capped. Laplace noise loses 2% there.
_KURTOSIS_REACH = 8.0
_WIDTHS = np.append(0, np.geomspace(0.5, 2 * MOST_FWHM, 200))  # Under 0.5, a blur does nothing.
_VARIANCES = np.geomspace(1, 1200, 1500)  # In lag-1 semivariances: from white to the widest.
_ROUNDS = 3  # The lags that count follow from the width, and the width from them.
_LEAST_TAIL = 0.02  # Of the variance.
_TAIL_BLURS = (2, 3, 4, 6, 8, 11, 16, 22)  # What it may add to the first component's FWHM.
_TAIL_SHARES = np.array([0.02, 0.04, 0.07, *np.arange(0.1, 0.96, 0.05), 0.98])
_TAIL_TOTALS = np.geomspace(0.85, 1.5, 30)  # Its total variance, over that at the longest lags.


def differences_of(values: Floats, usable: Bools, axis: int, lag: int = 1) -> Floats:
    """Return the differences between `usable` cells that lie `lag` apart along `axis`, flat."""
    values, usable = np.moveaxis(values, axis, 0), np.moveaxis(usable, axis, 0)
    return (values[lag:] - values[:-lag])[usable[lag:] & usable[:-lag]]


def _capped_squares(differences: Floats, reach: float) -> Floats:
    sizes = np.abs(differences)
    return np.minimum(sizes, cap_of(sizes, reach)) ** 2


@dataclass(frozen=True)
class Variogram:
    """The empirical variogram of so many `cells`.

    Per axis, it holds the `lags` with enough pairs of cells, from 1, and the `semivariances` at
    them: half the mean squared difference, with outliers capped.
    """

    lags: list[Ints]
    semivariances: list[Floats]
    cells: int

    @classmethod
    def of(cls, values: Floats, usable: Bools, resistant: bool = False) -> "Variogram | None":
        """Return that of the `usable` cells, or None if an axis has too few pairs or no noise.

        If `resistant`, edges hardly raise it, but it is too low under heavy tails.
        """
        lags, semivariances = [], []
        for axis, side in enumerate(values.shape):
            found = []
            for lag in _LAGS[max(2, side // 3) >= _LAGS].tolist():
                differences = differences_of(values, usable, axis, lag)
                if differences.size < _LEAST_PAIRS or not differences.any():
                    break
                huber = huber_variance(thinned(differences) ** 2) if resistant else 0.0
                found.append((huber or np.mean(_capped_squares(differences, _REACH))) / 2)
            if not found:
                return None
            lags.append(_LAGS[: len(found)])
            semivariances.append(np.array(found))
        return cls(lags, semivariances, int(usable.sum()))

    @property
    def steps(self) -> Floats:
        """The semivariance at lag 1 on each axis: half the mean squared first difference."""
        return np.array([semivariances[0] for semivariances in self.semivariances])


@cache
def _table() -> Floats:
    """The correlation by width and lag."""
    return np.array([correlations(width, _LAGS[-1] + 1) for width in _WIDTHS.tolist()])


def _widths(neighbours: Floats) -> Floats:
    """The FWHM at which neighbours have these correlations."""
    return np.minimum(np.interp(neighbours, _table()[:, 1], _WIDTHS), MOST_FWHM)


def _explained(neighbours: Floats, lags: Ints) -> Floats:
    """Return 1 - ρ at `lags`, on a last axis, for blurs with these correlations at lag 1."""
    return 1 - np.stack([np.interp(neighbours, *_table()[:, [1, lag]].T) for lag in lags], -1)


def with_variance(variogram: Variogram, variance: float) -> Field:
    """Return the one-component field of this `variance` that matches the variogram at lag 1."""
    neighbour_correlations = 1 - variogram.steps / variance
    fwhm = tuple(_widths(neighbour_correlations).tolist())
    return Field((Component(variance, fwhm),))


def with_fwhm(variogram: Variogram, fwhm: tuple[float, ...]) -> Field:
    """Return the one-component field of this `fwhm` that matches the variogram at lag 1."""
    explained = np.array([1 - correlations(width, 2)[1] for width in fwhm])
    variance = float(np.mean(variogram.steps / explained))
    return Field((Component(variance, fwhm),))


def _is_short(lags: Ints, fwhm: float) -> Bools:
    return lags <= max(2, round(fwhm))


def short_fit(variogram: Variogram) -> Field:
    """Return the one-component field that fits the short lags.

    For a given variance, lag 1 fixes each axis's FWHM. The next lags then choose the variance, by
    least squares on the log semivariances with weights 1 / lag.
    """
    variances = variogram.steps.max() * _VARIANCES
    field = with_variance(variogram, variances[0])
    for _ in range(_ROUNDS):
        loss = np.zeros(variances.size)
        for lags, semivariances, fwhm in zip(
            variogram.lags, variogram.semivariances, field.fwhm, strict=True
        ):
            short = _is_short(lags, fwhm)
            model = variances[:, None] * _explained(1 - semivariances[0] / variances, lags[short])
            loss += np.log(model / semivariances[short]) ** 2 @ (1 / lags[short])
        field = with_variance(variogram, float(variances[loss.argmin()]))
    return field


def independent_cells(field: Field, cells: int) -> float:
    """Return the effective sample size of so many `cells` of `field`, for estimating a variance."""
    overlap = 0.0
    for part in field.components:
        # Per axis, the sum of ρ² over all lags.
        runs = (2 * np.sum(correlations(w, 1 + math.ceil(2 * w)) ** 2) - 1 for w in part.fwhm)
        overlap += math.prod(runs) * (part.variance / field.variance) ** 2
    return cells / max(1.0, overlap)


def _with_tail(variogram: Variogram, short: Field, far: float) -> Field:
    """Return the two-component field that fits all lags, by a grid search.

    `short` is the fit to the short lags, and `far` the mean semivariance at the longest.
    """
    totals, shares = np.meshgrid(far * _TAIL_TOTALS, _TAIL_SHARES)
    broad, narrow = (totals * shares).ravel(), (totals * (1 - shares)).ravel()
    fits = []
    for blur in _TAIL_BLURS:
        widths = tuple(math.hypot(width, blur) for width in short.fwhm)
        loss, neighbours = np.zeros(broad.size), []
        for lags, semivariances, width in zip(
            variogram.lags, variogram.semivariances, widths, strict=True
        ):
            tail = broad[:, None] * (1 - correlations(width, lags[-1] + 1)[lags])
            neighbours.append(np.clip(1 - (semivariances[0] - tail[:, 0]) / narrow, 0, 1))
            model = tail + narrow[:, None] * _explained(neighbours[-1], lags)
            loss += np.log(model / semivariances) ** 2 @ (1 / lags)
        best = loss.argmin()
        core = Component(
            float(narrow[best]), tuple(_widths(np.array(neighbours)[:, best]).tolist())
        )
        fits.append((loss[best], Field((core, Component(float(broad[best]), widths)))))
    return min(fits, key=lambda fit: fit[0])[1]


def full_fit(variogram: Variogram) -> Field:
    """Return `short_fit`, or two components if long lags show clearly more variance than it has."""
    short = short_fit(variogram)
    axes = zip(variogram.lags, variogram.semivariances, short.fwhm, strict=True)
    far = np.concatenate(
        [semivariances[~_is_short(lags, fwhm)][-3:] for lags, semivariances, fwhm in axes]
    )
    # A variance's relative error. The ratio errs by half of it, as both rest on the same cells.
    error = math.sqrt(2 / independent_cells(short, variogram.cells))
    least_ratio = 1 + max(_LEAST_TAIL, error)
    if far.size and far.mean() / short.variance > least_ratio:
        return _with_tail(variogram, short, float(far.mean()))
    return short


def difference_kurtosis(values: Floats, usable: Bools, scales: Floats) -> float:
    """Return the excess kurtosis of the first differences, averaged over the axes. At least 0.

    Each difference is in units of the `scales` where it starts.
    """
    kurtoses = []
    for axis in range(values.ndim):
        pairs = np.delete(usable, 0, axis) & np.delete(usable, -1, axis)
        differences = (np.diff(values, axis=axis) / np.delete(scales, -1, axis))[pairs]
        squares = _capped_squares(differences, _KURTOSIS_REACH)
        kurtoses.append(np.mean((squares / squares.mean()) ** 2))
    return max(0.0, float(np.mean(kurtoses)) - 3)


def apparent_fwhm(field: Field) -> tuple[float, ...]:
    """Return the FWHM per axis of one blur with the field's correlation between neighbours.

    That is how smoothness is usually reported.
    """
    if len(field.components) == 1:
        return field.fwhm
    covariances = sum(
        part.variance * np.array([correlations(width, 2)[1] for width in part.fwhm])
        for part in field.components
    )
    return tuple(_widths(np.divide(covariances, field.variance)).tolist())
