"""What intervals and boxes share: a region is its start and its end on each axis."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from posir_cli.arrays import Bools, Box, Floats, Ints, Shape
from posir_cli.core.family import Answer, Extreme, Family
from posir_cli.core.guarantee import Guarantee, StandardErrors, standardised
from posir_cli.core.intervals import Intervals, MinChange
from posir_cli.core.settings import Eligible
from posir_cli.core.signals.signal import Signal
from posir_cli.errors import DataError
from posir_cli.regions.extremes import groups_of, hardest_level


class RectangleErrors(StandardErrors):
    """Standard errors, with the exact scan under them."""

    @abstractmethod
    def strongest(self, level: float, areas: Ints) -> Box:
        """Return the eligible region, within one of `areas`, with the largest statistic.

        `level` is the mean under test, standardised as `Signal.z` is. Areas are disjoint and in
        order.
        """


@dataclass(frozen=True)
class ConstantVariance(RectangleErrors):
    """The paper's model: one `sigma` and one K, for every region with sides of `lengths`."""

    signal: Signal
    lengths: Shape
    sigma: float

    def holds(self, regions: Ints) -> Bools:
        return np.all(regions[:, 1] - regions[:, 0] >= self.lengths, axis=1)

    def sigmas(self, regions: Ints) -> Floats:
        return np.full(len(regions), self.sigma)


def check_eligible(signal: Signal, eligible: Eligible, errors: StandardErrors) -> None:
    """Refuse a signal with no eligible region, where a scan would have nothing to range over."""
    if not errors.holds(signal.areas()).any():
        raise DataError(eligible.none_fits().message)


class Rectangles(Family):
    """The searches that need only `RectangleErrors.strongest`."""

    @abstractmethod
    def of_boxes(self, guarantee: Guarantee, boxes: Ints) -> Intervals:
        """Return the intervals of regions that a scan found."""

    @abstractmethod
    def finds(self, guarantee: Guarantee, level: float, min_change: MinChange) -> list[Box]:
        """Return disjoint regions that lie over `min_change` from `level`, strongest first."""

    def hardest_level(self, guarantee: Guarantee) -> tuple[float, Box]:
        """Return the standardised level that minimises the scan, and the strongest region there."""
        return hardest_level(self.signal, guarantee)

    def scan(self, guarantee: Guarantee, level: float, min_change: MinChange) -> Answer:
        found = self.found(guarantee, self.finds(guarantee, level, min_change))
        found = found.against(level, min_change, self.own_levels(level))
        return Answer(guarantee, found.significant(), self.pattern_warnings())

    def extreme(self, guarantee: Guarantee, level: float | None) -> Extreme | None:
        signal, areas = self.signal, groups_of(self.signal, guarantee)
        if not areas.size:
            return None
        if level is None:
            z_level, box = self.hardest_level(guarantee)
            level = signal.centre + z_level * signal.scale
            gap = (signal.mean(box, standardised=True) - z_level) * signal.scale
        else:
            box = guarantee.errors.strongest(standardised(signal, level), areas)
            gap = signal.mean(box) - level
        return Extreme(float(level), gap, self.found(guarantee, [box]))

    def check_scannable(self, guarantee: Guarantee) -> None:
        check_eligible(self.signal, guarantee.eligible, guarantee.errors)

    def largest_k(self, guarantee: Guarantee) -> float:
        return guarantee.q

    def found(self, guarantee: Guarantee, boxes: Sequence[Box]) -> Intervals:
        """Return the intervals of a list of `boxes`."""
        array = np.array(boxes, dtype=np.int64).reshape(-1, 2, self.signal.z.ndim)
        return self.of_boxes(guarantee, array)
