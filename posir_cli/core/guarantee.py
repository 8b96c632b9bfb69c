"""Standard errors under a null distribution: all that intervals, tests and finds may know."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, NamedTuple, Self, TypeVar

from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.margins import Margins
from posir_cli.core.settings import Eligible
from posir_cli.core.standard_errors import StandardErrors
from posir_cli.nulls.distributions import NullDistribution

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
