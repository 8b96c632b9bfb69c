"""The interface of a standard-error model: the noise in a region's mean, and the scan under it.

Regions are given as an array of boxes: one row each, with its start and its end on each axis.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from posir_cli.arrays import Bools, Box, Floats, Ints, Shape
from posir_cli.model.signal import Signal

_FARTHEST = 1e15  # In units of the data's range. From so far, the longest region always wins.
MOST_RATIO = 1e100  # Between σ and the data's range, so that the squares of sums stay floats.


class StandardErrorModel(Protocol):
    """A region's half-width is (q + penalty) · σ / √size."""

    def holds(self, boxes: Ints) -> Bools:
        """Return which regions are eligible."""

    def sizes(self, boxes: Ints) -> Ints:
        """Return the number of values in each region."""

    def sigmas(self, boxes: Ints) -> Floats:
        """Return each region's own σ: the standard error of its mean, times √size."""

    def penalties(self, boxes: Ints) -> Floats:
        """Return what each region's size adds to q."""

    def strongest(self, level: float, areas: Ints) -> Box:
        """Return the eligible region, within one of `areas`, with the largest statistic.

        `level` is the mean under test, standardised as `Signal.z` is. Areas are disjoint and in
        order.
        """

    def largest(self, noise: Floats) -> float:
        """Return the least q at which every interval covers its target, given the true `noise`."""


def sizes_of(boxes: Ints) -> Ints:
    """Return the number of cells in each box."""
    return (boxes[:, 1] - boxes[:, 0]).prod(axis=1)


def standardised(signal: Signal, level: float) -> float:
    """Return a level of the data on the scale of `signal.z`, kept within what a scan can take."""
    return min(max((level - signal.centre) / signal.scale, -_FARTHEST), _FARTHEST)


def standardised_sigma(signal: Signal, sigma: float) -> float:
    """Return a σ of the data on the scale of `signal.z`, kept within what a scan can take."""
    return min(max(sigma / signal.scale, 1 / MOST_RATIO), MOST_RATIO)


@dataclass(frozen=True)
class ConstantVariance:
    """The paper's model: one `sigma` and one K, for every region with sides of `lengths`.

    A line and a grid each add their own scan.
    """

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
