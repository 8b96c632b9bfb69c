"""The interface of the methods: all that intervals, tests, finds and pruning may know of one."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from numpy.typing import ArrayLike

from posir_cli.arrays import Box, Floats, Ints
from posir_cli.distribution.laws import Law
from posir_cli.methods.margins import Margins
from posir_cli.methods.rulers import Ruler
from posir_cli.methods.settings import Eligible
from posir_cli.model.findings import Notice


class Judgement(NamedTuple):
    statistic: float
    p_value: float
    p_is_bound: bool
    verdict: str


@dataclass(frozen=True)
class Guarantee:
    """What a method establishes for one signal. `sigma` and `calibration` are for the record.

    `law` is that of the largest statistic over all eligible regions. `shown`, if it is set,
    replaces `ruler` for the intervals of the user's segments.
    """

    eligible: Eligible
    alpha: float
    ruler: Ruler
    law: Law
    sigma: float
    calibration: str
    warnings: tuple[Notice, ...] = ()
    shown: Ruler | None = None

    @cached_property
    def q(self) -> float:
        return self.law.k(self.alpha)

    def half_widths(self, boxes: Ints) -> Floats:
        return self.ruler.margins(boxes).half_width(self.q)

    def judge(self, gaps: ArrayLike, margins: Margins) -> list[Judgement]:
        """The p-value of each gap: from a region to a level or, with summed margins, to another."""
        statistics = margins.statistic(gaps)
        p = self.law.p(statistics)
        verdicts = ["significant" if t > self.q else "not_significant" for t in statistics]
        columns = statistics.tolist(), p.tolist(), self.law.is_bound(p).tolist(), verdicts
        return list(map(Judgement, *columns))

    def strongest(self, level: float, areas: Ints) -> Box:
        return self.ruler.strongest(level, areas)
