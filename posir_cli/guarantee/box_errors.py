"""The error_model of a grid with a mask, or with smooth noise."""

from dataclasses import dataclass, field

import numpy as np

from posir_cli.arrays import Bools, Box, Floats, Ints
from posir_cli.model.signal import Signal
from posir_cli.model.values import as_box
from posir_cli.scanning.boxes import Boxes, thorough_budget


@dataclass(frozen=True)
class BoxVariance:
    """`sigma` is that of a cell."""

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

    def penalties(self, boxes: Ints) -> Floats:
        return np.zeros(len(boxes))

    def strongest(self, level: float, areas: Ints) -> Box:
        if level not in self._sums:
            self._sums.clear()
            self._sums[level] = self.boxes.sums((self.signal.z - level) / max(1.0, abs(level)))
        found = (self._best(self._sums[level], area) for area in areas)
        return as_box(max(found, key=lambda pair: pair[0])[1])

    def largest(self, noise: Floats) -> float:
        return self._best(self.boxes.sums(noise), None)[0] / self.sigma

    def intervals_of_significance(self, q: float, gap: float) -> tuple[Ints, Floats]:
        raise TypeError("Stretches are for lines.")

    def _best(self, sums: Floats, area: Ints | None) -> tuple[float, Ints]:
        if self.boxes.gains is None:
            return self.boxes.scan(sums, area)
        return self.boxes.search(sums, thorough_budget(self.signal.z.shape), area)
