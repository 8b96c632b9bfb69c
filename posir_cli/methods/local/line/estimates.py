"""What the local method estimates of a line. The automatic segmentation uses it too."""

import math
from functools import cached_property, partial

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.noise.clipping import LEAST_RUN
from posir_cli.core.signals.line import Line
from posir_cli.errors import NoNoiseError
from posir_cli.methods.local.line.profile import Profile, noise_profile
from posir_cli.methods.local.line.wander import is_wander
from posir_cli.methods.local.line.windows import Windows
from posir_cli.nulls.multiscale import multiscale_null
from posir_cli.numerics.sums import between, tiered_sums
from posir_cli.regions.intervals.scales import penalty
from posir_cli.segmentation.automatic.steps import StepFit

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
        return noise_profile(self.line.z, self.line.edges, self.shortest)

    @property
    def profile(self) -> Profile:
        """The `profile_if_any`, for a question that cannot do without."""
        if self.profile_if_any is None:
            where = " within each group" if np.ptp(self.line.z) else ""
            raise NoNoiseError(
                f"The signal is constant{where}, so its noise cannot be estimated. "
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
    unit = math.sqrt(least * profile.lenient.of_contrast(_SHORT_LENGTH, _SHORT_LENGTH))
    copy, wanders = test.windows.values, partial(is_wander, profile)
    return StepFit(copy, test.edges, steps, unit, weights, wanders, math.sqrt(least))
