"""The fit of replicates on a line: of their population, or of their mean curve alone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np

from posir_cli.arrays import Box, Ints
from posir_cli.errors import UsageError
from posir_cli.fitting.line import LineFit
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.standard_errors import standardised
from posir_cli.inference import extremes
from posir_cli.inference.intervals import Intervals
from posir_cli.inference.joining import joined
from posir_cli.inference.regions import spans_between
from posir_cli.methods import replicates as method
from posir_cli.model.findings import Notice, Segment
from posir_cli.model.line import Line
from posir_cli.model.region import Region
from posir_cli.model.replicates import Replicates
from posir_cli.segmentation import SegmentationRule
from posir_cli.settings import Settings


class _OfSamples(LineFit):
    """The fit of a `line` that is the estimate of `replicates`. The `rest` is as in `LineFit`."""

    def __init__(self, replicates: Replicates, line: Line, settings: Settings, *rest: Any) -> None:
        super().__init__(line, settings, *rest)
        self.replicates = replicates

    def _method_fields(self) -> dict[str, Any]:
        return super()._method_fields() | {"replicates": self.replicates.summary()}

    def _of_spans(self, guarantee: Guarantee, spans: Ints, regions: Sequence[Region]) -> Intervals:
        return self._with_conditions(super()._of_spans(guarantee, spans, regions))

    def _of_boxes(self, guarantee: Guarantee, boxes: Ints) -> Intervals:
        return self._with_conditions(super()._of_boxes(guarantee, boxes))

    def _with_conditions(self, found: Intervals) -> Intervals:
        pairs = zip(found.segments, found.boxes[:, :, 0].tolist(), strict=True)
        return replace(found, segments=[self._described(one, *span) for one, span in pairs])

    def _described(self, segment: Segment, start: int, end: int) -> Segment:
        line = self.signal
        rows = line.rows_of_points(np.arange(start, end))
        weights = None if line.weights is None else line.weights[start:end]
        return method.with_conditions(segment, self.replicates, rows, weights)


class MeanCurveFit(_OfSamples):
    """Takes the estimate for one signal, whose noise the local method learns along the line."""

    def _warnings(self, guarantee: Guarantee) -> list[Notice]:
        return [
            method.MEAN_ONLY,
            *method.left_out(self.replicates, 1),
            *super()._warnings(guarantee),
        ]


class ReplicateFit(_OfSamples):
    """Takes each region's standard error from the spread between the samples."""

    @cached_property
    def guarantee(self) -> Guarantee:
        return method.on_line(self.signal, self.replicates, self.settings)

    def changes(self, **_: Any) -> NoReturn:
        raise UsageError(f"Changes are sought in one signal. {method.MEAN_CURVE}")

    def _described(self, segment: Segment, start: int, end: int) -> Segment:
        if segment.reason == "too_short" and segment.n >= self.guarantee.eligible.lengths[0]:
            segment = replace(segment, reason="few_samples")
        return super()._described(segment, start, end)

    def _segments_to_report(self, rule: SegmentationRule, mu0: float | None) -> Ints:
        """A curve with no steps is cut where it stands out from `mu0`."""
        spans, line = self._segments(rule), self.signal
        if not rule.is_automatic or mu0 is None:
            return spans
        if len(spans) >= line.edges.size and not self.segmenter.trend:
            return spans
        finds = np.array(self._find_boxes(self._search(self.guarantee, mu0)), np.int64).ravel()
        return spans_between(line, line.slots_of_points(np.setdiff1d(finds, line.edges)))

    def _search(self, guarantee: Guarantee, level: float) -> extremes.Search:
        z_level = standardised(self.signal, level)
        best = partial(guarantee.error_model.strongest, z_level, q=guarantee.q)
        return extremes.Search(self.signal, guarantee, level, best)

    def _find_boxes(self, search: extremes.Search) -> list[Box]:
        return joined(search, extremes.disjoint_finds(search))

    def _hardest_level(self, guarantee: Guarantee) -> tuple[float, Box]:
        return extremes.hardest_level_by_halving(self.signal, guarantee)

    def _method_fields(self) -> dict[str, Any]:
        return super()._method_fields() | method.RESULT_FIELDS

    def _warnings(self, guarantee: Guarantee) -> list[Notice]:
        notices = [
            *guarantee.check_assumptions(),
            *method.left_out(self.replicates, method.LEAST_VALUES),
        ]
        return notices + self._position_warnings()

    def _trend_warnings(self, screen: bool = True) -> list[Notice]:
        return []  # A smooth curve is what replicates often have.
