"""The steps that stand out of a signal's own noise, be it plain, uneven or dependent."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.model.values import means_of, standardise, thinned
from posir_cli.noise.capping import capped
from posir_cli.noise.diagnostics import MOST_RHO
from posir_cli.noise.line.estimates import LineNoise
from posir_cli.segmentation import SegmentationRule, find_breakpoints
from posir_cli.segmentation.clipping import LEAST_RUN, clipped, typical_noise
from posir_cli.segmentation.coarse import coarse_breakpoints

# A jump is abrupt if it leaves this many standard deviations of a step between all the points just
# before it and all just after. Even a random walk does so at under one place in a million.
_ABRUPT = 5
_STEEPER = 2  # Times the steps on one side of it, which on a smooth curve are as large as it is.
_REACH = 3  # Standard deviations at which steps are capped, so that jumps do not count.


# The automatic penalty is 3 log n, where BIC's 2 log n still cuts much pure noise. The terms in
# 1/n and 1/n² allow for estimating the variance; they keep false cuts near 0.1% from n = 30.
_PENALTY_SLOPE, _PER_N, _PER_N_SQUARED = 3, 15, 150
# Steps of the grid per unit of noise. A prime, so that round data do not land half-way between two.
_GRID_STEPS = 4093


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
    """A copy without outliers, and what a cut of it is measured against.

    In a long sum, a point has the variance `unit`² / weight. `autocorrelation_time` points
    are worth one. `abrupt` jumps are kept whatever they gain: a penalty fit for long excursions of
    dependent noise would erase a short, large event.
    """

    copy: Floats
    edges: Ints
    unit: float
    weights: Floats | None
    abrupt: Ints
    autocorrelation_time: float = 1.0
    is_plain: bool = True

    @property
    def penalty(self) -> float:
        return automatic_penalty(self.copy.size) * self.unit**2

    @cached_property
    def bounds(self) -> Ints:
        """The ends of groups, and the breakpoints of the best fit by steps."""
        return np.union1d(self.edges, self.breakpoints(SegmentationRule()))

    def breakpoints(self, rule: SegmentationRule) -> Ints:
        if not self.unit:
            return self.abrupt
        forced = _spaced(self.abrupt, self.edges, rule.min_size)
        engine = rule.engine if self.weights is None else "pruned"
        rule = replace(rule, penalty=self.penalty, engine=engine)
        free = find_breakpoints(self.copy, np.union1d(self.edges, forced), rule, 1.0, self.weights)
        return np.union1d(forced, free)

    def breakpoints_of_trend(self, rule: SegmentationRule, penalty: float) -> Ints:
        """The abrupt jumps, and the few cuts that gain a high `penalty` in plain squares."""
        forced = _spaced(self.abrupt, self.edges, rule.min_size)
        rule = replace(rule, penalty=penalty)
        return np.union1d(
            forced, coarse_breakpoints(self.copy, np.union1d(self.edges, forced), rule)
        )


def _spaced(points: Ints, edges: Ints, least: int) -> Ints:
    """Those of `points` that leave segments of the `least` size."""
    after = np.searchsorted(edges, points, side="right")
    kept = [0]
    for point in points[(points - edges[after - 1] >= least) & (edges[after] - points >= least)]:
        if point - kept[-1] >= least:
            kept.append(point)
    return np.array(kept[1:], np.int64)


def _abrupt(copy: Floats, edges: Ints, deviations: Floats) -> Ints:
    needed = _ABRUPT * math.sqrt(2) * np.maximum(deviations[1:], deviations[:-1])
    points = _spaced(np.flatnonzero(np.abs(np.diff(copy)) > needed) + 1, edges, LEAST_RUN)
    run = np.arange(LEAST_RUN)
    before, after = copy[points[:, None] - 1 - run], copy[points[:, None] + run]
    gaps = np.maximum(
        after.min(axis=1) - before.max(axis=1), before.min(axis=1) - after.max(axis=1)
    )
    calmer = np.minimum(*(np.abs(np.diff(side)).mean(axis=1) for side in (before, after)))
    return points[gaps > np.maximum(needed[points - 1], _STEEPER * calmer)]


def _relative(weights: Floats, bounds: Ints) -> Floats:
    """Weights scaled so that between `bounds`, the steps show the variance of a weight of 1."""
    return weights * np.repeat(means_of(1 / weights, bounds), np.diff(bounds))


def _autocorrelation_time_of_steps(copy: Floats, deviations: Floats) -> float:
    """That of an AR(1), whose differences two apart have 1 + ρ times the variance of steps."""
    near, far = (
        float(np.mean(capped(thinned((copy[lag:] - copy[:-lag]) / deviations[lag:]), _REACH) ** 2))
        for lag in (1, 2)
    )
    # With many steps of zero, as in counts, the cap cannot tell jumps from noise.
    rho = min(MOST_RHO, far / near - 1) if near and varies(copy) else 0.0
    return (1 + rho) / (1 - rho)


def _as_plain(noise: LineNoise) -> StepFit:
    signal = noise.line
    copy, unit = gridded_copy(signal.z, signal.edges, noise.typical)
    given, whole = noise.precisions, np.array([0, copy.size])
    weights = None if given is None else _relative(given, whole)
    return StepFit(copy, signal.edges, unit, weights, whole[:0])


def _by_profile(noise: LineNoise) -> StepFit:
    signal, profile = noise.line, noise.profile
    levels, least = profile.levels, profile.levels.variances.min()
    deviations = levels.along(np.sqrt(levels.variances))
    copy, _, scale = standardise(clipped(signal.z, signal.edges, deviations))
    weights = least / deviations**2 if levels.variances.size > 1 else None
    if noise.precisions is not None:
        weights = _relative(noise.precisions, levels.bounds) * (1 if weights is None else weights)
    unit = math.sqrt(least * profile.dependence.factor) / scale
    # A fit can follow a smooth wander so closely that only the steps still show its memory.
    autocorrelation_time = max(
        profile.dependence.memory, _autocorrelation_time_of_steps(copy, deviations)
    )
    abrupt = _abrupt(copy, signal.edges, deviations / scale)
    return StepFit(copy, signal.edges, unit, weights, abrupt, autocorrelation_time, is_plain=False)


def fit_steps(noise: LineNoise) -> StepFit:
    """Return the fit by steps. Noise is plain unless it has a flaw that jumps do not explain."""
    plain = _as_plain(noise)
    if not noise.flaws or noise.is_plain_between(plain.bounds):
        return plain
    return _by_profile(noise) if noise.profile.levels.variances.any() else plain
