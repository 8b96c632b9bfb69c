"""The analyses, step by step: choose regions, establish σ̂ and K, then intervals and tests."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Ints
from posir_cli.automatic.breakpoints import cuts_of
from posir_cli.automatic.trend import trend_warnings
from posir_cli.checks import check_exclusive, check_level
from posir_cli.errors import DataError, UsageError
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.method import no_eligible_region
from posir_cli.guarantee.standard_errors import standardised
from posir_cli.inference import extremes, places
from posir_cli.inference import regions as given
from posir_cli.inference.changes import find_changes
from posir_cli.inference.intervals import Intervals
from posir_cli.inference.prune import surviving
from posir_cli.methods.registry import establish
from posir_cli.model.findings import GlobalTest, Notice, Segment
from posir_cli.model.positions import Positions
from posir_cli.model.region import Region
from posir_cli.model.results import Result
from posir_cli.model.signal import Signal
from posir_cli.model.space import Space
from posir_cli.noise.line.outliers import constant_background, extreme_values
from posir_cli.segmentation import SegmentationRule
from posir_cli.settings import Settings


@dataclass(frozen=True)
class Analysis:
    signal: Signal
    settings: Settings
    positions: Positions | None = None
    sample: str | None = None
    min_change: float = 0.0
    space: Space | None = None

    def __post_init__(self) -> None:
        if self.positions is not None and self.positions.starts.shape != (self.signal.rows,):
            raise DataError("The positions and the values differ in number. Give one per row.")

    def ci(
        self,
        rule: SegmentationRule,
        breakpoints: ArrayLike | None = None,
        regions: Sequence[Region] = (),
        prune: bool = False,
    ) -> Result:
        signal = self.signal
        if regions:
            spans = given.spans_of_regions(signal, regions)
        elif breakpoints is not None:
            spans = given.spans_of_breakpoints(signal, breakpoints)
        else:
            spans = self._cut(rule)
        own_rule = None if regions or breakpoints is not None else rule
        guarantee = establish(signal, self.settings, spans, own_rule)
        if prune:
            spans = self._pruned(spans, guarantee)
        located = places.of_spans(signal, spans, self.positions, regions)
        found = Intervals.of(signal, guarantee, signal.points(spans)[:, :, None], located)
        rows = signal.rows_of_slots(spans[:, 1]).tolist()
        found = found.with_breakpoints(given.neighbours(signal, spans), rows, self.min_change)
        segments = found.against(self.settings.mu0, self.min_change).segments
        is_cut = own_rule is not None and rule.is_automatic
        return self._result("ci", guarantee, segments, trend_warnings(signal, is_cut))

    def grid_ci(self, regions: Sequence[Region]) -> Result:
        boxes = np.array(given.boxes_of_regions(self.signal.z.shape, regions) if regions else [])
        guarantee, level, notices = establish(self.signal, self.settings), self.settings.mu0, []
        if not regions:
            if level is None:
                level = float(np.nanmedian(self.signal.raw))
                message = f"With no --mu0, boxes are sought against the grid's median, {level:g}."
                notices.append(Notice("level_from_data", message))
            return self._result("ci", guarantee, self._finds(guarantee, level), notices)
        found = self._intervals(guarantee, boxes).against(level, self.min_change).segments
        segments = [replace(s, name=r.name) for s, r in zip(found, regions, strict=True)]
        return self._result("ci", guarantee, segments)

    def test(self) -> Result:
        return self._result("test", self._unsegmented(), [], trend_warnings(self.signal))

    def scan(self) -> Result:
        level, guarantee = check_level(self.settings.mu0), self._unsegmented()
        return self._result(
            "scan", guarantee, self._finds(guarantee, level), trend_warnings(self.signal)
        )

    def changes(self) -> Result:
        guarantee = self._unsegmented()
        found = find_changes(self.signal, guarantee, self.min_change, self.positions)
        result = self._result("changes", guarantee, [], trend_warnings(self.signal))
        return replace(result, changes=tuple(found))

    def segment(self, rule: SegmentationRule, prune: bool = False) -> tuple[int, ...]:
        spans = self._cut(rule)
        if prune:
            spans = self._pruned(spans, establish(self.signal, self.settings, spans, rule))
        cuts = np.setdiff1d(spans[:, 0], self.signal.slot_edges)
        return tuple(sorted(self.signal.rows_of_slots(cuts).tolist()))

    def _cut(self, rule: SegmentationRule) -> Ints:
        cuts = cuts_of(self.signal, rule, self.settings.sigma)
        return given.spans_between(self.signal, self.signal.slots_of_points(cuts))

    def _pruned(self, spans: Ints, guarantee: Guarantee) -> Ints:
        check_exclusive({"--prune": True, "--sigma segment": self.settings.sigma == "segment"})
        signal = self.signal
        kept = surviving(
            signal,
            signal.points(spans),
            given.neighbours(signal, spans),
            guarantee,
            self.min_change,
        )
        return given.spans_between(signal, spans[kept, 0])

    def _unsegmented(self) -> Guarantee:
        if self.settings.sigma == "segment":
            raise UsageError(
                "--sigma segment is for posir ci. Use diff, global, pooled or a number."
            )
        if self.settings.sigma == "pooled" and self.signal.z.ndim == 1:
            guarantee = establish(
                self.signal, self.settings, self._cut(SegmentationRule()), SegmentationRule()
            )
        else:
            guarantee = establish(self.signal, self.settings)
        if not self._has_eligible(guarantee):
            raise DataError(no_eligible_region(guarantee.eligible).message)
        return guarantee

    def _has_eligible(self, guarantee: Guarantee) -> bool:
        return bool(guarantee.holds(self.signal.areas()).any())

    def _intervals(self, guarantee: Guarantee, boxes: ArrayLike) -> Intervals:
        array = np.array(boxes, dtype=np.int64).reshape(-1, 2, self.signal.z.ndim)
        located = places.of_boxes(self.signal, array, self.positions, self.space)
        return Intervals.of(self.signal, guarantee, array, located)

    def _finds(self, guarantee: Guarantee, level: float) -> list[Segment]:
        boxes = extremes.disjoint_finds(self.signal, guarantee, level)
        judged = self._intervals(guarantee, boxes).against(level, self.min_change).segments
        return [segment for segment in judged if segment.verdict == "significant"]

    def _global_test(self, guarantee: Guarantee) -> GlobalTest:
        signal, mu0 = self.signal, self.settings.mu0
        fitted = mu0 is None
        if not self._has_eligible(guarantee):
            return GlobalTest(signal.centre if mu0 is None else mu0, fitted, 0.0, 1.0, False, None)
        if mu0 is None:
            level, box = extremes.hardest_level(signal, guarantee)
            mu0 = signal.centre + level * signal.scale
            gap = (signal.mean(box, standardised=True) - level) * signal.scale
        else:
            areas = extremes.groups_of(signal, guarantee)
            box = guarantee.strongest(standardised(signal, mu0), areas)
            gap = signal.mean(box) - mu0
        found = self._intervals(guarantee, [box])
        statistic, p, bound, _ = guarantee.judge(gap, guarantee.margins(found.boxes))[0]
        return GlobalTest(float(mu0), fitted, statistic, p, bound, found.segments[0])

    def _notices(self, guarantee: Guarantee, segments: Sequence[Segment]) -> list[Notice]:
        notices = [*constant_background(self.signal), *guarantee.warnings]
        notices += extreme_values(self.signal, guarantee.eligible.lengths[0])
        if not self._has_eligible(guarantee):
            notices.append(no_eligible_region(guarantee.eligible))
        if empty := sum(segment.n == 0 for segment in segments):
            message = f"{empty:,} of {len(segments):,} regions hold no data, and have no mean."
            notices.append(Notice("empty_region", message))
        if self.positions and (row := self.positions.first_step_back(self.signal)) is not None:
            message = (
                f"The positions run backwards at data row {row} ({self.positions.label(row)}). "
                "Rows are taken in the file's order: add --sort, or part them with --by or --each."
            )
            notices.append(Notice("positions_backwards", message))
        return notices

    def _result(
        self, kind: str, guarantee: Guarantee, segments: list[Segment], extra: Sequence[Notice] = ()
    ) -> Result:
        settings, eligible, grid = self.settings, guarantee.eligible, self.signal.z.ndim > 1
        return Result(
            kind=kind,
            sample=self.sample,
            n=self.signal.n,
            shape=self.signal.z.shape if grid else None,
            alpha=float(settings.alpha),
            delta=eligible.deltas if len(set(eligible.deltas)) > 1 else eligible.deltas[0],
            min_length=eligible.lengths if grid else eligible.lengths[0],
            method=settings.method,
            calibration=guarantee.calibration,
            sigma=guarantee.sigma,
            sigma_method=settings.sigma if isinstance(settings.sigma, str) else "known",
            k=guarantee.largest_k(self.signal.z.size),
            global_test=self._global_test(guarantee.for_whole_signal()),
            segments=tuple(segments),
            warnings=(*self._notices(guarantee, segments), *extra),
            q=guarantee.q if eligible.multiscale else None,
            weighted=self.signal.weights is not None,
            min_change=self.min_change,
            fwhm=guarantee.fwhm,
            has_affine=self.space is not None,
        )
