"""A ruler measures the noise in a region's mean, and finds the region that stands out most.

Regions are given as an array of boxes: one row each, with its start and its end on each axis.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from posir_cli.arrays import Box, Floats, Ints, Shape
from posir_cli.methods.margins import Margins
from posir_cli.model.signal import Signal, cells, mean_of
from posir_cli.scanning.grid import best_box
from posir_cli.scanning.line import LineScanner

_FARTHEST = 1e15  # In units of the data's range. From so far, the longest region always wins.


class Ruler(Protocol):
    def sigmas(self, boxes: Ints) -> Floats:
        """Each region's own σ: the standard error of its mean, times √size."""

    def margins(self, boxes: Ints) -> Margins: ...

    def strongest(self, level: float, areas: Ints) -> Box:
        """The eligible region, within one of `areas`, with the largest statistic.

        `level` is standardised, as `Signal.z` is. Areas are disjoint and in order.
        """


def sizes_of(boxes: Ints) -> Ints:
    return np.prod(boxes[:, 1] - boxes[:, 0], axis=1)


def standardised(signal: Signal, level: float) -> float:
    return min(max((level - signal.centre) / signal.scale, -_FARTHEST), _FARTHEST)


@dataclass(frozen=True)
class EvenRuler:
    """The paper's: one σ and one K for every region."""

    signal: Signal
    lengths: Shape
    sigma: float

    def sigmas(self, boxes: Ints) -> Floats:
        return np.full(len(boxes), self.sigma)

    def margins(self, boxes: Ints) -> Margins:
        return Margins(self.sigmas(boxes) / np.sqrt(sizes_of(boxes)), np.zeros(len(boxes)))

    def strongest(self, level: float, areas: Ints) -> Box:
        origin = areas[0, 0]
        part = cells(self.signal.z, (origin, areas[-1, 1]))
        if part.ndim > 1:
            found = np.array(best_box((part - level) / max(1.0, abs(level)), self.lengths))
        else:
            spans = (areas - origin)[:, :, 0]
            found = np.array(LineScanner(part, spans, level).best(self.lengths[0]))[:, None]
        start, end = (found + origin).tolist()
        return tuple(start), tuple(end)


class OwnSpreadRuler(EvenRuler):
    """Each region's standard deviation as its σ, which is 0 where its values are all equal."""

    def sigmas(self, boxes: Ints) -> Floats:
        return np.array([_spread(cells(self.signal.raw, box)) for box in boxes.tolist()])


def _spread(values: Floats) -> float:
    offsets = values - mean_of(values)
    reach = float(np.abs(offsets).max())  # Squares of the offsets themselves might overflow.
    return reach * float((offsets / reach).std(ddof=1)) if reach else 0.0
