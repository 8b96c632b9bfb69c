"""Where a grid's noise is louder or quieter than elsewhere, by differences in moving windows.

A cell keeps the grid's σ unless windows that hold it differ by more than chance. Then it takes the
σ of the loudest. That keeps the rim of a loud part loud, and errs on the wide side by about the
error of one window's estimate.
"""

import math
from typing import NamedTuple

import numpy as np

from posir_cli.arrays import Bools, Floats, Floats32
from posir_cli.methods.local.grid.smoothness import Variogram
from posir_cli.numerics.sums import cap_of

_WINDOWS = (
    2500,
    400,
    64,
)  # In independent cells. Large ones show a slight change, small ones a spot.
_LEAST_RATIO = 1.1  # Of a window's σ to the grid's. It must pass this by more than chance allows.
_LEAST_ERROR = 0.8  # That of Gaussian noise. Sparse counts have more.
_CAP, _ROUNDS = 1.5, 5  # Differences are capped at so many of their window's σ, in so many rounds.
_CAPPED_MEAN = 0.778  # Of a Gaussian's square, under that cap.
_LONG = (
    4  # Cells. From this lag or the FWHM on, differences show the noise's size and not its blur.
)
_QUIETEST = 0.1  # Of the grid's σ. A part with no differences at all may hold rare counts.
_TINY = 1e-6


class _Squares(NamedTuple):
    """By axis, a squared difference at each cell, or 0. `counts` says how many a cell has.

    An axis has its own `caps`, which is the unit of its differences.
    """

    by_axis: Floats32
    counts: Floats32
    caps: Floats


class Loudness(NamedTuple):
    """Each cell's σ over the grid's, as `scales`, and the grid's semivariance at lag 1.

    `contrast` is the factor by which differences at a typical cell are off the grid's, either way.
    """

    scales: Floats
    step: float
    contrast: float

    def over(self, variogram: Variogram) -> Floats:
        """Return the scales over the noise of a `variogram`, which may have missed loud cells."""
        missed = math.sqrt(max(1, self.step / variogram.steps.mean()))
        return np.where(self.scales == 1, 1, missed * self.scales)


def loudness(values: Floats, usable: Bools, fwhm: tuple[float, ...]) -> Loudness | None:
    """Return how loud the noise is in the `usable` cells, or None if it seems even.

    Its `fwhm` is per axis. Louder noise raises first and second differences alike. A slope raises
    mostly the first, and rougher noise mostly the second, so the lesser counts. A part is quieter
    only as far as distant cells differ less too: it may just be smoother.
    """
    first = _squares(values, usable, 1)
    if not first.by_axis.any():
        return None
    (scales, contrasts), step, error = np.ones((2, *values.shape)), 0.0, _error(first)
    for cells in _WINDOWS:
        windows = _Windows(usable, cells, fwhm)
        if not windows.centres.any():
            continue
        variances, bars = windows.variances(first), windows.bars(error)
        step = float(variances.mean() * np.mean(first.caps**2) / 2)
        ratios = _ratios(variances)
        if np.all((ratios < bars) & (ratios * bars > 1)):
            continue
        ratios = np.minimum(ratios, _ratios(windows.variances(_squares(values, usable, 2))))
        factors = np.maximum(ratios, 1 / ratios)
        contrasts = np.maximum(contrasts, windows.largest(factors * (factors > bars)))
        if np.any(ratios * bars < 1):
            distant = _squares(values, usable, 1, max(_LONG, round(max(fwhm))))
            ceilings = np.maximum(ratios, _ratios(windows.variances(distant))).clip(_QUIETEST)
            bounds = windows.largest(ceilings * bars)
            scales = np.where((bounds > 0) & (bounds < 1), windows.largest(ceilings), scales)
        scales = np.maximum(scales, windows.largest(ratios * (ratios > bars)))
    if np.all(contrasts == 1):
        return None
    return Loudness(scales, step, float(np.median(contrasts[usable])))


class _Windows:
    """Boxes of about so many independent `cells`, around all `centres` where half are `usable`."""

    def __init__(self, usable: Bools, cells: int, fwhm: tuple[float, ...]) -> None:
        side = cells ** (1 / usable.ndim)
        self.sides = [int(side * max(1, width / 2)) // 2 * 2 + 1 for width in fwhm]
        shares = self._means(usable.astype(float))
        self.centres = shares > 0.5
        self.cells = cells * shares[self.centres]
        self.disjoint = max(1, usable.sum() / math.prod(self.sides))

    def _means(self, values: np.ndarray) -> np.ndarray:
        from scipy.ndimage import uniform_filter

        return uniform_filter(values, self.sides, mode="constant")

    def variances(self, squares: _Squares) -> Floats:
        """Return the differences' variance in each window.

        This is Huber's estimate of scale, which an edge or an outlier hardly raises. No cap is
        below that of the whole grid, so that sparse counts keep their values.
        """
        counts, caps = self._means(squares.counts).clip(_TINY), np.float32(np.inf)
        for _ in range(_ROUNDS):
            capped = np.minimum(squares.by_axis, caps).sum(axis=0)
            variances = self._means(capped).clip(_TINY) / counts / _CAPPED_MEAN
            caps = np.maximum(1, _CAP**2 * variances)
        return variances[self.centres].astype(float)

    def bars(self, error: float) -> Floats:
        """Return the ratio of σ that each window must pass, given the `_error` of one cell."""
        score = 0.5 + math.sqrt(
            2 * math.log(self.disjoint)
        )  # The largest of so many, and a margin.
        return _LEAST_RATIO * np.exp(score * error / np.sqrt(self.cells))

    def largest(self, of_windows: Floats) -> Floats:
        """Return for each cell the largest value among the windows that hold it, or 0."""
        from scipy.ndimage import maximum_filter

        values = np.zeros(self.centres.shape)
        values[self.centres] = of_windows
        return maximum_filter(values, self.sides)


def _squares(values: Floats, inside: Bools, order: int, lag: int = 1) -> _Squares:
    """Return the squared differences of this `order` between cells `inside`."""
    by_axis = np.zeros((values.ndim, *values.shape), np.float32)
    counts, caps = np.zeros(values.shape, np.float32), np.ones(values.ndim)
    for axis, squares in enumerate(by_axis):
        differences = np.moveaxis(np.where(inside, values, np.nan), axis, 0)
        for _ in range(order):
            differences = differences[lag:] - differences[:-lag]
        sizes, is_known = np.abs(np.nan_to_num(differences)), ~np.isnan(differences)
        middles = slice(start := order * lag // 2, start + len(sizes))
        caps[axis] = cap_of(sizes[is_known], _CAP) or 1
        np.moveaxis(squares, axis, 0)[middles] = (sizes / caps[axis]).clip(max=1 / _TINY) ** 2
        np.moveaxis(counts, axis, 0)[middles] += is_known
    return _Squares(by_axis, counts, caps)


def _ratios(variances: Floats) -> Floats:
    """Return each σ over that of all."""
    return np.sqrt(variances / variances.mean())


def _error(squares: _Squares) -> float:
    """Return the error of the log of a window's σ̂, times the root of its independent cells."""
    capped = np.minimum(squares.by_axis, 1).sum(axis=0)[squares.counts > 0]
    return max(_LEAST_ERROR, float(capped.std() / capped.mean()))
