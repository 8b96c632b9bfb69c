"""--sigma segment: each of the user's segments has its own standard deviation."""

import math

import numpy as np

from posir_cli.arrays import Bools, Box, Floats, Ints
from posir_cli.core.signals.line import Line
from posir_cli.numerics.values import cells
from posir_cli.regions.intervals.errors import LineErrors
from posir_cli.regions.intervals.export import Blocks, Export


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
