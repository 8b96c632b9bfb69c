"""A line of exact steps, such as a setting or a count of instructions, which has no noise."""

from dataclasses import replace

import numpy as np

from posir_cli.arrays import Ints
from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.min_change import MinChange
from posir_cli.core.rule import SegmentationRule
from posir_cli.core.settings import Settings
from posir_cli.core.signals.line import Line
from posir_cli.core.standard_errors import StandardErrors
from posir_cli.methods.local.line.model import LocalOnLine
from posir_cli.methods.local.line.pairs import SHORTEST_WINDOW
from posir_cli.numerics.values import union_of
from posir_cli.regions.intervals.changes.found import Found
from posir_cli.regions.intervals.errors import VaryingVariance
from posir_cli.regions.intervals.given import spans_between
from posir_cli.regions.intervals.scales import Scales

_ROUNDING = 1e-13  # Of a mean, as a share of the largest value. It stands in for σ.
_LEAST_READINGS = 10  # So many levels of about one length may be readings that were filled forward.
_TURNS = 1 / 4  # Noisy readings turn at two levels in three, and those of a random walk at half.


def exact_steps(line: Line) -> Ints:
    """Return each point at which the value moves, if those moves are steps. Otherwise none.

    They are noise if the signal mostly moves, if it ever turns back within a few points, as counts
    and rounded values do, or if its levels look like noisy readings that were each held a while.
    """
    steps = np.flatnonzero(line.raw[1:] != line.raw[:-1]) + 1
    if 2 * steps.size >= line.n:
        return steps[:0]
    if not (steps := np.setdiff1d(steps, line.edges)).size:
        return steps
    bounds = union_of(line.edges, steps)
    lengths, jumps = np.diff(bounds), np.diff(line.raw[bounds[:-1]])
    directions = np.pad(np.sign(jumps) * np.isin(bounds[1:-1], steps), 1)
    into, out_of = directions[:-1], directions[1:]  # Of each level. They are 0 at a group's ends.
    turns, is_outermost = into * out_of < 0, (into == 0) != (out_of == 0)
    has_outliers = np.any((turns | is_outermost) & (lengths < SHORTEST_WINDOW))
    is_regular = np.mean(np.abs(lengths / np.median(lengths) - 1) < 0.25) > 0.75
    is_varied = np.unique(np.abs(jumps / line.scale).round(9)).size > jumps.size / 2
    are_readings = lengths.size >= _LEAST_READINGS and is_regular and is_varied
    return steps[:0] if has_outliers or (are_readings and turns.mean() > _TURNS) else steps


class ExactSteps(LocalOnLine):
    """The mean is the signal itself, which moves at the `steps`."""

    def __init__(self, line: Line, settings: Settings, steps: Ints) -> None:
        shortest = settings.default_length and 1  # One point shows its level, if K is by length.
        super().__init__(line, replace(settings, default_length=shortest, least_length=1))
        self.steps = steps

    def errors(self) -> VaryingVariance:
        line, eligible = self.signal, self.eligible
        scales = Scales.even(line.n, eligible.lengths[0], eligible.multiscale, line.weights)
        return VaryingVariance(line, scales, _ROUNDING * float(np.abs(line.raw).max()))

    def typical_sigma(self, errors: StandardErrors) -> float:
        return 0.0

    def warnings(self, guarantee: Guarantee) -> list[Notice]:
        return []

    def trend_warnings(self, screen: bool = True, breaks: Ints | None = None) -> list[Notice]:
        return []

    def segments(self, rule: SegmentationRule) -> Ints:
        line = self.signal
        shortest = np.diff(union_of(line.edges, self.steps)).min()
        if rule.is_automatic and rule.min_size <= max(shortest, SegmentationRule.min_size):
            return spans_between(line, line.slots_of_points(self.steps))
        return super().segments(rule)

    def break_test(self, guarantee: Guarantee) -> None:
        return None

    def changes(self, guarantee: Guarantee, least: MinChange) -> tuple[list[Found], list[Notice]]:
        raw, null = self.signal.raw, guarantee.null
        levels = zip(
            self.steps.tolist(), raw[self.steps - 1].tolist(), raw[self.steps].tolist(), strict=True
        )
        return [
            Found(at, (at, at), (at - 1, at + 1), np.inf, before, after, 0.0, np.inf, null)
            for at, before, after in levels
            if least.beyond(before, after) > 0
        ], []


def noise_on_line(line: Line, settings: Settings) -> LocalOnLine:
    """Return the local method's model of `line`."""
    # A known σ may serve as the unit of a penalty. For intervals, the model refuses it.
    if settings.sigma != "diff":
        return LocalOnLine(line, settings)
    steps = exact_steps(line)
    return ExactSteps(line, settings, steps) if steps.size else LocalOnLine(line, settings)
