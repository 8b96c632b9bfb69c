"""The interface of the methods: all that intervals, tests, finds and pruning may know of one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.distribution.nulls import NullDistribution
from posir_cli.guarantee.margins import Margins
from posir_cli.guarantee.standard_errors import StandardErrorModel
from posir_cli.model.findings import Notice
from posir_cli.scanning.scales import penalty
from posir_cli.settings import Eligible

Model = TypeVar("Model", bound=StandardErrorModel, covariant=True)


class Judgement(NamedTuple):
    """One test. `verdict` is `significant` or `not_significant`."""

    statistic: float
    p_value: float
    p_is_bound: bool
    verdict: str


@dataclass(frozen=True)
class Guarantee(Generic[Model]):
    """What a method establishes for one signal. Regions are boxes, as in `standard_errors`.

    Attributes
    ----------
    eligible, alpha : the regions that have an interval, and the chance that any of those misses.
    error_model : the standard error of each region's mean.
    null : the null distribution of the largest statistic over all eligible regions.
    sigma, calibration, fwhm : for the record: σ̂, the source of `null`, and a grid's smoothness.
    check_assumptions : returns the method's warnings. A simulation need not pay for them.
    own_sigmas : if set, replaces the model's σ in the intervals of the user's segments.
    finds_one_peak : whether a search parts a box that bridges two peaks, as under smooth noise
        the strongest box does.
    """

    eligible: Eligible
    alpha: float
    error_model: Model
    null: NullDistribution
    sigma: float
    calibration: str
    check_assumptions: Callable[[], Sequence[Notice]]
    own_sigmas: Callable[[Ints], Floats] | None = None
    fwhm: tuple[float, ...] | None = None
    finds_one_peak: bool = False

    @cached_property
    def q(self) -> float:
        """The 1 - α quantile of `null`. It is K, unless K depends on the length."""
        return self.null.k(self.alpha)

    def largest_k(self, n: int) -> float:
        """Return K at the least length, in a signal of `n` points."""
        if not self.eligible.multiscale:
            return self.q
        return self.q + float(penalty(math.prod(self.eligible.lengths), n))

    def for_whole_signal(self) -> Self:
        """Return this without `own_sigmas`, for a statistic that ranges over all regions."""
        return replace(self, own_sigmas=None) if self.own_sigmas else self

    def holds(self, boxes: Ints) -> Bools:
        """Return which regions are eligible."""
        return self.error_model.holds(boxes)

    def sizes(self, boxes: Ints) -> Ints:
        """Return the number of values in each region."""
        return self.error_model.sizes(boxes)

    def sigmas(self, boxes: Ints) -> Floats:
        """Return each region's σ: the standard error of its mean, times √size."""
        return (self.own_sigmas or self.error_model.sigmas)(boxes)

    def ks(self, boxes: Ints) -> Floats:
        """Return each region's K."""
        return self.q + self.error_model.penalties(boxes)

    def half_widths(self, boxes: Ints) -> Floats:
        """Return K σ / √size for each region: the paper's equation 11."""
        return self.ks(boxes) * self.sigmas(boxes) / np.sqrt(self.sizes(boxes))

    def margins(self, boxes: Ints) -> Margins:
        """Return the parts of each region's half-width, for tests at any level."""
        errors = self.sigmas(boxes) / np.sqrt(self.sizes(boxes))
        return Margins(errors, self.error_model.penalties(boxes) * errors)

    def judge(self, gaps: ArrayLike, margins: Margins) -> list[Judgement]:
        """Test each gap: from a region to a level or, with summed `margins`, to another region."""
        return self.judge_statistics(margins.statistic(gaps))

    def judge_statistics(self, statistics: Floats) -> list[Judgement]:
        """Test each statistic: the quantile at which the intervals just span a gap."""
        p = self.null.p(statistics)
        verdicts = ["significant" if t > self.q else "not_significant" for t in statistics]
        columns = statistics.tolist(), p.tolist(), self.null.is_bound(p).tolist(), verdicts
        return list(map(Judgement, *columns))
