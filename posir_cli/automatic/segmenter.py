"""Where to segment a line: by the user's rule or, with none, where a person would."""

from functools import cached_property

import numpy as np

from posir_cli.arrays import Ints
from posir_cli.automatic.steps import StepFit, automatic_penalty, fit_steps
from posir_cli.automatic.trend import SEASON, starts_with_season, trend_of
from posir_cli.checks import check_exclusive
from posir_cli.model.findings import Notice
from posir_cli.model.line import Line
from posir_cli.model.values import means_of, without_means
from posir_cli.noise.line.estimates import LineNoise
from posir_cli.noise.sigma import FROM_SEGMENTS
from posir_cli.segmentation import SegmentationRule, find_breakpoints

# Steps could follow a trend as closely as one likes. There, a breakpoint must gain as much as if
# the whole signal were noise, and this share of all its squares: that cuts a line in 3 or 4.
_LEAST_SHARE = 0.05
_SCREEN_BLOCKS = 250  # A fit to so many means takes milliseconds, uncompiled.


class Segmenter:
    """Segments the line of `noise`. The automatic fit is made once, when first asked for."""

    def __init__(self, noise: LineNoise) -> None:
        self.noise, self.line = noise, noise.line

    @cached_property
    def steps(self) -> StepFit:
        """The best fit by steps that stand out of the line's own noise."""
        return fit_steps(self.noise)

    @cached_property
    def trend(self) -> str | None:
        """What explains the line better than those steps, if anything does."""
        return trend_of(self.steps)

    def breakpoints(self, rule: SegmentationRule, sigma: str | float = "diff") -> Ints:
        """Return the breakpoints of the least-squares segmentation, in points.

        `rule` fixes their number, or a penalty for each in units of σ̂², which `sigma` chooses.
        With neither, the penalty grows with log n and with the noise that the line shows.
        """
        line = self.line
        check_exclusive({"--engine ruptures": rule.engine == "ruptures", "--weights": line.weights})
        if rule.is_automatic:
            return self._automatic(rule)
        if rule.penalty is None:
            return find_breakpoints(line.z, line.edges, rule, weights=line.weights)
        # A σ̂ from segments cannot choose them. A penalty pays for noise, so the squares that it is
        # set against are weighted only if the weights say how noisy each point is.
        unit = self.noise.sigma("diff" if sigma in FROM_SEGMENTS else sigma) / line.scale
        return find_breakpoints(line.z, line.edges, rule, unit, self.noise.precisions)

    def _automatic(self, rule: SegmentationRule) -> Ints:
        steps, edges, n = self.steps, self.line.edges, self.line.n
        # In plain noise, a season that is worth its breakpoints may as well be a train of steps.
        if self.trend and not (self.trend == SEASON and steps.is_plain):
            squares = float(np.sum(without_means(steps.copy, edges) ** 2))
            share = max(automatic_penalty(n) / n, _LEAST_SHARE)
            return steps.breakpoints_of_trend(rule, share * squares)
        if rule == SegmentationRule():
            return np.setdiff1d(steps.bounds, edges)
        return steps.breakpoints(rule)

    def trend_warnings(self, screen: bool) -> list[Notice]:
        """Return the warning `trend`, if it is due.

        With `screen`, a quick look first spares most long lines their automatic fit.
        """
        if (screen and not self._may_have_trend()) or not self.trend:
            return []
        message = (
            f"{self.trend} this signal better than steps do. The intervals are still for the "
            "averages over regions, but the breaks are not events. To look for events, take the "
            "trend out first."
        )
        return [Notice("trend", message)]

    def _may_have_trend(self) -> bool:
        values = self.line.z
        if values.size <= 2 * _SCREEN_BLOCKS or starts_with_season(values):
            return True
        blocks = np.linspace(0, values.size, _SCREEN_BLOCKS + 1).astype(np.int64)
        return Segmenter(LineNoise(Line(means_of(values, blocks)))).trend is not None
