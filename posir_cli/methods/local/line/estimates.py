"""What the local method estimates of a line. The automatic segmentation uses it too."""

import math
from functools import cached_property, lru_cache, partial

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.outliers import LEAST_RUN
from posir_cli.core.signals.line import Line
from posir_cli.errors import NoNoiseError
from posir_cli.methods.local.line.profile import Profile, noise_profile
from posir_cli.methods.local.line.variance import Windows
from posir_cli.nulls.tabled import multiscale_null
from posir_cli.numerics.sums import between, tiered_sums
from posir_cli.numerics.values import means_of, union_of, without_means
from posir_cli.regions.intervals.scales import penalty
from posir_cli.segmentation.steps import StepFit

_STEEP = 2.0  # Growth of the Allan variance per doubling, from which a variance has no limit.
# Block means stand for the signal, since they cost little. With so many to each step, a jump stays
# abrupt. The most take 40 MB.
_LEAST_BLOCKS, _BLOCKS_PER_STEP, _MOST_BLOCKS = 1024, 16, 1 << 16
# The models that are tried: the noise is an AR(1) with one of these ρ, and the variance of the walk
# takes so many values on a geometric grid.
_FEW_STEPS = 2  # A shift, or an event and its end.
_RHOS, _WALKS = (0.0, 0.25, 0.45, 0.6, 0.75, 0.9), 12
_PER_STEP = 2  # Parameters: its height and its place.


@lru_cache(maxsize=8)
def _spectra(m: int) -> tuple[Floats, Floats]:
    """Return the precision of each cosine of `m` values, by walk and ρ, and the log determinants.

    The first walk is none. The others run from one that is lost in the noise to one that hides it.
    """
    cosines, rhos = np.cos(np.pi * np.arange(1, m) / m), np.array(_RHOS)[:, None]
    walks = np.append(0, np.geomspace(10 / m**2, 10, _WALKS))[:, None, None]
    variances = 1 / (1 + rhos**2 - 2 * rhos * cosines) + walks / (2 - 2 * cosines)
    return 1 / variances, np.log(variances).sum(axis=-1)


def _deviances(blocks: Floats) -> Floats:
    """Return -2 log likelihood of the means of `blocks`, up to a constant, for each walk.

    It is Whittle's likelihood: the cosine transform makes them nearly independent.
    """
    m = blocks.size
    transform = np.fft.rfft(np.append(blocks, blocks[::-1]), norm="ortho")[1:m]
    precisions, log_determinants = _spectra(m)
    squares = np.maximum(precisions @ np.abs(transform) ** 2, np.finfo(float).tiny)
    return np.min((m - 1) * np.log(squares) + log_determinants, axis=1)


def is_wander(profile: Profile) -> bool:
    """Return whether BIC prefers a random walk alone to the steps, and to the candidate steps.

    A faint step and a faint walk look alike, so of one or two steps the first is free. With no
    steps to mislead, the noise must also grow with the length as a wander's does.
    """
    copy, edges = profile.test.windows.values, profile.test.edges
    if profile.has_dense_steps or (not profile.steps.size and profile.curve.growth <= _STEEP):
        return False
    m = min(max(_LEAST_BLOCKS, _BLOCKS_PER_STEP * profile.steps.size), _MOST_BLOCKS, copy.size)
    log_n, blocks = math.log(copy.size), np.linspace(0, copy.size, m + 1).astype(int)
    alone = _deviances(means_of(without_means(copy, edges), blocks))
    if not alone.min() < alone[0] - log_n:
        return False
    for steps in profile.steps, profile.candidates:
        if steps.size:
            residuals = means_of(without_means(copy, union_of(edges, steps)), blocks)
            paid = steps.size - (steps.size <= _FEW_STEPS)
            enough = alone.min() - _PER_STEP * log_n * paid  # The deviance at which the steps win.
            # They mostly win even in white noise, whose deviance needs no transform.
            if residuals @ residuals <= math.exp(enough / (m - 1)):
                return False
            without_walk, *with_walk = _deviances(residuals)
            if not enough < min(without_walk, min(with_walk) + log_n):
                return False
    return True


_SHORT_LENGTH = 4  # Points. Dependence shows at this length, and a trend hardly does.


class LocalNoise:
    """The `RealNoise` of `line`. Fewer than `shortest` far points in a row count as outliers."""

    def __init__(self, line: Line, shortest: int = LEAST_RUN) -> None:
        self.line, self.shortest = line, shortest

    def of(self, line: Line) -> "LocalNoise":
        return LocalNoise(line)

    @cached_property
    def profile_if_any(self) -> Profile | None:
        """The variance at each point and each length. There is none if each group is constant."""
        line, spreads = self.line, None
        if line.cycle and line.cycle.spreads is not None:
            spreads = line.cycle.spreads[line.rows_of_points(np.arange(line.n))]
        return noise_profile(line.z, line.edges, self.shortest, spreads)

    @property
    def profile(self) -> Profile:
        """The `profile_if_any`, for a question that cannot do without."""
        if self.profile_if_any is None:
            where = " within each group" if np.ptp(self.line.z) else ""
            raise NoNoiseError(
                f"{self.line.subject} is constant{where}, so its noise cannot be estimated. "
                "Check the column, or use --multiscale with a known σ, as in --sigma 0.5."
            )
        return self.profile_if_any

    @cached_property
    def windows(self) -> Windows:
        """The means of `line.z` as they are, outliers and weights included, with their noise."""
        return Windows(self.line.z, self.profile.local, self.line.weights)

    def steps(self, min_size: int) -> StepFit | None:
        return _step_fit(self.profile, min_size) if self.profile_if_any else None

    def dependence(self, lengths: Ints) -> Floats:
        return self.profile.curve.of_sum(lengths)

    def reach(self, boxes: Ints, alpha: float) -> float:
        """It is the sum of their half-widths, with a K by length."""
        n, starts, ends = self.line.n, boxes[:, 0, 0], boxes[:, 1, 0]
        if np.any(ends == starts):
            return math.inf
        if not self.profile_if_any:
            return 0.0
        sizes = ends - starts
        errors = np.sqrt(between(self._variances, starts, ends) * self.dependence(sizes)) / sizes
        return float((multiscale_null(1 / n, n).k(alpha) + penalty(sizes, n)) @ errors)

    @cached_property
    def _variances(self) -> Floats:
        local = self.profile.local
        return tiered_sums(local.along(local.variances), float(local.variances.min()))


def _step_fit(profile: Profile, min_size: int) -> StepFit:
    """Return the steps that stand out of a line's own noise, at least `min_size` points apart."""
    test, local, steps = profile.test, profile.of_copy, profile.steps
    if min_size > test.shortest:
        steps = profile.steps_by(profile.test_with(min_size))
    group = np.searchsorted(test.edges, steps)
    steps = steps[np.minimum(steps - test.edges[group - 1], test.edges[group] - steps) >= min_size]

    least = local.variances.min()
    weights = local.along(least / local.variances) if local.variances.size > 1 else None
    unit = math.sqrt(least * profile.lenient.at(_SHORT_LENGTH))
    copy, wanders = test.windows.values, partial(is_wander, profile)
    return StepFit(copy, test.edges, steps, unit, weights, wanders, math.sqrt(least))
