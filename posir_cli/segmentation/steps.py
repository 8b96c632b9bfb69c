"""A fit by steps: by least squares if the noise is plain, and else by a `RealNoise`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.noise import PlainNoise
from posir_cli.core.outliers import clipped, typical_noise
from posir_cli.core.settings import SegmentationRule
from posir_cli.core.signals.line import Line
from posir_cli.numerics.values import are_among, standardise, union_of, without_means
from posir_cli.segmentation.search import find_breakpoints

# The automatic penalty is 3 log n, where BIC's 2 log n still cuts much pure noise. The terms in
# 1/n and 1/n² allow for estimating the variance; they keep false cuts near 0.1% from n = 30.
_PENALTY_SLOPE, _PER_N, _PER_N_SQUARED = 3, 15, 150
# Steps of the grid per unit of noise. A prime, so that round data do not land half-way between two.
_GRID_STEPS = 4093
_JUMP = 8  # A point's standard deviations. Gaussian neighbours differ so once in 10⁸.
_LEAST_PAIRS = 12  # Of windows. They place a variance within a quarter of itself.
# A variance has clearly risen beyond so many standard errors, each taken as at least this share.
_CLEAR, _LEAST_ERROR = 3, 0.02


def automatic_penalty(n: int) -> float:
    """In units of the noise variance."""
    return _PENALTY_SLOPE * math.log(n) * (1 + _PER_N / n + _PER_N_SQUARED / n**2)


def gridded_copy(values: Floats, edges: Ints, typical: float) -> tuple[Floats, float]:
    """The copy that a cut of plain noise looks at, and its noise level, which may be 0."""
    copy = clipped(values, edges, typical)
    # Clipping flattens data with few distinct values, whose noise the original still shows.
    noise = max(typical_noise(copy, edges), 0.0 if varies(copy) else typical)
    if noise == 0:
        return copy, 0.0
    # On a grid, the copy is the same in any unit or offset, and so are ties between cuts.
    copy -= copy[0]
    copy *= _GRID_STEPS / noise
    copy, _, scale = standardise(np.round(copy, out=copy))
    return copy, _GRID_STEPS / scale


def varies(values: Floats) -> bool:
    return int(np.count_nonzero(values[1:] != values[:-1])) > values.size / 2


@dataclass(frozen=True)
class StepFit:
    """A `copy` without outliers, in groups that end at `edges`, and its `breakpoints`.

    In a short sum, a point has the variance `unit`² / weight. If the noise is not plain, the fit
    comes from a `RealNoise`, and `is_wander` tells whether a random walk would do better.
    """

    copy: Floats
    edges: Ints
    breakpoints: Ints
    unit: float
    weights: Floats | None
    is_wander: Callable[[], bool] | None = None
    point_unit: float | None = None  # That of a single point, if the noise is dependent.

    @property
    def is_in_real_noise(self) -> bool:
        return self.is_wander is not None

    @property
    def penalty(self) -> float:
        """What a breakpoint must gain, in weighted squares."""
        return automatic_penalty(self.copy.size) * self.unit**2

    @cached_property
    def jumps(self) -> Ints:
        """Where two neighbours differ by far more than their noise, whatever else goes on."""
        moves = np.abs(self.copy[1:] - self.copy[:-1])
        if self.weights is not None:
            moves *= np.sqrt(np.minimum(self.weights[1:], self.weights[:-1]))
        far = np.flatnonzero(moves > _JUMP * (self.point_unit or self.unit)) + 1
        return far[~are_among(far, self.edges)]

    @cached_property
    def bounds(self) -> Ints:
        """The ends of groups, and the breakpoints."""
        return union_of(self.edges, self.breakpoints)


class RealNoise(Protocol):
    """What a line shows of noise that may be uneven, dependent and heavy-tailed."""

    def steps(self, min_size: int) -> StepFit | None:
        """Return the steps that stand out, `min_size` points apart, unless there is no noise."""

    def dependence(self, lengths: Ints) -> Floats:
        """Return the factor on the variance of a sum of each of these `lengths`."""

    def reach(self, boxes: Ints, alpha: float) -> float:
        """Return how far apart, standardised, the noise may carry the means of two `boxes`."""

    def of(self, line: Line) -> "RealNoise":
        """Return the same estimate for another `line`."""


def plain_fit(noise: PlainNoise, rule: SegmentationRule) -> StepFit:
    """Return the least-squares fit for independent noise, by the engine and the size of `rule`."""
    line, weights = noise.line, noise.precisions
    copy, unit = gridded_copy(line.z, line.edges, noise.typical)
    if weights is not None:  # So that the first differences show the variance of a weight of 1.
        weights = weights * np.mean(1 / weights)
    fit = StepFit(copy, line.edges, line.edges[:0], unit, weights)
    if not unit:
        return fit
    rule = replace(rule, penalty=fit.penalty)
    return replace(fit, breakpoints=find_breakpoints(copy, line.edges, rule, 1.0, weights))


def is_plain(noise: PlainNoise, fit: StepFit) -> bool:
    """Return whether the noise has no flaw that the jumps of a `plain_fit` do not explain."""
    if noise.flaws and not noise.is_plain_between(fit.bounds):
        return False
    if not fit.breakpoints.size:
        return True
    residuals = without_means(fit.copy, fit.bounds, fit.weights)
    return not _has_waves(residuals if fit.weights is None else residuals * np.sqrt(fit.weights))


def _has_waves(residuals: Floats) -> bool:
    """Return whether the Allan variance of even `residuals` clearly rises with the length."""
    variances: list[float] = []
    while (pairs := residuals.size // 2) >= _LEAST_PAIRS:
        left, right = residuals[: 2 * pairs : 2], residuals[1::2]
        differences = right - left
        variances.append(float(differences @ differences) / pairs / 2 ** len(variances))
        if variances[-1] > variances[0] * (1 + _CLEAR * max(math.sqrt(2 / pairs), _LEAST_ERROR)):
            return True
        residuals = left + right
    return False
