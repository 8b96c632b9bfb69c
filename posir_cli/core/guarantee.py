"""Standard errors under a null distribution: all that intervals, tests and finds may know.

Regions are given as an array with a row each. For intervals and boxes, a row holds the start and
the end on each axis.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.settings import Eligible
from posir_cli.core.signals.signal import Signal
from posir_cli.nulls.distributions import NullDistribution

_FARTHEST = 1e15  # In units of the data's range. From so far, the longest region always wins.
MOST_RATIO = 1e100  # Between σ and the data's range, so that the squares of sums stay floats.


@dataclass(frozen=True)
class Margins:
    """A region's half-width is `q · error + penalty`, where α sets the quantile q.

    `error` is the standard error of its mean. `penalty` is what a multiscale method adds for its
    length. Both are in the data's unit.
    """

    error: Floats
    penalty: Floats

    def __add__(self, other: "Margins") -> "Margins":
        """Return the margins of the differences between these regions and others."""
        return Margins(self.error + other.error, self.penalty + other.penalty)

    def __getitem__(self, chosen: Ints | Bools | slice) -> "Margins":
        return Margins(self.error[chosen], self.penalty[chosen])

    def statistic(self, gaps: ArrayLike) -> Floats:
        """Return the q at which each half-width just spans its gap, kept finite."""
        with np.errstate(over="ignore"):
            ratios = (np.abs(gaps) - self.penalty) / np.maximum(self.error, sys.float_info.min)
        return np.minimum(ratios, sys.float_info.max)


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


Errors = TypeVar("Errors", bound=StandardErrors, covariant=True)


class Calibration(NamedTuple):
    """The `null` distribution of the largest statistic, and its `source` in words.

    `doubts` returns the warnings that the noise is not as `null` assumes. It is a function, so
    that a simulation need not pay for them.
    """

    null: NullDistribution
    source: str
    doubts: Callable[[], Sequence[Notice]] = tuple


class Judgement(NamedTuple):
    """One test. `verdict` is `significant` or `not_significant`."""

    statistic: float
    p_value: float
    p_is_bound: bool
    verdict: str


@dataclass(frozen=True)
class Guarantee(Generic[Errors]):
    """With probability 1 - `alpha`, every `eligible` region has its mean in its interval.

    `sigma` is the σ̂ to report. Regions are rows of an array, as `errors` take them.
    """

    eligible: Eligible
    alpha: float
    errors: Errors
    calibration: Calibration
    sigma: float

    @property
    def null(self) -> NullDistribution:
        """The null distribution of the largest statistic over all eligible regions."""
        return self.calibration.null

    @cached_property
    def q(self) -> float:
        """The 1 - α quantile of `null`. It is K, unless K depends on the region."""
        return self.null.k(self.alpha)

    def for_whole_signal(self) -> Self:
        """Return the guarantee behind a statistic that ranges over all regions."""
        errors = self.errors.for_whole_signal()
        return self if errors is self.errors else replace(self, errors=errors)  # type: ignore[arg-type]

    def holds(self, regions: Ints) -> Bools:
        """Return which regions are eligible."""
        return self.errors.holds(regions)

    def ks(self, regions: Ints) -> Floats:
        """Return each region's K."""
        return self.errors.ks(regions, self.q)

    def half_widths(self, regions: Ints) -> Floats:
        """Return the half-width of each region's interval."""
        return self.errors.half_widths(regions, self.q)

    def margins(self, regions: Ints) -> Margins:
        """Return the parts of each region's half-width, for tests at any level."""
        return self.errors.margins(regions)

    def judge(self, gaps: ArrayLike, margins: Margins) -> list[Judgement]:
        """Test each gap: from a region to a level or, with summed `margins`, to another region."""
        return self.judge_statistics(margins.statistic(gaps))

    def judge_statistics(self, statistics: Floats) -> list[Judgement]:
        """Test each statistic: the quantile at which the intervals just span a gap."""
        p = self.null.p(statistics)
        verdicts = ["significant" if t > self.q else "not_significant" for t in statistics]
        columns = statistics.tolist(), p.tolist(), self.null.is_bound(p).tolist(), verdicts
        return list(map(Judgement, *columns))
