"""The local method on a line: for each region, the noise that is there.

The sum over L points has its local variances times the V(L) of `allan`, and what its own outliers
add. `docs/local.md` states the whole method.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import Calibration, Guarantee
from posir_cli.core.min_change import MinChange
from posir_cli.core.noise.clipping import LEAST_RUN
from posir_cli.core.noise.line import PlainNoise
from posir_cli.core.settings import Settings
from posir_cli.core.signals.line import Line
from posir_cli.core.standard_errors import MOST_RATIO, StandardErrors
from posir_cli.errors import DataError, UsageError
from posir_cli.methods.local.line.breaks import NearestRegions
from posir_cli.methods.local.line.changes import by_contrasts
from posir_cli.methods.local.line.estimates import LocalNoise
from posir_cli.methods.local.line.events import short_events
from posir_cli.methods.local.line.pairs import LONGEST_BURST, SHORTEST_WINDOW
from posir_cli.nulls.tabled import tabled_null
from posir_cli.numerics.values import lengths_of, median_of, thinned
from posir_cli.plurals import counted
from posir_cli.regions.intervals.changes.found import Found
from posir_cli.regions.intervals.errors import VaryingVariance
from posir_cli.regions.intervals.noise import IntervalNoise
from posir_cli.segmentation.automatic.segmenter import Segmenter

LEAST_LENGTH = LONGEST_BURST + 1  # Points. Four differences also show a region's own noise.
_FEW_POINTS = 40  # With fewer, dependence cannot be measured, and passes for jumps.
# Growth of A with a doubling of the length. Beyond √2, the standard error of a mean falls more
# slowly than the fourth root of its length.
_STEEP = 2**0.5
OWN_SIGMA = "--method local measures the noise of each region. Leave out --sigma."


def _check_range(line: Line) -> None:
    differences = np.abs(line.z[1:] - line.z[:-1])
    if differences.any() and median_of(thinned(differences[differences > 0])) < 1 / MOST_RATIO:
        point = np.array([np.abs(line.z).argmax()])
        raise DataError(
            f"Data row {line.rows_of_points(point)[0]} holds {line.raw[point][0]:g}, too far "
            "from the rest to measure their noise. Fix it, or mark it as missing."
        )


def _doubts(noise: LocalNoise, least_length: int) -> list[Notice]:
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
    return notices + short_events(noise.line, noise.profile, least_length)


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
        scales = replace(windows.scales, least=self.eligible.lengths[0], by_length=by_length)
        scales = replace(scales, multiscale=self.eligible.multiscale)
        return VaryingVariance(line, scales, line.scale * windows.unit)

    def typical_sigma(self, errors: StandardErrors) -> float:
        profile = self.local.profile
        factor = float(profile.cautious.of_sum(profile.curve.longest))
        return self.signal.scale * math.sqrt(profile.local.median() * factor)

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
    return Calibration(null, source, partial(_doubts, noise.local, eligible.lengths[0]))
