"""Replicates on a line."""

from dataclasses import replace
from functools import partial

import numpy as np

from posir_cli.arrays import Box, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import Calibration, Guarantee
from posir_cli.core.noise.line import PlainNoise
from posir_cli.core.settings import Settings
from posir_cli.core.signals.line import Line
from posir_cli.core.standard_errors import standardised
from posir_cli.methods.local.line.estimates import LocalNoise
from posir_cli.methods.replicates.faults import huge_values
from posir_cli.methods.replicates.finds import finds_by_bumps
from posir_cli.methods.replicates.jackknife import JackknifeErrors
from posir_cli.methods.replicates.lengths import USUAL_ALPHA
from posir_cli.methods.replicates.moderated import ModeratedErrors
from posir_cli.methods.replicates.population import MEAN_CURVE, Population, is_small
from posir_cli.methods.replicates.rotation import Rotations
from posir_cli.nulls import student
from posir_cli.numerics.values import spans_of
from posir_cli.regions.extremes import Search, hardest_level_by_halving
from posir_cli.regions.intervals.noise import IntervalNoise
from posir_cli.segmentation.automatic.segmenter import Segmenter


class SamplesOnLine(Population, IntervalNoise):
    """By default a single position has an interval, as its mean is over many samples."""

    why_no_changes = f"Changes are sought in one signal. {MEAN_CURVE}"

    def __init__(self, line: Line, settings: Settings) -> None:
        segmenter = Segmenter(PlainNoise(line, line.weights), LocalNoise(line))
        super().__init__(line, replace(settings, default_length=1), segmenter)

    def errors(self) -> JackknifeErrors:
        kind = ModeratedErrors if is_small(self.replicates.design) else JackknifeErrors
        return kind(self.signal, self.replicates, self.eligible.lengths[0], self.settings.seed)

    def warnings(self, guarantee: Guarantee) -> list[Notice]:
        """An outlier is one sample's, and counts so. Only a value that must be a fault is named."""
        far = guarantee.errors.rows[guarantee.errors.faults]
        return [
            *huge_values(self.replicates, far, self.signal.name_row),
            *guarantee.calibration.doubts(),
        ]

    def trend_warnings(self, screen: bool = True, breaks: Ints | None = None) -> list[Notice]:
        return []  # A smooth curve is what replicates often have.

    def cuts_at_finds(self, spans: Ints) -> bool:
        """A curve with no steps is cut where it stands out from the level."""
        return len(spans) < self.signal.edges.size or bool(self.segmenter.trend)

    def finds(self, guarantee: Guarantee, level: float) -> list[Box]:
        best = partial(guarantee.errors.strongest, standardised(self.signal, level), q=guarantee.q)
        return finds_by_bumps(Search(self.signal, guarantee, level, best))

    def hardest_level(self, guarantee: Guarantee) -> tuple[float, Box]:
        return hardest_level_by_halving(self.signal, guarantee)


def line_null(noise: SamplesOnLine, errors: JackknifeErrors) -> Calibration:
    """Return the null distribution of the largest t, by rotations of the units' residuals."""
    line, settings, spread = noise.signal, noise.settings, errors.spread
    if isinstance(errors, ModeratedErrors):
        return Calibration(errors.by_length.null(), "moderated variances")
    sums, spans = errors.tame_sums(), np.ascontiguousarray(spans_of(line.edges))
    whitened = sums @ spread.whitening(np.random.default_rng(settings.seed))
    found = Rotations(whitened, spans, settings.seed).levels(errors.least, spread.df)
    alphas, tails, source = found.alphas, found.tails, f"{found.draws:,} rotations of the samples"
    null = student.largest_t_null(alphas, tails, spread.weights, found.regions)
    if (skew := errors.skew) is None:
        return Calibration(null, source)
    factor = skew.widening(null.k(USUAL_ALPHA))
    wider = student.largest_t_null(alphas, tails, spread.weights, found.regions, factor)
    return Calibration(wider, source, lambda: [skew.warning()])
