"""The fit of a line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posir_cli import progress
from posir_cli.arrays import Floats, Ints
from posir_cli.automatic.segmenter import Segmenter
from posir_cli.checks import check_exclusive
from posir_cli.errors import DataError, UsageError
from posir_cli.fitting.fit import Fit
from posir_cli.fitting.gaps import points_after_gaps
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.method import LineCase, LineGuarantee
from posir_cli.inference import places
from posir_cli.inference import regions as given
from posir_cli.inference.breaks import NearestRegions
from posir_cli.inference.changes import Choice, by_contrasts, by_stretches
from posir_cli.inference.intervals import Intervals, levels_near_zero
from posir_cli.inference.prune import surviving
from posir_cli.model.findings import Notice
from posir_cli.model.line import Line
from posir_cli.model.min_change import MinChange
from posir_cli.model.positions import Label, Positions
from posir_cli.model.region import Region
from posir_cli.model.results import Result
from posir_cli.model.signal import Groups
from posir_cli.model.windows import SHORTEST_WINDOW
from posir_cli.noise.line.estimates import LineNoise
from posir_cli.noise.line.outliers import extreme_values
from posir_cli.noise.sigma import FROM_SEGMENTS
from posir_cli.segmentation import SegmentationRule
from posir_cli.segmentation.clipping import LEAST_RUN
from posir_cli.settings import Settings


class LineFit(Fit):
    """The fit of a `line`, whose rows lie at `positions` if there are any.

    With `split_gaps`, the line is split wherever more positions than that hold no value.
    """

    signal: Line

    def __init__(
        self,
        line: Line,
        settings: Settings,
        sample: str | None = None,
        positions: Positions | None = None,
        split_gaps: float | None = None,
    ) -> None:
        super().__init__(line, settings, sample)
        if positions is not None and positions.starts.shape != (line.rows,):
            raise DataError("The positions and the values differ in number. Give one per row.")
        if split_gaps is not None:
            line.split_before(points_after_gaps(line, positions, split_gaps))
        self._positions = positions
        self.noise = LineNoise(line, line.weights)
        if self.method.uses_profile:  # A least length under 4 asks for shorter events too.
            least = settings.eligible((line.n,)).lengths[0]
            self.noise = LineNoise(line, None, min(max(least, SHORTEST_WINDOW), LEAST_RUN))
        self.segmenter = Segmenter(self.noise, self.method.uses_profile)

    @cached_property
    def guarantee(self) -> LineGuarantee:
        """A σ̂ that is pooled is taken about the automatic segments."""
        if self.settings.sigma in FROM_SEGMENTS:
            return self.guarantee_under(SegmentationRule())
        return self._establish()

    def guarantee_under(self, rule: SegmentationRule) -> LineGuarantee:
        """Return the guarantee with σ̂ pooled about the segments that `rule` gives."""
        return self._establish(self._segments(rule), rule)

    def guarantee_of_ci(
        self, rule: SegmentationRule, regions: Sequence[Region] = (), breakpoints: Any = None
    ) -> LineGuarantee:
        """Return the guarantee behind `ci` with these arguments: a pooled σ̂ depends on them."""
        if self.settings.sigma not in FROM_SEGMENTS:
            return self.guarantee
        regions, _ = given.split_at_gaps(self.signal, regions)
        if (spans := self._given_spans(regions, breakpoints)) is None:
            return self.guarantee_under(rule)
        return self._establish(spans)

    def changes(
        self,
        *,
        min_change: float | str = 0.0,
        direction: str | None = None,
        last: int | None = None,
        since: Label | None = None,
    ) -> Result:
        least, choice = MinChange.of(min_change), Choice(direction, last, since)
        rows = choice.rows(self.signal, self._positions)
        line, guarantee = self.signal, self._scannable()
        if self.method.uses_profile:
            length = guarantee.eligible.lengths[0]
            found, warnings = by_contrasts(self.noise, guarantee.alpha, length, least)
        else:
            breakpoints = self.segmenter.breakpoints(SegmentationRule())
            profile = self.segmenter.steps.profile
            curve = profile.curve if profile else None
            found, warnings = by_stretches(line, guarantee, least, breakpoints, curve), []
        warnings += self._trend_warnings()
        if least.share:
            splits = line.slots_of_points(np.array([one.split for one in found], np.int64))
            warnings += self._share_warnings(guarantee, given.spans_between(line, splits))
        changes = [one.as_change(line, self._positions) for one in found]
        result = self._result("changes", guarantee, self.settings.mu0, [], warnings, least)
        return replace(result, changes=choice.of(changes, rows), **vars(choice))

    def segment(
        self,
        *,
        n_bkps: int | None = None,
        penalty: float | None = None,
        min_size: int = 2,
        engine: str = "auto",
        prune: bool = False,
        min_change: float | str = 0.0,
    ) -> tuple[int, ...]:
        least = MinChange.of(min_change)
        if least and not prune:
            raise UsageError("In segment, --min-change serves --prune. Add that, or leave it out.")
        rule = SegmentationRule(n_bkps, penalty, min_size, engine)
        spans = self._segments(rule)
        if prune:
            guarantee = self._guarantee_for(spans, rule)
            spans, warnings = self._pruned(spans, guarantee, least)
            warnings += self._share_warnings(guarantee, spans) if least.share else []
            for warning in warnings:
                progress.note(warning.message)
        slots = np.setdiff1d(spans[:, 0], self.signal.slot_edges)
        return tuple(sorted(self.signal.rows_of_slots(slots).tolist()))

    def _ci(
        self,
        regions: Sequence[Region],
        breakpoints: ArrayLike | None,
        rule: SegmentationRule,
        prune: bool,
        mu0: float | None,
        min_change: MinChange,
    ) -> Result:
        line, is_fitted = self.signal, not regions and breakpoints is None
        regions, of_gaps = given.split_at_gaps(line, regions)
        if (spans := self._given_spans(regions, breakpoints)) is None:
            spans = self._segments_to_report(rule, mu0)
        guarantee = self._guarantee_for(spans, rule if is_fitted else None)
        warnings = [*self._trend_warnings(screen=not (is_fitted and rule.is_automatic)), *of_gaps]
        if prune:
            spans, of_pruning = self._pruned(spans, guarantee, min_change)
            warnings += of_pruning
        if min_change.share:
            warnings += self._share_warnings(guarantee, spans)

        found = self._of_spans(guarantee, spans, regions)
        ends = line.rows_of_slots(spans[:, 1]).tolist()
        pairs = given.neighbours(line, spans)
        found = found.with_breakpoints(pairs, ends, min_change, self._nearest)
        segments = found.against(mu0, min_change).segments
        return self._result("ci", guarantee, mu0, segments, warnings, min_change)

    @cached_property
    def _nearest(self) -> NearestRegions | None:
        """The regions beside a breakpoint that test it, where the noise differs among them."""
        if not self.method.uses_profile:
            return None
        return NearestRegions(self.guarantee, self.noise)

    def _given_spans(self, regions: Sequence[Region], breakpoints: ArrayLike | None) -> Ints | None:
        if regions:
            return given.spans_of_regions(self.signal, regions)
        return None if breakpoints is None else given.spans_of_breakpoints(self.signal, breakpoints)

    def _segments(self, rule: SegmentationRule) -> Ints:
        """Return the segments that `rule` gives, as spans of slots."""
        points = self.segmenter.breakpoints(rule, self.settings.sigma)
        return given.spans_between(self.signal, self.signal.slots_of_points(points))

    def _segments_to_report(self, rule: SegmentationRule, mu0: float | None) -> Ints:
        return self._segments(rule)

    def _guarantee_for(self, spans: Ints, rule: SegmentationRule | None) -> LineGuarantee:
        """Return the guarantee for segments that `rule` made or, if it is None, the user."""
        is_pooled = self.settings.sigma in FROM_SEGMENTS
        return self._establish(spans, rule) if is_pooled else self.guarantee

    def _establish(
        self, spans: Ints | None = None, rule: SegmentationRule | None = None
    ) -> LineGuarantee:
        line, settings = self.signal, self.settings
        refit = None if rule is None else _Refit.of(line, rule)
        case = LineCase(line, self.noise, settings, settings.eligible((line.n,)), spans, refit)
        return self.method.on_line(case)

    def _pruned(
        self, spans: Ints, guarantee: LineGuarantee, min_change: MinChange
    ) -> tuple[Ints, list[Notice]]:
        check_exclusive({"--prune": True, "--sigma segment": self.settings.sigma == "segment"})
        line = self.signal
        pairs = given.neighbours(line, spans)
        points = line.points(spans)
        kept, warnings = surviving(self.noise, points, pairs, guarantee, min_change, self._nearest)
        return given.spans_between(line, spans[kept, 0]), warnings

    def _of_spans(self, guarantee: Guarantee, spans: Ints, regions: Sequence[Region]) -> Intervals:
        located = places.of_spans(self.signal, spans, self._positions, regions)
        return Intervals.of(self.signal, guarantee, self.signal.points(spans)[:, :, None], located)

    def _of_regions(self, guarantee: Guarantee, regions: Sequence[Region]) -> Intervals:
        return self._of_spans(guarantee, given.spans_of_regions(self.signal, regions), regions)

    def _of_boxes(self, guarantee: Guarantee, boxes: Ints) -> Intervals:
        located = places.of_points(self.signal, boxes[:, :, 0], self._positions)
        return Intervals.of(self.signal, guarantee, boxes, located)

    def _warnings(self, guarantee: Guarantee) -> list[Notice]:
        outliers = extreme_values(self.signal, self.noise.typical, guarantee.eligible.lengths[0])
        return [*guarantee.check_assumptions(), *outliers, *self._position_warnings()]

    def _position_warnings(self) -> list[Notice]:
        positions, notices = self._positions, []
        if positions and (row := positions.first_step_back(self.signal)) is not None:
            message = (
                f"The positions run backwards at data row {row} ({positions.label(row)}). "
                "Rows are taken in the file's order: add --sort, or part them with --by or --each."
            )
            notices.append(Notice("positions_backwards", message))
        return notices

    def _share_warnings(self, guarantee: Guarantee, spans: Ints) -> list[Notice]:
        """Check the levels that a share is taken of: those before a breakpoint, or else all."""
        before = [left for left, _ in given.neighbours(self.signal, spans)]
        levels = self._of_spans(guarantee, spans[before] if before else spans, [])
        return levels_near_zero(levels.segments)

    def _trend_warnings(self, screen: bool = True) -> list[Notice]:
        return self.segmenter.trend_warnings(screen)

    def _geometry(self, guarantee: Guarantee) -> dict[str, Any]:
        return {"shape": None, "min_length": guarantee.eligible.lengths[0]}


@dataclass(frozen=True)
class _Refit:
    """Returns the pooled σ̂ of other values, fitted as a line with these groups and weights was."""

    edges: tuple[int, ...]
    weight_bytes: bytes | None  # Not an array, so that this can be the key of a cache.
    rule: SegmentationRule

    @classmethod
    def of(cls, line: Line, rule: SegmentationRule) -> "_Refit":
        weight_bytes = None if line.weights is None else line.weights.tobytes()
        # Both engines are exact, and this one costs nothing to set up.
        return cls(tuple(line.edges.tolist()), weight_bytes, replace(rule, engine="pruned"))

    def __call__(self, values: Floats) -> float:
        sizes = np.diff(self.edges)
        groups = Groups(tuple(map(str, range(sizes.size))), np.arange(sizes.size).repeat(sizes))
        weights = None if self.weight_bytes is None else np.frombuffer(self.weight_bytes)
        fit = LineFit(Line(values, groups, weights), Settings(sigma="pooled"))
        return fit.noise.sigma("pooled", fit._segments(self.rule))
