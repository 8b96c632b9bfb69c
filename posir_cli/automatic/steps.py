"""A fit by steps: by least squares if the noise is plain, and else those of its profile."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.model.values import standardise, union_of, without_means
from posir_cli.noise.line.allan import has_waves
from posir_cli.noise.line.estimates import LineNoise
from posir_cli.noise.line.profile import Profile
from posir_cli.segmentation import SegmentationRule, find_breakpoints
from posir_cli.segmentation.clipping import clipped, typical_noise

# The automatic penalty is 3 log n, where BIC's 2 log n still cuts much pure noise. The terms in
# 1/n and 1/n² allow for estimating the variance; they keep false cuts near 0.1% from n = 30.
_PENALTY_SLOPE, _PER_N, _PER_N_SQUARED = 3, 15, 150
# Steps of the grid per unit of noise. A prime, so that round data do not land half-way between two.
_GRID_STEPS = 4093
_SHORT_LENGTH = 4  # Points. Dependence shows at this length, and a trend hardly does.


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
    comes from its `profile`.
    """

    copy: Floats
    edges: Ints
    breakpoints: Ints
    unit: float
    weights: Floats | None
    profile: Profile | None = None

    @property
    def penalty(self) -> float:
        """What a breakpoint must gain, in weighted squares."""
        return automatic_penalty(self.copy.size) * self.unit**2

    @cached_property
    def bounds(self) -> Ints:
        """The ends of groups, and the breakpoints."""
        return union_of(self.edges, self.breakpoints)


def plain_fit(noise: LineNoise, rule: SegmentationRule) -> StepFit:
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


def is_plain(noise: LineNoise, fit: StepFit) -> bool:
    """Return whether the noise has no flaw that the jumps of a `plain_fit` do not explain."""
    if noise.flaws and not noise.is_plain_between(fit.bounds):
        return False
    if not fit.breakpoints.size:
        return True
    residuals = without_means(fit.copy, fit.bounds, fit.weights)
    return not has_waves(residuals if fit.weights is None else residuals * np.sqrt(fit.weights))


def profile_fit(profile: Profile, min_size: int) -> StepFit:
    """Return the steps that stand out of a line's own noise, at least `min_size` points apart."""
    test, local, steps = profile.test, profile.of_copy, profile.steps
    if min_size > test.shortest:
        steps = profile.steps_by(profile.test_with(min_size))
    group = np.searchsorted(test.edges, steps)
    steps = steps[np.minimum(steps - test.edges[group - 1], test.edges[group] - steps) >= min_size]

    least = local.variances.min()
    weights = local.along(least / local.variances) if local.variances.size > 1 else None
    unit = math.sqrt(least * profile.lenient.of_contrast(_SHORT_LENGTH, _SHORT_LENGTH))
    return StepFit(test.windows.values, test.edges, steps, unit, weights, profile)
