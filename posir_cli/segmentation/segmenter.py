"""Where to segment a line: by the user's rule or, with none, where a person would."""

from functools import cached_property

import numpy as np

from posir_cli.arrays import Ints
from posir_cli.checks import check_exclusive
from posir_cli.core.findings import Notice
from posir_cli.core.noise import PlainNoise
from posir_cli.core.settings import FROM_SEGMENTS, SegmentationRule
from posir_cli.core.signals.line import Line
from posir_cli.errors import UsageError
from posir_cli.numerics.values import means_of
from posir_cli.segmentation.search import find_breakpoints
from posir_cli.segmentation.steps import RealNoise, StepFit, is_plain, plain_fit
from posir_cli.segmentation.trend import (
    SEASON,
    outline,
    plain_steps,
    recur_with_season,
    starts_with_season,
    trend_of,
)

_MOST_NAMED = 3
_SCREEN_BLOCKS = 250  # A fit to so many means takes a millisecond.


class Segmenter:
    """Segments the line of `noise`. The automatic fit is made once, when first asked for.

    Steps must stand out of the `real` noise. Unless that `is_at_hand` anyway, a quicker fit serves
    where the noise is plain.
    """

    def __init__(self, noise: PlainNoise, real: RealNoise, is_at_hand: bool = False) -> None:
        self.noise, self.line, self.real, self._is_at_hand = noise, noise.line, real, is_at_hand

    @cached_property
    def steps(self) -> StepFit:
        """The best fit by steps that stand out of the line's own noise."""
        rule = SegmentationRule()
        if self._is_at_hand and (steps := self.real.steps(rule.min_size)):
            return steps
        plain = plain_fit(self.noise, rule)
        return plain if is_plain(self.noise, plain) else self.real.steps(rule.min_size) or plain

    @cached_property
    def trend(self) -> str | None:
        """What explains the line better than those steps, if anything does."""
        return trend_of(self.steps)

    def breakpoints(self, rule: SegmentationRule, sigma: str | float = "diff") -> Ints:
        """Return the breakpoints of the least-squares segmentation, in points.

        `rule` fixes their number, or a penalty for each in units of σ̂², which `sigma` chooses.
        With neither, a breakpoint must stand out of the noise that the line shows.
        """
        line = self.line
        if rule.engine == "ruptures" and "repeated_values" in (one.code for one in line.notices):
            raise UsageError("--engine ruptures cannot weigh values by their repeats. Add --as-is.")
        check_exclusive({"--engine ruptures": rule.engine == "ruptures", "--weights": line.weights})
        if rule.is_automatic:
            return self._automatic(rule)
        if rule.penalty is None:
            return find_breakpoints(line.z, line.edges, rule, weights=line.weights)
        # A σ̂ from segments cannot choose them. A penalty pays for noise, so the squares that it is
        # set against are weighted only if the weights say how noisy each point is.
        unit = self.noise.sigma("diff" if sigma in FROM_SEGMENTS else sigma) / line.scale
        weights = self.noise.precisions
        return find_breakpoints(line.z, line.edges, rule, unit, weights, is_users_penalty=True)

    def _automatic(self, rule: SegmentationRule) -> Ints:
        # In plain noise, a season that is worth its breakpoints may as well be a train of steps.
        trend = None if self.trend == SEASON else self.trend
        if not trend and rule == SegmentationRule():
            return self.steps.breakpoints
        if (trend or self.steps.is_in_real_noise) and (steps := self.real.steps(rule.min_size)):
            return outline(steps, trend, rule.min_size) if trend else steps.breakpoints
        return plain_fit(self.noise, rule).breakpoints

    def trend_warnings(self, screen: bool, breaks: Ints | None = None) -> list[Notice]:
        """Return the warning `trend`, unless all `breaks` of the report stand in spite of it.

        They are in points, and by default the automatic ones. With `screen`, a quick look first
        spares most long lines their automatic fit.
        """
        if (screen and not self._is_at_hand and not self._may_have_trend()) or not self.trend:
            return []
        breaks = self.breakpoints(SegmentationRule()) if breaks is None else breaks
        breaks = np.setdiff1d(breaks, self.line.edges)
        stands = plain = plain_steps(self.steps, self.trend, breaks)
        if self.trend == SEASON:
            stands = ~recur_with_season(self.steps, breaks)
            plain = plain & stands
        if breaks.size and stands.all():
            return []
        events = breaks[plain]
        if self.trend != SEASON:
            events = np.union1d(events, self.steps.jumps)
        rows = self.line.rows_of_points(events[:_MOST_NAMED]).tolist()
        named = ", ".join(map(self.line.name_row, rows))
        if (more := events.size - _MOST_NAMED) > 0:
            named += f" and {more:,} more"
        message = (
            f"{self.trend} this signal better than steps do. The intervals are still for the "
            "averages over regions, but the breaks are not events"
            + f", except for the plain steps at {named}" * bool(named)
            + ". To look for events, take the trend out first"
            + (": --period does that for a season." if self.trend == SEASON else ".")
        )
        return [Notice("trend", message)]

    def _may_have_trend(self) -> bool:
        values = self.line.z
        if values.size <= 2 * _SCREEN_BLOCKS or starts_with_season(values):
            return True
        blocks = np.linspace(0, values.size, _SCREEN_BLOCKS + 1).astype(np.int64)
        means = Line(means_of(values, blocks))
        return Segmenter(PlainNoise(means), self.real.of(means)).trend is not None
