"""Independent noise of one σ on a line, and the estimates of that σ."""

import math

import numpy as np

from posir_cli.arrays import Bools, Box, Floats, Ints
from posir_cli.core.noise import PlainNoise, estimate
from posir_cli.core.outliers import LEAST_RUN, clipped
from posir_cli.core.settings import FROM_SEGMENTS, SegmentationRule, Settings
from posir_cli.core.signals.line import Line
from posir_cli.methods.local.line.estimates import LocalNoise
from posir_cli.numerics.values import cells, standardise, union_of
from posir_cli.regions.intervals.errors import (
    Blocks,
    ConstantOnLine,
    Export,
    LineErrors,
    VaryingVariance,
)
from posir_cli.regions.intervals.noise import IntervalNoise
from posir_cli.regions.intervals.scales import Scales
from posir_cli.segmentation.search import find_breakpoints
from posir_cli.segmentation.segmenter import Segmenter
from posir_cli.segmentation.stretch import Stretch

# In units of log n. Each jump must pay BIC's 2, and all together this much more, so that pure
# noise keeps every difference.
_JUMP_COST, _EVIDENCE = 2, 3


class OneSigmaOnLine(IntervalNoise):
    """Each point has the variance σ² over its weight."""

    def __init__(self, line: Line, settings: Settings) -> None:
        self.plain = PlainNoise(line, line.weights)
        super().__init__(line, settings, Segmenter(self.plain, LocalNoise(line)))

    def sigma(self) -> float:
        """Return the σ̂ that the settings ask for, in the data's unit."""
        if self.settings.multiscale and self.settings.sigma == "diff":
            return _sigma_between_jumps(self.plain)
        if self.settings.sigma not in FROM_SEGMENTS:
            return self.plain.sigma(self.settings.sigma)
        rule, spans = self.settings.pooled_about
        if spans is None and rule is not None:
            spans = self.segments(rule)
        return self.plain.sigma(self.settings.sigma, spans)

    def errors(self) -> LineErrors:
        line, eligible, sigma = self.signal, self.eligible, self.sigma()
        errors: LineErrors = ConstantOnLine(line, eligible.lengths, sigma)
        if eligible.multiscale or line.weights is not None:
            scales = Scales.even(line.n, eligible.lengths[0], eligible.multiscale, line.weights)
            errors = VaryingVariance(line, scales, sigma)
        return OwnSigmas(line, errors) if self.settings.sigma == "segment" else errors


def _sigma_between_jumps(plain: PlainNoise) -> float:
    """Return σ̂ from the differences that lie at no clear jump. Dense jumps would inflate it."""
    line, precisions, from_all = plain.line, plain.precisions, plain.sigma("diff")
    copy, _, scale = standardise(clipped(line.z, line.edges, plain.typical))
    noise, log_n = plain.typical / scale, math.log(line.n)
    rule = SegmentationRule(None, _JUMP_COST * log_n, LEAST_RUN, "pruned")
    jumps = find_breakpoints(copy, line.edges, rule, noise, precisions)

    bounds, whole = union_of(line.edges, jumps), Stretch(copy, precisions)
    without_jumps = whole.residual_sum(line.edges[1:-1].tolist())
    gain = without_jumps - whole.residual_sum(bounds[1:-1].tolist())
    if gain <= (_JUMP_COST * jumps.size + _EVIDENCE) * log_n * noise**2:
        return from_all
    (sigma,) = estimate("diff", line.z[None], bounds, None, precisions)
    return float(sigma) * line.scale or from_all


class OwnSigmas(LineErrors):
    """The `pooled` errors of `line`, with each region's sample standard deviation for its σ."""

    def __init__(self, line: Line, pooled: LineErrors) -> None:
        self.line, self.pooled, self.sigma = line, pooled, pooled.sigma

    def for_whole_signal(self) -> LineErrors:
        return self.pooled

    def holds(self, boxes: Ints) -> Bools:
        return self.pooled.holds(boxes)

    def penalties(self, boxes: Ints) -> Floats:
        return self.pooled.penalties(boxes)

    def strongest(self, level: float, areas: Ints) -> Box:
        return self.pooled.strongest(level, areas)

    def largest(self, noise: Floats) -> float:
        return self.pooled.largest(noise)

    def sigmas(self, boxes: Ints) -> Floats:
        """Return the standard deviations. A region's is 0 if its values are all equal."""
        line, deviations = self.line, np.zeros(len(boxes))
        for index, box in enumerate(boxes.tolist()):
            residuals = cells(line.raw, box) - line.mean(box)
            if line.weights is not None:
                weights = cells(line.weights, box)
                residuals *= np.sqrt(weights / weights.mean())
            if largest := float(
                np.abs(residuals).max()
            ):  # Squares of the residuals might overflow.
                squares = np.sum((residuals / largest) ** 2)
                deviations[index] = largest * math.sqrt(squares / (residuals.size - 1))
        return deviations

    def export(self, blocks: Blocks, q: float) -> Export:
        """Add each block's sum of squares about its mean, in units of the range."""
        line = self.line
        residuals = (line.raw - blocks.means(line.raw).repeat(blocks.sizes)) / line.scale
        squares = blocks.sums(blocks.point_weights * residuals**2)
        return self.pooled.export(blocks, q) | Export({"squares": squares}, {"scale": line.scale})
