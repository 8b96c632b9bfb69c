"""Intervals for regions, and the tests that follow from them."""

import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from posir_cli.arrays import Box, Floats, Ints
from posir_cli.inference.extremes import cells
from posir_cli.inference.regions import neighbours
from posir_cli.methods.guarantee import Guarantee
from posir_cli.model.findings import Breakpoint, Segment
from posir_cli.model.positions import Positions
from posir_cli.model.region import Region
from posir_cli.model.signal import Signal


def ratio(gap: float, error: float) -> float:
    """|gap| / error, kept finite."""
    return min(abs(gap) / max(error, sys.float_info.min), sys.float_info.max)


def mean_of(values: Floats) -> float:
    """Exact for a constant, and accurate at any offset."""
    first = values.flat[0]
    return float(first + (values - first).sum() / values.size)


def _interval(values: Floats, guarantee: Guarantee) -> dict[str, Any]:
    if values.size == 0:
        return {"n": 0, "reason": "no_data"}
    mean, sigma = mean_of(values), guarantee.sigma
    fields = {"n": values.size, "mean": mean}
    if guarantee.settings.sigma == "segment":
        reach = float(np.abs(values - mean).max())
        sigma = reach * float(((values - mean) / reach).std(ddof=1)) if reach else 0.0
    fields["sigma"] = sigma or None  # type: ignore[assignment]
    sides = zip(values.shape, guarantee.eligible.lengths, strict=True)
    if any(side < least for side, least in sides):
        return fields | {"reason": "too_short"}
    if sigma == 0:
        return fields | {"reason": "no_spread"}
    half = guarantee.k * sigma / math.sqrt(values.size)
    return fields | {"lower": mean - half, "upper": mean + half}


def _standard_error(segment: Segment) -> float:
    assert segment.sigma is not None
    return segment.sigma / math.sqrt(segment.n)


def _judge(statistics: list[float], guarantee: Guarantee) -> list[tuple[float, bool, str]]:
    """The p-value of each statistic, whether that is a bound, and the verdict."""
    p = guarantee.law.p(np.array(statistics))
    verdicts = ["significant" if t > guarantee.k else "not_significant" for t in statistics]
    return list(zip(p.tolist(), guarantee.law.is_bound(p).tolist(), verdicts, strict=True))


def against_level(segments: list[Segment], level: float, guarantee: Guarantee) -> list[Segment]:
    statistics = {
        index: ratio(segment.mean - level, _standard_error(segment))
        for index, segment in enumerate(segments)
        if segment.lower is not None and segment.mean is not None
    }
    judged = dict(zip(statistics, _judge(list(statistics.values()), guarantee), strict=True))
    outcomes = (judged.get(index, (None, False, "untested")) for index in range(len(segments)))
    return [
        replace(segment, p_value=p, p_is_bound=bound, verdict=verdict)
        for segment, (p, bound, verdict) in zip(segments, outcomes, strict=True)
    ]


def with_breakpoints(
    segments: list[Segment], signal: Signal, spans: Ints, guarantee: Guarantee
) -> list[Segment]:
    pairs, statistics = neighbours(signal, spans), {}
    for index, following in pairs:
        left, right = segments[index], segments[following]
        if left.lower is not None and right.lower is not None:
            assert left.mean is not None
            assert right.mean is not None
            error = _standard_error(left) + _standard_error(right)
            statistics[index] = ratio(left.mean - right.mean, error)
    judged = dict(zip(statistics, _judge(list(statistics.values()), guarantee), strict=True))
    segments, rows = segments.copy(), signal.rows_of_slots(spans[:, 1]).tolist()
    for index, _ in pairs:
        p, bound, verdict = judged.get(index, (None, False, "untested"))
        cut = Breakpoint(rows[index], p, verdict, bound, segments[index].group)
        segments[index] = replace(segments[index], break_after=cut)
    return segments


def line_segments(
    signal: Signal,
    spans: Ints,
    guarantee: Guarantee,
    positions: Positions | None,
    regions: Sequence[Region] = (),
) -> list[Segment]:
    """A segment per span of slots. `regions` are the same spans as the user gave them."""
    starts = signal.rows_of_slots(spans[:, 0])
    ends = np.where(spans[:, 1] > spans[:, 0], signal.rows_of_slots(spans[:, 1] - 1) + 1, starts)
    places = np.column_stack([starts, ends, signal.points(spans), signal.group_of(spans[:, 0])])
    segments = []
    for index, (start, end, first, stop, group) in enumerate(places.tolist()):
        labels: dict[str, Any] = {"group": signal.labels[group]} if signal.labels else {}
        if positions is not None and end > start:
            labels |= {"from_": positions.label(start), "to": positions.label(end - 1, last=True)}
        if regions:
            given = {key: getattr(regions[index], key) for key in ("name", "group", "from_", "to")}
            labels |= {key: value for key, value in given.items() if value is not None}
        segments.append(
            Segment(start, end, **_interval(signal.raw[first:stop], guarantee), **labels)
        )
    return segments


def box_segments(
    signal: Signal, boxes: Sequence[Box], guarantee: Guarantee, positions: Positions | None = None
) -> list[Segment]:
    """A segment per box of points, on a line or a grid."""
    if signal.z.ndim > 1:
        return [Segment(*box, **_interval(cells(signal.raw, box), guarantee)) for box in boxes]
    points = np.array(boxes, dtype=np.int64).reshape(-1, 2)
    spans = signal.slots_of_points(points - (0, 1)) + np.array([0, 1])
    return line_segments(signal, spans, guarantee, positions)
