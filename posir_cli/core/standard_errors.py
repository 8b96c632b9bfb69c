"""What a noise model gives once it is estimated: the standard error of any region's mean.

Regions are given as an array with a row each. For intervals and boxes, a row holds the start and
the end on each axis.
"""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.core.margins import Margins
from posir_cli.core.signals.signal import Signal
from posir_cli.nulls.distributions import NullDistribution

_FARTHEST = 1e15  # In units of the data's range. From so far, the longest region always wins.
MOST_RATIO = 1e100  # Between σ and the data's range, so that the squares of sums stay floats.


class StandardErrors(ABC):
    """A region's half-width is K σ / √size, where K is the null's quantile q plus a penalty.

    `sigma` is the σ of a typical point.
    """

    sigma: float

    @abstractmethod
    def holds(self, regions: Ints) -> Bools:
        """Return which regions are eligible."""

    @abstractmethod
    def sigmas(self, regions: Ints) -> Floats:
        """Return each region's own σ: the standard error of its mean, times √size."""

    @abstractmethod
    def largest(self, noise: Floats) -> float:
        """Return the least q at which every interval covers its target, given the true `noise`."""

    def sizes(self, regions: Ints) -> Ints:
        """Return the number of values in each region."""
        return sizes_of(regions)

    def penalties(self, regions: Ints) -> Floats:
        """Return what each region's size adds to q."""
        return np.zeros(len(regions))

    def ks(self, regions: Ints, q: float) -> Floats:
        """Return each region's K."""
        return q + self.penalties(regions)

    def usual_k(self, q: float) -> float:
        """Return the K to report for all regions, unless a multiscale penalty says more."""
        return q

    def half_widths(self, regions: Ints, q: float) -> Floats:
        """Return K σ / √size for each region: the paper's equation 11."""
        return self.ks(regions, q) * self.sigmas(regions) / np.sqrt(self.sizes(regions))

    def margins(self, regions: Ints) -> Margins:
        """Return the parts of each region's half-width, for tests at any level."""
        errors = self.sigmas(regions) / np.sqrt(self.sizes(regions))
        return Margins(errors, self.penalties(regions) * errors)

    def why_ineligible(self, size: int) -> str:
        """Return the `reason` of a region that has `size` values, and yet is not eligible."""
        return "too_short"

    def priced_by(self, null: NullDistribution) -> Self:
        """Return these errors, with whatever they need of `null` besides its quantile."""
        return self

    def for_whole_signal(self) -> "StandardErrors":
        """Return the errors behind a statistic that ranges over all regions."""
        return self


def sizes_of(boxes: Ints) -> Ints:
    """Return the number of cells in each box."""
    return (boxes[:, 1] - boxes[:, 0]).prod(axis=1)


def standardised(signal: Signal, level: float) -> float:
    """Return a level of the data on the scale of `signal.z`, kept within what a scan can take."""
    return min(max((level - signal.centre) / signal.scale, -_FARTHEST), _FARTHEST)


def standardised_sigma(signal: Signal, sigma: float) -> float:
    """Return a σ of the data on the scale of `signal.z`, kept within what a scan can take."""
    return min(max(sigma / signal.scale, 1 / MOST_RATIO), MOST_RATIO)
