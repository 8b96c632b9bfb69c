"""The smoothness of a grid's noise, from its variogram: half the mean square of steps, by lag.

Short lags, which signal hardly touches, give one blur per axis. Only if long lags clearly show more
variance than that explains does the noise get a second, broader component.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.noise.capping import cap_of
from posir_cli.noise.grid.field import Component, Field, correlations

MOST_FWHM = 40.0
_LAGS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24])  # As far as a third of the side.
_LEAST_PAIRS = 10
_REACH = 4.0  # Standard deviations at which steps are capped. Laplace noise loses 2% there.
_KURTOSIS_REACH = 8.0
_WIDTHS = np.append(0, np.geomspace(0.5, 2 * MOST_FWHM, 200))  # Under 0.5, a blur does nothing.
_VARIANCES = np.geomspace(1, 1200, 1500)  # In half squares of a step: from white to the widest.
_ROUNDS = 3  # The lags that count follow from the width, and the width from them.
_TAIL_SCORE, _LEAST_TAIL = 2.5, 0.02  # A tail needs so many standard errors, and this share.
_TAIL_BLURS = (2, 3, 4, 6, 8, 11, 16, 22)  # What it may add to the first component's FWHM.
_TAIL_SHARES = np.array([0.02, 0.04, 0.07, *np.arange(0.1, 0.96, 0.05), 0.98])
_TAIL_TOTALS = np.geomspace(0.85, 1.5, 30)  # Its total variance, over that at the longest lags.


def differences_of(values: Floats, usable: Bools, axis: int, lag: int = 1) -> Floats:
    values, usable = np.moveaxis(values, axis, 0), np.moveaxis(usable, axis, 0)
    return (values[lag:] - values[:-lag])[usable[lag:] & usable[:-lag]]


def _capped_squares(steps: Floats, reach: float) -> Floats:
    sizes = np.abs(steps)
    return np.minimum(sizes, cap_of(sizes, reach)) ** 2


@dataclass(frozen=True)
class Variogram:
    """Per axis: the `lags` with enough pairs of cells, from 1, and the `halves` at them."""

    lags: list[Ints]
    halves: list[Floats]
    cells: int

    @classmethod
    def of(cls, values: Floats, usable: Bools) -> "Variogram | None":
        """None if some axis has too few neighbours, or no noise."""
        lags, halves = [], []
        for axis, side in enumerate(values.shape):
            found = []
            for lag in _LAGS[max(2, side // 3) >= _LAGS].tolist():
                steps = differences_of(values, usable, axis, lag)
                if steps.size < _LEAST_PAIRS or not steps.any():
                    break
                found.append(np.mean(_capped_squares(steps, _REACH)) / 2)
            if not found:
                return None
            lags.append(_LAGS[: len(found)])
            halves.append(np.array(found))
        return cls(lags, halves, int(usable.sum()))

    @property
    def steps(self) -> Floats:
        return np.array([halves[0] for halves in self.halves])


@cache
def _table() -> Floats:
    """The correlation by width and lag."""
    return np.array([correlations(width, _LAGS[-1] + 1) for width in _WIDTHS.tolist()])


def _widths(neighbours: Floats) -> Floats:
    """The FWHM at which neighbours have these correlations."""
    return np.minimum(np.interp(neighbours, _table()[:, 1], _WIDTHS), MOST_FWHM)


def _explained(neighbours: Floats, lags: Ints) -> Floats:
    """1 - ρ, with a last axis for `lags`."""
    return 1 - np.stack([np.interp(neighbours, *_table()[:, [1, lag]].T) for lag in lags], -1)


def with_variance(variogram: Variogram, variance: float) -> Field:
    return Field((Component(variance, tuple(_widths(1 - variogram.steps / variance).tolist())),))


def with_fwhm(variogram: Variogram, fwhm: tuple[float, ...]) -> Field:
    explained = np.array([1 - correlations(width, 2)[1] for width in fwhm])
    return Field((Component(float(np.mean(variogram.steps / explained)), fwhm),))


def _is_short(lags: Ints, fwhm: float) -> Bools:
    return lags <= max(2, round(fwhm))


def short_fit(variogram: Variogram) -> Field:
    """Neighbours fix each width for a given variance. The next lags then choose the variance."""
    variances = variogram.steps.max() * _VARIANCES
    field = with_variance(variogram, variances[0])
    for _ in range(_ROUNDS):
        loss = np.zeros(variances.size)
        for lags, halves, fwhm in zip(variogram.lags, variogram.halves, field.fwhm, strict=True):
            short = _is_short(lags, fwhm)
            model = variances[:, None] * _explained(1 - halves[0] / variances, lags[short])
            loss += np.log(model / halves[short]) ** 2 @ (1 / lags[short])
        field = with_variance(variogram, float(variances[loss.argmin()]))
    return field


def independent_cells(field: Field, cells: int) -> float:
    """How many would tell a variance as well as these do."""
    overlap = 0.0
    for part in field.components:
        runs = (2 * np.sum(correlations(w, 1 + math.ceil(2 * w)) ** 2) - 1 for w in part.fwhm)
        overlap += math.prod(runs) * (part.variance / field.variance) ** 2
    return cells / max(1.0, overlap)


def _with_tail(variogram: Variogram, short: Field, far: float) -> Field:
    totals, shares = np.meshgrid(far * _TAIL_TOTALS, _TAIL_SHARES)
    broad, narrow = (totals * shares).ravel(), (totals * (1 - shares)).ravel()
    fits = []
    for blur in _TAIL_BLURS:
        widths = tuple(math.hypot(width, blur) for width in short.fwhm)
        loss, neighbours = np.zeros(broad.size), []
        for lags, halves, width in zip(variogram.lags, variogram.halves, widths, strict=True):
            tail = broad[:, None] * (1 - correlations(width, lags[-1] + 1)[lags])
            neighbours.append(np.clip(1 - (halves[0] - tail[:, 0]) / narrow, 0, 1))
            model = tail + narrow[:, None] * _explained(neighbours[-1], lags)
            loss += np.log(model / halves) ** 2 @ (1 / lags)
        best = loss.argmin()
        core = Component(
            float(narrow[best]), tuple(_widths(np.array(neighbours)[:, best]).tolist())
        )
        fits.append((loss[best], Field((core, Component(float(broad[best]), widths)))))
    return min(fits, key=lambda fit: fit[0])[1]


def full_fit(variogram: Variogram) -> Field:
    short = short_fit(variogram)
    axes = zip(variogram.lags, variogram.halves, short.fwhm, strict=True)
    far = np.concatenate([halves[~_is_short(lags, fwhm)][-3:] for lags, halves, fwhm in axes])
    error = math.sqrt(2 / independent_cells(short, variogram.cells))
    if far.size and far.mean() / short.variance > 1 + max(_LEAST_TAIL, _TAIL_SCORE * error):
        return _with_tail(variogram, short, float(far.mean()))
    return short


def difference_kurtosis(values: Floats, usable: Bools) -> float:
    """The excess kurtosis of the steps between neighbours, averaged over the axes."""
    axes = (differences_of(values, usable, axis) for axis in range(values.ndim))
    squares = [_capped_squares(steps, _KURTOSIS_REACH) for steps in axes]
    return max(0.0, float(np.mean([np.mean((s / s.mean()) ** 2) for s in squares])) - 3)


def apparent_fwhm(field: Field) -> tuple[float, ...]:
    """That of one blur with the same correlation between neighbours, as is usually given."""
    if len(field.components) == 1:
        return field.fwhm
    covariances = sum(
        part.variance * np.array([correlations(width, 2)[1] for width in part.fwhm])
        for part in field.components
    )
    return tuple(_widths(np.divide(covariances, field.variance)).tolist())
