"""A error_model measures the noise in a region's mean, and finds the region that stands out most.

Regions are given as an array of boxes: one row each, with its start and its end on each axis.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from posir_cli.arrays import Bools, Box, Floats, Ints, Shape
from posir_cli.guarantee.box_errors import BoxVariance
from posir_cli.model.signal import Signal
from posir_cli.model.values import cells, spans_of
from posir_cli.scanning.boxes import Boxes
from posir_cli.scanning.grid import best_box
from posir_cli.scanning.line import best_interval
from posir_cli.scanning.scales import Scales
from posir_cli.scanning.significance import intervals_of_significance
from posir_cli.scanning.sums import between, tiered_sums
from posir_cli.settings import Eligible

_FARTHEST = 1e15  # In units of the data's range. From so far, the longest region always wins.
MOST_RATIO = 1e100  # Between σ and the data's range, so that the squares of sums stay floats.


class StandardErrorModel(Protocol):
    """A region's half-width is (q + penalty) · σ / √size."""

    def holds(self, boxes: Ints) -> Bools:
        """Which regions are eligible."""

    def sizes(self, boxes: Ints) -> Ints: ...

    def sigmas(self, boxes: Ints) -> Floats:
        """Each region's own σ: the standard error of its mean, times √size."""

    def penalties(self, boxes: Ints) -> Floats: ...

    def strongest(self, level: float, areas: Ints) -> Box:
        """The eligible region, within one of `areas`, with the largest statistic.

        `level` is standardised, as `Signal.z` is. Areas are disjoint and in order.
        """

    def largest(self, noise: Floats) -> float:
        """The least q at which every interval covers its target, if this is the true noise."""

    def intervals_of_significance(self, q: float, gap: float) -> tuple[Ints, Floats]:
        """Disjoint stretches of a line that hold two intervals `gap` apart, and up to which q."""


def sizes_of(boxes: Ints) -> Ints:
    return (boxes[:, 1] - boxes[:, 0]).prod(axis=1)


def standardised(signal: Signal, level: float) -> float:
    return min(max((level - signal.centre) / signal.scale, -_FARTHEST), _FARTHEST)


def standardised_sigma(signal: Signal, sigma: float) -> float:
    return min(max(sigma / signal.scale, 1 / MOST_RATIO), MOST_RATIO)


@dataclass(frozen=True)
class ConstantVariance:
    """The paper's: one σ and one K for every region."""

    signal: Signal
    lengths: Shape
    sigma: float

    def holds(self, boxes: Ints) -> Bools:
        return np.all(boxes[:, 1] - boxes[:, 0] >= self.lengths, axis=1)

    def sizes(self, boxes: Ints) -> Ints:
        return sizes_of(boxes)

    def sigmas(self, boxes: Ints) -> Floats:
        return np.full(len(boxes), self.sigma)

    def penalties(self, boxes: Ints) -> Floats:
        return np.zeros(len(boxes))

    def strongest(self, level: float, areas: Ints) -> Box:
        origin = areas[0, 0]
        part = cells(self.signal.z, (origin, areas[-1, 1]))
        start, end = (self._best(part, (areas - origin)[:, :, 0], level) + origin).tolist()
        return tuple(start), tuple(end)

    def largest(self, noise: Floats) -> float:
        start, end = self._best(noise, spans_of(self.signal.edges), 0.0)
        part = cells(noise, (start, end))
        return abs(part.sum()) / math.sqrt(part.size) / self.sigma

    def intervals_of_significance(self, q: float, gap: float) -> tuple[Ints, Floats]:
        scales = Scales.even(self.signal.z.size, self.lengths[0], multiscale=False)
        return VaryingVariance(self.signal, scales, self.sigma).intervals_of_significance(q, gap)

    def _best(self, values: Floats, spans: Ints, level: float) -> Ints:
        if values.ndim > 1:
            return np.array(best_box((values - level) / max(1.0, abs(level)), self.lengths))
        return np.array(best_interval(values, spans, level, self.lengths[0]))[:, None]


@dataclass(frozen=True)
class VaryingVariance:
    """For a line whose regions differ in K or in σ. `scales` count variances in `sigma`²."""

    signal: Signal
    scales: Scales
    sigma: float

    def holds(self, boxes: Ints) -> Bools:
        return self.scales.eligible(boxes[:, 0, 0], boxes[:, 1, 0])

    def sizes(self, boxes: Ints) -> Ints:
        return sizes_of(boxes)

    def sigmas(self, boxes: Ints) -> Floats:
        starts, ends = boxes[:, 0, 0], boxes[:, 1, 0]
        weight = ends - starts if self._weights is None else between(self._weights, starts, ends)
        return self.sigma * (
            np.sqrt(self.scales.variances(starts, ends) * (ends - starts)) / weight
        )

    def penalties(self, boxes: Ints) -> Floats:
        return self.scales.penalties(boxes[:, 0, 0], boxes[:, 1, 0])

    def strongest(self, level: float, areas: Ints) -> Box:
        spans = areas[:, :, 0]
        part = slice(spans[0, 0], spans[-1, 1])
        terms = self._terms(self.signal.z[part] - level, part)
        _, start, end = self.scales.best(terms, spans, part.start)
        return (start,), (end,)

    def largest(self, noise: Floats) -> float:
        terms = self._terms(noise / self.signal.scale, slice(None))
        return self.scales.best(terms, spans_of(self.signal.edges))[0]

    def intervals_of_significance(self, q: float, gap: float) -> tuple[Ints, Floats]:
        signal = self.signal
        terms, spans = self._terms(signal.z.copy(), slice(None)), spans_of(signal.edges)
        gap = gap / signal.scale / standardised_sigma(signal, self.sigma)
        return intervals_of_significance(self.scales, terms, self._weights, spans, q, gap)

    def _terms(self, offsets: Floats, part: slice) -> Floats:
        offsets /= standardised_sigma(self.signal, self.sigma)
        return offsets if self.signal.weights is None else offsets * self.signal.weights[part]

    @cached_property
    def _weights(self) -> Floats | None:
        weights = self.signal.weights
        return None if weights is None else tiered_sums(weights, float(weights.min()))


def one_sigma_model(signal: Signal, eligible: Eligible, sigma: float) -> StandardErrorModel:
    """For noise of variance `sigma`², over its weight if a point has one."""
    if signal.inside is not None:
        return BoxVariance(signal, Boxes(signal.inside, eligible.lengths), sigma)
    if not eligible.multiscale and signal.weights is None:
        return ConstantVariance(signal, eligible.lengths, sigma)
    scales = Scales.even(signal.z.size, eligible.lengths[0], eligible.multiscale, signal.weights)
    return VaryingVariance(signal, scales, sigma)
