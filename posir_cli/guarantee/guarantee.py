"""The interface of the methods: all that intervals, tests, finds and pruning may know of one."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Box, Floats, Ints
from posir_cli.distribution.nulls import NullDistribution
from posir_cli.guarantee.margins import Margins
from posir_cli.guarantee.standard_errors import StandardErrorModel
from posir_cli.model.findings import Notice
from posir_cli.scanning.scales import penalty
from posir_cli.settings import Eligible


class Judgement(NamedTuple):
    statistic: float
    p_value: float
    p_is_bound: bool
    verdict: str


@dataclass(frozen=True)
class Guarantee:
    """What a method establishes for one signal. `sigma` and `calibration` are for the record.

    `law` is that of the largest statistic over all eligible regions. `own_sigmas`, if it is
    set, replaces the error_model's for the intervals of the user's segments. With
    `finds_one_peak`, a scan parts a box that bridges two, as under smooth noise the strongest does.
    """

    eligible: Eligible
    alpha: float
    error_model: StandardErrorModel
    null: NullDistribution
    sigma: float
    calibration: str
    warnings: tuple[Notice, ...] = ()
    own_sigmas: Callable[[Ints], Floats] | None = None
    fwhm: tuple[float, ...] | None = None
    finds_one_peak: bool = False

    @cached_property
    def q(self) -> float:
        return self.null.k(self.alpha)

    def largest_k(self, n: int) -> float:
        """K at the least length, in a signal of `n` points."""
        if not self.eligible.multiscale:
            return self.q
        return self.q + float(penalty(math.prod(self.eligible.lengths), n))

    def for_whole_signal(self) -> "Guarantee":
        return replace(self, own_sigmas=None) if self.own_sigmas else self

    def holds(self, boxes: Ints) -> Bools:
        return self.error_model.holds(boxes)

    def sizes(self, boxes: Ints) -> Ints:
        return self.error_model.sizes(boxes)

    def sigmas(self, boxes: Ints) -> Floats:
        return (self.own_sigmas or self.error_model.sigmas)(boxes)

    def ks(self, boxes: Ints) -> Floats:
        return self.q + self.error_model.penalties(boxes)

    def half_widths(self, boxes: Ints) -> Floats:
        return self.ks(boxes) * self.sigmas(boxes) / np.sqrt(self.sizes(boxes))

    def margins(self, boxes: Ints) -> Margins:
        errors = self.sigmas(boxes) / np.sqrt(self.sizes(boxes))
        return Margins(errors, self.error_model.penalties(boxes) * errors)

    def judge(self, gaps: ArrayLike, margins: Margins) -> list[Judgement]:
        """The p-value of each gap: from a region to a level or, with summed margins, to another."""
        statistics = margins.statistic(gaps)
        p = self.null.p(statistics)
        verdicts = ["significant" if t > self.q else "not_significant" for t in statistics]
        columns = statistics.tolist(), p.tolist(), self.null.is_bound(p).tolist(), verdicts
        return list(map(Judgement, *columns))

    def strongest(self, level: float, areas: Ints) -> Box:
        return self.error_model.strongest(level, areas)
