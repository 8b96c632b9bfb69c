"""Stationary noise on a grid: a sum of white noises, each blurred by a Gaussian along each axis."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from posir_cli.arrays import Bools, Floats, Shape

FWHM_PER_SD = math.sqrt(8 * math.log(2))
_REACH = 5  # Standard deviations of the blur, beyond which its weights are lost in rounding.
_LONGEST_ROOT = 1024  # Along a longer axis, a convolution is quicker than a matrix.
_LEAST_POWER = 1e-6  # Of the largest. Weaker modes of a smooth noise are not worth drawing.


def _weights(fwhm: float) -> Floats:
    """Return a Gaussian kernel of this FWHM, scaled so that it keeps white noise's variance."""
    sd = fwhm / FWHM_PER_SD
    reach = math.ceil(_REACH * sd)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (sd or 1)) ** 2)
    return weights / np.linalg.norm(weights)


@lru_cache(maxsize=512)
def correlations(fwhm: float, lags: int) -> Floats:
    """Return the autocorrelation of blurred white noise at the lags 0 to `lags` - 1.

    The blur is a Gaussian of `fwhm` cells, sampled at whole cells.
    """
    weights, rho = _weights(fwhm), np.zeros(lags)
    overlaps = np.correlate(weights, weights, "full")[weights.size - 1 :][:lags]
    rho[: overlaps.size] = overlaps
    return rho


@lru_cache(maxsize=32)
def _root(fwhm: float, side: int) -> Floats:
    """A matrix that turns white noise into so many cells with that correlation."""
    lags = np.abs(np.subtract.outer(np.arange(side), np.arange(side)))
    powers, modes = np.linalg.eigh(correlations(fwhm, side)[lags])
    keep = powers > _LEAST_POWER * powers[-1]
    return modes[:, keep] * np.sqrt(powers[keep])


def _inputs(fwhm: float, side: int) -> int:
    """The white values that it takes to make `side` blurred ones."""
    if fwhm and side <= _LONGEST_ROOT:
        return _root(fwhm, side).shape[1]
    return side + _weights(fwhm).size - 1


def _blurred(values: Floats, fwhm: float, side: int) -> Floats:
    """Blur along the first axis, and make that the last."""
    if fwhm and side <= _LONGEST_ROOT:
        return np.tensordot(values, _root(fwhm, side), (0, 1))
    if fwhm:
        from scipy.signal import fftconvolve

        weights = _weights(fwhm).reshape(-1, *[1] * (values.ndim - 1))
        values = fftconvolve(values, weights, "valid", axes=0)
    return np.moveaxis(values, 0, -1)


@dataclass(frozen=True)
class Component:
    """White noise under a Gaussian blur, with the `variance` that a cell has after it."""

    variance: float
    fwhm: tuple[float, ...]  # Per axis, in cells.

    def draw(self, rng: np.random.Generator, shape: Shape) -> Floats:
        """Return a Gaussian sample of this component on a grid of `shape`."""
        axes = list(zip(self.fwhm, shape, strict=True))
        values = rng.standard_normal([_inputs(*axis) for axis in axes]) * math.sqrt(self.variance)
        for fwhm, side in axes:
            values = _blurred(values, fwhm, side)
        return values


@dataclass(frozen=True)
class Field:
    """A sum of independent `components`.

    The first is the least smooth. A second gives the correlation a longer tail.
    """

    components: tuple[Component, ...]

    @cached_property
    def variance(self) -> float:
        return sum(part.variance for part in self.components)

    @property
    def fwhm(self) -> tuple[float, ...]:
        """The FWHM per axis of the least smooth component, in cells."""
        return self.components[0].fwhm

    def gains(self, longest: int) -> Floats:
        """Return the variance inflation of a sum of neighbours, against white noise.

        It is indexed by component, axis and number of cells, up to `longest`. The first axis also
        carries the component's share of the variance.
        """
        sides = np.arange(1, longest + 1)
        gains = np.ones((len(self.components), len(self.fwhm), longest + 1))
        for part, table in zip(self.components, gains, strict=True):
            for fwhm, row in zip(part.fwhm, table, strict=True):
                # The m-th cell adds 1 + 2 (ρ(1) + … + ρ(m - 1)) to the variance of the sum.
                added_variance = 2 * np.cumsum(correlations(fwhm, longest)) - 1
                row[1:] = np.cumsum(added_variance) / sides
            table[0] *= part.variance / self.variance
        return gains

    def blurred_deviation(self, fwhm: float) -> float:
        """Return the standard deviation of a mean whose weights are a Gaussian of this `fwhm`."""
        weights = _weights(fwhm) / _weights(fwhm).sum()
        overlaps = np.correlate(weights, weights, "full")[weights.size - 1 :]
        overlaps[1:] *= 2  # A lag occurs in both directions.
        parts = (
            part.variance * math.prod(overlaps @ correlations(w, weights.size) for w in part.fwhm)
            for part in self.components
        )
        return math.sqrt(sum(parts))

    def variance_of_sum(self, factors: Floats | Bools) -> float:
        """Return the variance of the sum of the cells times `factors`, in units of a cell's."""
        from scipy.ndimage import correlate1d

        total = 0.0
        for part in self.components:
            covariances = factors.astype(float)
            for axis, fwhm in enumerate(part.fwhm):
                rho = np.trim_zeros(correlations(fwhm, factors.shape[axis]), "b")
                weights = np.concatenate([rho[:0:-1], rho])
                covariances = correlate1d(covariances, weights, axis, mode="constant")
            total += part.variance * float(np.sum(covariances * factors))
        return total / self.variance

    def draw(self, rng: np.random.Generator, shape: Shape) -> Floats:
        """Return a Gaussian sample on a grid of `shape`, scaled to variance 1."""
        total = np.sum([part.draw(rng, shape) for part in self.components], 0)
        return total / math.sqrt(self.variance)
