"""What intervals ask of a noise model. All but the standard errors have a default."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial

from posir_cli.arrays import Box, Ints
from posir_cli.core.family import NoiseModel
from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import Guarantee, standardised
from posir_cli.core.intervals import BreakTest, MinChange
from posir_cli.core.outliers import extreme_values
from posir_cli.core.settings import SegmentationRule, Settings
from posir_cli.core.signals.line import Line
from posir_cli.regions.extremes import Search, disjoint_finds, hardest_level
from posir_cli.regions.intervals.changes import Found, by_stretches
from posir_cli.regions.intervals.errors import LineErrors
from posir_cli.regions.intervals.finds import parts_of
from posir_cli.regions.intervals.given import spans_between
from posir_cli.segmentation.segmenter import Segmenter


class IntervalNoise(NoiseModel):
    """The noise of a line, and the `segmenter` that cuts it in that noise."""

    signal: Line
    why_no_changes: str | None = None  # The message that refuses `changes`, if the model must.
    allows_for_outliers = False  # Whether each widens only the intervals that hold it.

    def __init__(self, line: Line, settings: Settings, segmenter: Segmenter) -> None:
        super().__init__(line, settings)
        self.segmenter = segmenter

    @abstractmethod
    def errors(self) -> LineErrors: ...

    def warnings(self, guarantee: Guarantee) -> list[Notice]:
        least: int | None
        typical, least = self.segmenter.noise.typical, self.eligible.lengths[0]
        if self.allows_for_outliers:
            least = None
        return [*super().warnings(guarantee), *extreme_values(self.signal, typical, least)]

    def trend_warnings(self, screen: bool = True, breaks: Ints | None = None) -> list[Notice]:
        """Return the warning `trend` on these `breaks`. A `screen` may spare the automatic fit."""
        return self.segmenter.trend_warnings(screen, breaks)

    def event_warnings(self, rows: Ints | None = None) -> list[Notice]:
        """Return the warning `short_event`. `rows` are those of a table of means, in points."""
        return []

    def segments(self, rule: SegmentationRule) -> Ints:
        """Return the segments that `rule` gives, as spans of slots."""
        points = self.segmenter.breakpoints(rule, self.settings.sigma)
        return spans_between(self.signal, self.signal.slots_of_points(points))

    def cuts_at_finds(self, spans: Ints) -> bool:
        """Return whether `ci` should report the finds of a scan, and not the automatic `spans`."""
        return False

    def break_test(self, guarantee: Guarantee) -> BreakTest | None:
        """Return a sharper test of a breakpoint than the comparison of its whole segments."""
        return None

    def strongest(self, guarantee: Guarantee, level: float) -> Callable[[Ints], Box]:
        """Return what picks the next find against `level`, within an array of areas."""
        return partial(guarantee.errors.strongest, standardised(self.signal, level))

    def finds(self, search: Search) -> list[Box]:
        """Return disjoint regions that stand out. Those of one signal are cut at their steps."""
        finds = disjoint_finds(search)
        if self.signal.samples:
            return finds
        return [part for find in finds for part in parts_of(search, find)]

    def hardest_level(self, guarantee: Guarantee) -> tuple[float, Box]:
        """Return the standardised level that minimises the scan, and the strongest region there."""
        return hardest_level(self.signal, guarantee)

    def changes(self, guarantee: Guarantee, least: MinChange) -> tuple[list[Found], list[Notice]]:
        """Return the changes that surely exceed `least`, and the warnings of their search."""
        segmenter = self.segmenter
        breakpoints = segmenter.breakpoints(SegmentationRule())
        dependence = segmenter.real.dependence if segmenter.steps.is_in_real_noise else None
        return by_stretches(self.signal, guarantee, least, breakpoints, dependence), []
