"""The local method on a line: for each region, the noise that is there.

The sum over L points has its local variances times the V(L) of `variance`, and what its own
outliers add. `docs/local.md` states the whole method.

A line of exact steps, such as a setting or a count of instructions, has no noise to measure.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from posir_cli.arrays import Box, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import MOST_RATIO, Calibration, Guarantee, StandardErrors
from posir_cli.core.intervals import MinChange
from posir_cli.core.noise import PlainNoise
from posir_cli.core.outliers import LEAST_RUN
from posir_cli.core.settings import SegmentationRule, Settings
from posir_cli.core.signals.line import Line
from posir_cli.errors import DataError, UsageError
from posir_cli.methods.local.line.changes import NearestRegions, by_contrasts
from posir_cli.methods.local.line.contrasts import LONGEST_BURST, SHORTEST_WINDOW
from posir_cli.methods.local.line.estimates import LocalNoise
from posir_cli.methods.local.line.events import short_events
from posir_cli.nulls.tabled import tabled_null
from posir_cli.numerics.values import (
    as_box,
    lengths_of,
    means_of,
    median_of,
    spans_of,
    thinned,
    union_of,
)
from posir_cli.plurals import counted
from posir_cli.regions.extremes import hardest_level
from posir_cli.regions.intervals.changes import Found
from posir_cli.regions.intervals.errors import VaryingVariance
from posir_cli.regions.intervals.given import spans_between
from posir_cli.regions.intervals.noise import IntervalNoise
from posir_cli.regions.intervals.scales import Scales
from posir_cli.segmentation.segmenter import Segmenter

LEAST_LENGTH = LONGEST_BURST + 1  # Points. Four differences also show a region's own noise.
_FEW_POINTS = 40  # With fewer, dependence cannot be measured, and passes for jumps.
# Growth of A with a doubling of the length. Beyond √2, the standard error of a mean falls more
# slowly than the fourth root of its length.
_STEEP = 2**0.5
OWN_SIGMA = "--method local measures the noise of each region. Leave out --sigma."


def _check_range(line: Line) -> None:
    differences = np.abs(line.z[1:] - line.z[:-1])
    if differences.min() >= 1 / MOST_RATIO or not differences.any():
        return
    if median_of(thinned(differences[differences > 0])) < 1 / MOST_RATIO:
        point = np.array([np.abs(line.z).argmax()])
        raise DataError(
            f"Data row {line.rows_of_points(point)[0]} holds {line.raw[point][0]:g}, too far "
            "from the rest to measure their noise. Fix it, or mark it as missing."
        )


def _doubts(noise: LocalNoise) -> list[Notice]:
    n, curve, notices = noise.line.n, noise.profile.curve, []
    if n < _FEW_POINTS:
        message = (
            f"{n:,} points are too few to tell whether the noise is dependent. If it is, the "
            "intervals are too narrow. More data would show it."
        )
        notices.append(Notice("few_points", message))
    elif curve.growth > _STEEP:
        message = (
            "The noise has slow waves, and still grows steeply at "
            f"{counted(curve.longest, 'point')}, the longest length that is well measured here. "
            "The intervals of longer regions rest on an extrapolation, and may be too narrow or "
            "too wide. A longer signal would settle it."
        )
        notices.append(Notice("slow_noise", message))
    return notices


class LocalOnLine(IntervalNoise):
    """A weight only defines the mean here: it tells nothing of a point's noise."""

    allows_for_outliers = True

    def __init__(self, line: Line, settings: Settings) -> None:
        least = settings.eligible((line.n,)).lengths[0]  # Under 4, it asks for shorter events too.
        self.local = LocalNoise(line, min(max(least, SHORTEST_WINDOW), LEAST_RUN))
        super().__init__(line, settings, Segmenter(PlainNoise(line), self.local, is_at_hand=True))

    def errors(self) -> VaryingVariance:
        line = self.signal
        if self.settings.sigma != "diff":
            raise UsageError(OWN_SIGMA)
        _check_range(line)
        windows, lengths = self.local.windows, np.arange(lengths_of(line.edges).max() + 1)
        by_length = self.local.profile.cautious.of_sum(np.maximum(lengths, 1))
        least, multiscale = self.eligible.lengths[0], self.eligible.multiscale
        scales = replace(windows.scales, least=least, multiscale=multiscale, by_length=by_length)
        return VaryingVariance(line, scales, line.scale * windows.unit)

    def typical_sigma(self, errors: StandardErrors) -> float:
        profile = self.local.profile
        factor = float(profile.cautious.of_sum(profile.curve.longest))
        return self.signal.scale * math.sqrt(profile.local.median() * factor)

    def event_warnings(self, rows: Ints | None = None) -> list[Notice]:
        return short_events(self.signal, self.local.profile, self.eligible.lengths[0], rows)

    def hardest_level(self, guarantee: Guarantee) -> tuple[float, Box]:
        """The two regions that set it are mostly near the segments that stand out up and down."""
        z, bounds = self.signal.z, self.segmenter.steps.bounds
        segments = spans_of(bounds)[:, :, None]
        scores = (means_of(z, bounds) - z.mean()) * np.sqrt(lengths_of(bounds))
        guesses = segments[[scores.argmax(), scores.argmin()]]
        guesses = guesses[guarantee.holds(guesses)]
        return hardest_level(self.signal, guarantee, list(map(as_box, guesses)))

    def break_test(self, guarantee: Guarantee) -> NearestRegions | None:
        return NearestRegions(guarantee, self.local)

    def changes(self, guarantee: Guarantee, least: MinChange) -> tuple[list[Found], list[Notice]]:
        return by_contrasts(self.local, guarantee.alpha, self.eligible.lengths[0], least)


def line_null(noise: LocalOnLine, errors: StandardErrors) -> Calibration:
    """Return the null distribution of the paper's statistic or the multiscale one, from a table."""
    settings, eligible, shape = noise.settings, noise.eligible, noise.signal.z.shape
    null, source = tabled_null(
        shape, eligible.deltas, eligible.multiscale, settings.alpha, settings.table
    )
    return Calibration(null, source, partial(_doubts, noise.local))


_ROUNDING = 1e-13  # Of a mean, as a share of the largest value. It stands in for σ.
LEAST_READINGS = 10  # So many levels of about one length may be readings that were filled forward.
TURNS = 1 / 4  # Noisy readings turn at two levels in three, and those of a random walk at half.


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
    are_readings = lengths.size >= LEAST_READINGS and is_regular and is_varied
    return steps[:0] if has_outliers or (are_readings and turns.mean() > TURNS) else steps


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

    def event_warnings(self, rows: Ints | None = None) -> list[Notice]:
        return []

    def segments(self, rule: SegmentationRule) -> Ints:
        line = self.signal
        shortest = np.diff(union_of(line.edges, self.steps)).min()
        if rule.is_automatic and rule.min_size <= max(shortest, SegmentationRule.min_size):
            return spans_between(line, line.slots_of_points(self.steps))
        return super().segments(rule)

    def hardest_level(self, guarantee: Guarantee) -> tuple[float, Box]:
        return hardest_level(self.signal, guarantee)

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
