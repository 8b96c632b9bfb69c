"""The questions that are put to a line: segments, their breakpoints, finds and changes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Box, Ints
from posir_cli.checks import check_exclusive
from posir_cli.core.family import Answer, CiRequest, Extreme
from posir_cli.core.findings import Notice, Segment
from posir_cli.core.guarantee import Guarantee, standardised
from posir_cli.core.intervals import ANY_CHANGE, Intervals, MinChange, levels_near_zero
from posir_cli.core.region import Between, ByName, Region
from posir_cli.core.settings import Cut, SegmentationRule
from posir_cli.core.signals.line import Line
from posir_cli.core.signals.sex import Levels, sex_levels
from posir_cli.errors import UsageError
from posir_cli.numerics.values import median_of
from posir_cli.regions.extremes import Search, groups_of
from posir_cli.regions.intervals import given, no_reads, places
from posir_cli.regions.intervals.changes import Choice
from posir_cli.regions.intervals.finds import strongest_beyond
from posir_cli.regions.intervals.given import in_rows, regions_by_name
from posir_cli.regions.intervals.noise import IntervalNoise
from posir_cli.regions.intervals.prune import lost_levels, surviving
from posir_cli.regions.intervals.scales import penalty
from posir_cli.regions.rectangles import Rectangles


class LineIntervals(Rectangles):
    """The runs of points of a line, each within one group."""

    name = "intervals"
    signal: Line
    noise: IntervalNoise

    def of_regions(self, guarantee: Guarantee, regions: Sequence[Region]) -> Intervals:
        return self._of_spans(guarantee, given.spans_of_regions(self.signal, regions), regions)

    def between(self, guarantee: Guarantee, region: Between) -> Intervals:
        if len(regions := in_rows(self.signal, [region])) > 1:
            raise UsageError(f"The signal has {len(regions):,} groups. Name one with group=.")
        return self.of_regions(guarantee, regions)

    def of_boxes(self, guarantee: Guarantee, boxes: Ints) -> Intervals:
        return self._intervals(guarantee, boxes, places.of_points(self.signal, boxes[:, :, 0]))

    def prepared(self, request: CiRequest) -> CiRequest:
        line, asked = self.signal, request.regions
        if isinstance(asked, ByName):
            regions, of_names = regions_by_name(line, asked)
        else:
            regions, of_names = [] if asked is None else in_rows(line, asked), []
        regions, of_gaps = given.split_at_gaps(line, no_reads.cut_regions(line, regions))
        if regions:
            cut = Cut(None, given.spans_of_regions(line, regions))
        elif request.breakpoints is not None:
            cut = Cut(None, given.spans_of_breakpoints(line, request.breakpoints))
        else:
            cut = self.cut(request.rule)
        return replace(request, regions=regions, cut=cut, warnings=[*of_names, *of_gaps])

    def ci(self, guarantee: Guarantee, request: CiRequest) -> Answer:
        assert request.cut is not None
        line, least = self.signal, request.min_change
        rule, spans = request.cut
        assert spans is not None
        is_automatic = rule is not None and rule.is_automatic
        if is_automatic and request.mu0 is not None and self.noise.cuts_at_finds(spans):
            spans = self._cut_at_finds(guarantee, request.mu0)
        warnings = list(request.warnings)
        if request.prune:
            spans, of_pruning = self._pruned(spans, guarantee, least, request.mu0)
            warnings += of_pruning
        warnings += self._share_warnings(guarantee, spans, least)

        found = self._of_spans(guarantee, spans, request.regions)
        ends = line.rows_of_slots(spans[:, 1]).tolist()
        pairs = given.neighbours(line, spans)
        breaks = line.points(spans)[[right for _, right in pairs], 0] if pairs else None
        warnings[:0] = self.noise.trend_warnings(not is_automatic, breaks)
        warnings[:0] = self.noise.event_warnings(line.points(spans))
        found = found.with_breakpoints(pairs, ends, least, self.noise.break_test(guarantee))
        found = found.against(request.mu0, least, self.own_levels(request.mu0))
        return Answer(guarantee, found.segments, warnings)

    def with_no_reads(self, answer: Answer, request: CiRequest) -> Answer:
        line, segments = self.signal, answer.segments
        if not line.no_reads.size:
            return answer
        if request.regions:
            return replace(answer, segments=no_reads.marked(line, segments))
        return replace(answer, segments=no_reads.among_segments(line, segments, request.mu0))

    def rows_with_no_reads(self, mu0: float | None) -> list[Segment]:
        return no_reads.rows_of_runs(self.signal, mu0)

    def check_changes(self, **choice: Any) -> None:
        if self.noise.why_no_changes:
            raise UsageError(self.noise.why_no_changes)
        Choice(**choice).rows(self.signal)

    def changes(self, guarantee: Guarantee, min_change: MinChange, **choice: Any) -> Answer:
        line, chosen = self.signal, Choice(**choice)
        self.check_scannable(guarantee)
        compared = {}
        if line.samples:
            compared = line.samples.condition_means(line.rows_of_points(np.arange(line.n)))
        if compared and min_change.share:  # A difference is near 0, whatever the levels are.
            name, means = list(compared.items())[-1]
            min_change = MinChange(size=float(min_change.at(means.mean())))
            progress.note(
                f'--min-change is that share of the mean of "{name}": {min_change.size:.4g}.'
            )
        found, warnings = self.noise.changes(guarantee, min_change)
        splits = np.array([one.split for one in found], np.int64)
        warnings[:0] = self.noise.event_warnings()
        warnings += self.noise.trend_warnings(breaks=splits if found else None)
        if min_change.share:
            levels = given.spans_between(line, line.slots_of_points(splits))
            warnings += self._share_warnings(guarantee, levels, min_change)
        changes = chosen.of([one.as_change(line) for one in found], chosen.rows(line))
        if compared:
            changes = tuple(replace(change, relative_size=None) for change in changes)
        counted = {"min_change": min_change.size, "min_share": min_change.share}
        return Answer(guarantee, (), warnings, {"changes": changes, **vars(chosen), **counted})

    def cut(self, rule: SegmentationRule) -> Cut:
        return Cut(rule, self.noise.segments(rule))

    def breakpoints(
        self, cut: Cut, pruned_by: Guarantee | None, min_change: MinChange
    ) -> tuple[int, ...]:
        spans = cut.spans
        assert spans is not None
        if pruned_by is not None:
            spans, warnings = self._pruned(spans, pruned_by, min_change)
            for warning in warnings + self._share_warnings(pruned_by, spans, min_change):
                progress.note(warning.message)
        slots = np.setdiff1d(spans[:, 0], self.signal.slot_edges)
        return tuple(sorted(self.signal.rows_of_slots(slots).tolist()))

    def own_levels(self, level: float | None) -> Levels:
        return self._sex_levels if level == 0 else {}

    def finds(self, guarantee: Guarantee, level: float, min_change: MinChange) -> list[Box]:
        line, found = self.signal, []
        for own, areas in self._areas_by_level(guarantee, level).items():
            strongest = self.noise.strongest(guarantee, own)
            if min_change:
                strongest = partial(strongest_beyond, line, guarantee, own, min_change)
            search = Search(line, guarantee, own, strongest, min_change, areas)
            found += [(search.strength(box), box) for box in self.noise.finds(search)]
        return [box for _, box in sorted(found, key=lambda pair: -pair[0])]

    def extreme(self, guarantee: Guarantee, level: float | None) -> Extreme | None:
        if level is None or not self.own_levels(level):
            return super().extreme(guarantee, level)
        extremes = []
        for own, areas in self._areas_by_level(guarantee, level).items():
            box = guarantee.errors.strongest(standardised(self.signal, own), areas)
            gap = self.signal.mean(box) - own
            extremes.append(Extreme(level, gap, self.found(guarantee, [box])))

        def strength(one: Extreme) -> float:
            return float(guarantee.margins(one.region.boxes).statistic(one.gap)[0])

        return max(extremes, key=strength, default=None)

    def hardest_level(self, guarantee: Guarantee) -> tuple[float, Box]:
        return self.noise.hardest_level(guarantee)

    def check_scannable(self, guarantee: Guarantee) -> None:
        if self.settings.sigma == "segment":
            raise UsageError(
                "--sigma segment is for posir ci. Use diff, global, pooled or a number."
            )
        super().check_scannable(guarantee)

    def largest_k(self, guarantee: Guarantee) -> float:
        if not guarantee.eligible.multiscale:
            return guarantee.errors.usual_k(guarantee.q)
        return guarantee.q + float(penalty(guarantee.eligible.lengths[0], self.signal.n))

    def warnings(self) -> list[Notice]:
        positions = self.signal.positions
        if not positions or (row := self.signal.first_step_back()) is None:
            return []
        message = (
            f"The positions run backwards at data row {row} ({positions.label(row)}). "
            "Rows are taken in the file's order: add --sort, or part them with --by or --each."
        )
        return [Notice("positions_backwards", message)]

    def pattern_warnings(self) -> list[Notice]:
        return [*self.noise.event_warnings(), *self.noise.trend_warnings()]

    def fields(self) -> dict[str, Any]:
        return {"shape": None, "min_length": self.noise.eligible.lengths[0]}

    @cached_property
    def _sex_levels(self) -> Levels:
        return (
            sex_levels(self.signal) if self.settings.sex_levels and not self.signal.samples else {}
        )

    def _areas_by_level(self, guarantee: Guarantee, level: float) -> dict[float, Ints]:
        """Return the groups to search, by the level that they are judged against."""
        line, areas = self.signal, groups_of(self.signal, guarantee)
        if not (own := self.own_levels(level)):
            return {level: areas}
        groups = line.group_of(line.slots_of_points(areas[:, 0, 0]))
        levels = np.array([own.get(line.labels[group], level) for group in groups], float)
        return {one: areas[levels == one] for one in np.unique(levels[~np.isnan(levels)]).tolist()}

    def _cut_at_finds(self, guarantee: Guarantee, level: float) -> Ints:
        line, finds = self.signal, self.finds(guarantee, level, ANY_CHANGE)
        ends = np.array(finds, np.int64).ravel()
        return given.spans_between(line, line.slots_of_points(np.setdiff1d(ends, line.edges)))

    def _pruned(
        self, spans: Ints, guarantee: Guarantee, min_change: MinChange, mu0: float | None = None
    ) -> tuple[Ints, list[Notice]]:
        check_exclusive({"--prune": True, "--sigma segment": self.settings.sigma == "segment"})
        line, pairs = self.signal, given.neighbours(self.signal, spans)
        kept, warnings = surviving(self.noise, line.points(spans), pairs, guarantee, min_change)
        pruned = given.spans_between(line, spans[kept, 0])
        level = median_of(line.raw) if mu0 is None else mu0
        before, after = (self._of_spans(guarantee, one, []) for one in (spans, pruned))
        own = self.own_levels(mu0)
        return pruned, warnings + lost_levels(line, before, after, min_change, level, own)

    def _of_spans(self, guarantee: Guarantee, spans: Ints, regions: Sequence[Region]) -> Intervals:
        located = places.of_spans(self.signal, spans, regions)
        return self._intervals(guarantee, self.signal.points(spans)[:, :, None], located)

    def _intervals(
        self, guarantee: Guarantee, boxes: Ints, located: list[places.Place]
    ) -> Intervals:
        line = self.signal
        found = Intervals.of(line, guarantee, boxes, located)
        if line.samples is None:
            return found
        segments = []
        for segment, (start, end) in zip(found.segments, boxes[:, :, 0].tolist(), strict=True):
            rows = line.rows_of_points(np.arange(start, end))
            weights = None if line.weights is None else line.weights[start:end]
            segments.append(line.samples.described(segment, rows, weights))
        return replace(found, segments=segments)

    def _share_warnings(self, guarantee: Guarantee, spans: Ints, least: MinChange) -> list[Notice]:
        """Check the levels that a share is taken of: those before a breakpoint, or else all."""
        if not least.share or self.signal.raw.min() > 0:  # A mean of positive values is no 0.
            return []
        before = [left for left, _ in given.neighbours(self.signal, spans)]
        levels = self._of_spans(guarantee, spans[before] if before else spans, [])
        return levels_near_zero(levels.segments)


FAMILY = LineIntervals
