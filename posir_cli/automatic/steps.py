"""The steps that stand out of a signal's own noise, be it plain, uneven or dependent."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.model.signal import Signal, per_signal
from posir_cli.model.values import means_of, standardise, thinned
from posir_cli.noise.capping import capped
from posir_cli.noise.diagnostics import MOST_RHO, flaws_of, is_plain_between
from posir_cli.noise.line.profile import Profile, noise_profile
from posir_cli.noise.sigma import typical_noise_of
from posir_cli.segmentation import SegmentationRule, find_breakpoints
from posir_cli.segmentation.clipping import LEAST_RUN, clipped
from posir_cli.segmentation.coarse import coarse_breakpoints
from posir_cli.segmentation.search import automatic_penalty, gridded_copy, varies

# A jump is abrupt if it leaves this many standard deviations of a step between all the points just
# before it and all just after. Even a random walk does so at under one place in a million.
_ABRUPT = 5
_STEEPER = 2  # Times the steps on one side of it, which on a smooth curve are as large as it is.
_REACH = 3  # Standard deviations at which steps are capped, so that jumps do not count.


@dataclass(frozen=True)
class Cutting:
    """A copy without outliers, and what a cut of it is measured against.

    In a long sum, a point has the variance `unit`² / weight. `memory` points are worth one.
    `abrupt` jumps are kept whatever they gain: a penalty fit for long excursions of dependent
    noise would erase a short, large event.
    """

    copy: Floats
    edges: Ints
    unit: float
    weights: Floats | None
    abrupt: Ints
    memory: float = 1.0
    is_plain: bool = True

    @property
    def penalty(self) -> float:
        return automatic_penalty(self.copy.size) * self.unit**2

    @cached_property
    def bounds(self) -> Ints:
        """The ends of groups, and the breakpoints of the best fit by steps."""
        return np.union1d(self.edges, self.cuts(SegmentationRule()))

    def cuts(self, rule: SegmentationRule) -> Ints:
        if not self.unit:
            return self.abrupt
        forced = _spaced(self.abrupt, self.edges, rule.min_size)
        engine = rule.engine if self.weights is None else "pruned"
        rule = replace(rule, penalty=self.penalty, engine=engine)
        free = find_breakpoints(self.copy, np.union1d(self.edges, forced), rule, 1.0, self.weights)
        return np.union1d(forced, free)

    def cuts_of_trend(self, rule: SegmentationRule, penalty: float) -> Ints:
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


def _memory_of_steps(copy: Floats, deviations: Floats) -> float:
    """That of an AR(1), whose differences two apart have 1 + ρ times the variance of steps."""
    near, far = (
        float(np.mean(capped(thinned((copy[lag:] - copy[:-lag]) / deviations[lag:]), _REACH) ** 2))
        for lag in (1, 2)
    )
    # With many steps of zero, as in counts, the cap cannot tell jumps from noise.
    rho = min(MOST_RHO, far / near - 1) if near and varies(copy) else 0.0
    return (1 + rho) / (1 - rho)


def _as_plain(signal: Signal) -> Cutting:
    copy, noise = gridded_copy(signal.z, signal.edges, typical_noise_of(signal))
    given, whole = signal.weights, np.array([0, copy.size])
    weights = None if given is None else _relative(given, whole)
    return Cutting(copy, signal.edges, noise, weights, whole[:0])


def _by_profile(signal: Signal, profile: Profile) -> Cutting:
    levels, least = profile.levels, profile.levels.variances.min()
    deviations = levels.along(np.sqrt(levels.variances))
    copy, _, scale = standardise(clipped(signal.z, signal.edges, deviations))
    weights = least / deviations**2 if levels.variances.size > 1 else None
    if signal.weights is not None:
        weights = _relative(signal.weights, levels.bounds) * (1 if weights is None else weights)
    unit = math.sqrt(least * profile.dependence.factor) / scale
    # A fit can follow a smooth wander so closely that only the steps still show its memory.
    memory = max(profile.dependence.memory, _memory_of_steps(copy, deviations))
    abrupt = _abrupt(copy, signal.edges, deviations / scale)
    return Cutting(copy, signal.edges, unit, weights, abrupt, memory, is_plain=False)


@per_signal
def cutting_of(signal: Signal) -> Cutting:
    """Noise is taken as plain unless it shows a flaw that dense jumps do not explain."""
    plain = _as_plain(signal)
    if not flaws_of(signal) or is_plain_between(signal, plain.bounds):
        return plain
    profile = noise_profile(signal)
    return _by_profile(signal, profile) if profile.levels.variances.any() else plain
