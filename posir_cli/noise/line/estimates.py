"""All that is estimated of a line's noise. Each estimate is made once, when first asked for."""

import math
from functools import cached_property

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.errors import DataError, NoNoiseError
from posir_cli.model.findings import Notice
from posir_cli.model.line import Line
from posir_cli.model.values import standardise, union_of
from posir_cli.noise import diagnostics
from posir_cli.noise.line.profile import Profile, noise_profile
from posir_cli.noise.line.windows import Windows
from posir_cli.noise.sigma import FROM_SEGMENTS, estimate, in_data_unit
from posir_cli.segmentation import SegmentationRule, find_breakpoints
from posir_cli.segmentation.clipping import LEAST_RUN, clipped, typical_noise
from posir_cli.segmentation.stretch import Stretch

# In units of log n. Each jump must pay BIC's 2, and all together this much more, so that pure
# noise keeps every difference.
_JUMP_COST, _EVIDENCE = 2, 3
_WITH_EASE = 0.6  # Of the deviation that earns a warning: about two standard errors.


class LineNoise:
    """The noise of `line`. A point's variance is taken as σ² / `precisions`, if there are any.

    Fewer than `shortest` far points in a row count as outliers in the `profile`.
    """

    def __init__(
        self, line: Line, precisions: Floats | None = None, shortest: int = LEAST_RUN
    ) -> None:
        self.line, self.precisions, self.shortest = line, precisions, shortest

    @cached_property
    def typical(self) -> float:
        """The standard deviation of `line.z` without its outliers and jumps. It is no σ̂."""
        return typical_noise(self.line.z, self.line.edges)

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

    @cached_property
    def flaws(self) -> dict[str, float]:
        """The figure of each check of independent, light-tailed and even noise that fails."""
        checks = diagnostics.examine(self.line.z, self.line.edges, self.precisions)
        return diagnostics.failed([checks])

    def warnings(self) -> list[Notice]:
        """Return a warning for each of the `flaws`."""
        return [diagnostics.flaw_warning(*flaw, "local") for flaw in self.flaws.items()]

    def is_plain_between(self, bounds: Ints) -> bool:
        """Return whether every check passes with ease, once the jumps at `bounds` are left out."""
        checks = diagnostics.examine(self.line.z, bounds, self.precisions).values()
        return bool(checks) and all(check.strength < _WITH_EASE for check in checks)

    def sigma(self, choice: str | float, spans: Ints | None = None) -> float:
        """Return σ̂ in the data's unit, by the `choice` of `--sigma`.

        `spans` are the segments, in slots, that a pooled estimate needs.
        """
        if not isinstance(choice, str):
            return choice
        line, points = self.line, None
        if choice in FROM_SEGMENTS:
            assert spans is not None
            points = line.points(spans[np.argsort(spans[:, 0], kind="stable")])
            points = points[points[:, 1] > points[:, 0]]
            overlap = np.any(points[1:, 0] < points[:-1, 1])
            if overlap and choice == "pooled":
                raise DataError("The regions overlap, so they have no pooled σ. Use --sigma diff.")
            if overlap:
                choice = "diff"  # Only the global test needs it: each region has a σ of its own.
        (sigma,) = estimate(choice, line.z[None], line.edges, points, self.precisions)
        return in_data_unit(line, sigma)

    def sigma_between_jumps(self) -> float:
        """Return σ̂ from the differences that lie at no clear jump. Dense jumps would inflate it."""
        line, precisions, from_all = self.line, self.precisions, self.sigma("diff")
        copy, _, scale = standardise(clipped(line.z, line.edges, self.typical))
        noise, log_n = self.typical / scale, math.log(line.n)
        rule = SegmentationRule(None, _JUMP_COST * log_n, LEAST_RUN, "pruned")
        jumps = find_breakpoints(copy, line.edges, rule, noise, precisions)

        bounds, whole = union_of(line.edges, jumps), Stretch(copy, precisions)
        without_jumps = whole.residual_sum(line.edges[1:-1].tolist())
        gain = without_jumps - whole.residual_sum(bounds[1:-1].tolist())
        if gain <= (_JUMP_COST * jumps.size + _EVIDENCE) * log_n * noise**2:
            return from_all
        (sigma,) = estimate("diff", line.z[None], bounds, None, precisions)
        return float(sigma) * line.scale or from_all
