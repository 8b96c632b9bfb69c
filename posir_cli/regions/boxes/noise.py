"""What boxes ask of a noise model, and the standard errors that it may give."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field

import numpy as np

from posir_cli.arrays import Bools, Box, Floats, Ints
from posir_cli.core.family import NoiseModel
from posir_cli.core.signals.grid import Grid
from posir_cli.core.signals.signal import Signal
from posir_cli.numerics.values import as_box, cells
from posir_cli.regions.boxes.masked import Boxes, thorough_budget
from posir_cli.regions.boxes.scan import best_box
from posir_cli.regions.rectangles import ConstantVariance, RectangleErrors


class BoxErrors(RectangleErrors):
    @abstractmethod
    def strongest(self, level: float, areas: Ints, gap: float = 0.0) -> Box:
        """As on a line, where a mean counts only as far as it lies over `gap` from `level`."""


def _unit(level: float) -> float:
    """Return what keeps the offsets from a far `level` near 1, as the scans need them."""
    return max(1.0, abs(level))


class ConstantOnGrid(ConstantVariance, BoxErrors):
    """The paper's model on a grid with no mask."""

    def strongest(self, level: float, areas: Ints, gap: float = 0.0) -> Box:
        (area,), unit = areas, _unit(level)
        offsets = (cells(self.signal.z, as_box(area)) - level) / unit
        return as_box(np.array(best_box(offsets, self.lengths, gap / unit)) + area[0])

    def largest(self, noise: Floats) -> float:
        part = cells(noise, best_box(noise, self.lengths))
        return abs(part.sum()) / math.sqrt(part.size) / self.sigma


@dataclass(frozen=True)
class BoxVariance(BoxErrors):
    """For a grid with a mask, or with smooth noise. `sigma` is that of a cell."""

    signal: Signal
    boxes: Boxes
    sigma: float
    _sums: dict[float, Floats] = field(default_factory=dict)  # For the last level asked.

    def holds(self, boxes: Ints) -> Bools:
        return self.boxes.holds(boxes)

    def sizes(self, boxes: Ints) -> Ints:
        return self.boxes.sizes(boxes)

    def sigmas(self, boxes: Ints) -> Floats:
        return self.sigma * np.sqrt(self.boxes.variances(boxes) / self.sizes(boxes))

    def strongest(self, level: float, areas: Ints, gap: float = 0.0) -> Box:
        unit = _unit(level)
        if (sums := self._sums.get(level)) is None:
            self._sums.clear()
            sums = self._sums[level] = self.boxes.sums((self.signal.z - level) / unit)
        found = (self._best(sums, area, gap / unit) for area in areas)
        return as_box(max(found, key=lambda pair: pair[0])[1])

    def largest(self, noise: Floats) -> float:
        return self._best(self.boxes.sums(noise), None, 0.0)[0] / self.sigma

    def _best(self, sums: Floats, area: Ints | None, gap: float) -> tuple[float, Ints]:
        if self.boxes.gains is None:
            return self.boxes.scan(sums, area, gap)
        return self.boxes.search(sums, thorough_budget(self.signal.z.shape), area, gap)


class BoxNoise(NoiseModel):
    """The noise of a grid.

    If it `is_smooth`, boxes are searched and not scanned, and one that bridges two peaks is parted.
    """

    signal: Grid
    is_smooth = False

    @abstractmethod
    def errors(self) -> BoxErrors: ...
