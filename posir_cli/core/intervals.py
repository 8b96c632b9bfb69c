"""Intervals for regions, the tests that follow from them, and the least change that counts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Box, Floats, Ints
from posir_cli.checks import check_finite
from posir_cli.core.findings import Breakpoint, Comparison, Notice, Segment
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.region import Region
from posir_cli.core.signals.sex import Levels
from posir_cli.core.signals.signal import Signal
from posir_cli.errors import UsageError

Fields = dict[str, Any]
_UNTESTED = (None, None, False, "untested")


@dataclass(frozen=True)
class MinChange:
    """A `size` in the data's unit, or a `share` of a level. It is false if both are 0."""

    size: float = 0.0
    share: float = 0.0

    @classmethod
    def of(cls, given: float | str) -> "MinChange":
        """Return what `--min-change` means.

        >>> MinChange.of("5%"), MinChange.of(0.5)
        (MinChange(size=0.0, share=0.05), MinChange(size=0.5, share=0.0))
        """
        text = str(given).strip()
        try:
            number = check_finite("--min-change", float(text.removesuffix("%")))
        except UsageError:
            raise
        except ValueError:
            raise UsageError(
                f'--min-change is "{text}"; give a size, such as 0.5, or a share, such as 5%.'
            ) from None
        if number < 0:
            raise UsageError(f"--min-change is {text}; it is a distance, so give 0 or more.")
        return cls(share=number / 100) if text.endswith("%") else cls(size=number)

    def __bool__(self) -> bool:
        return bool(self.size or self.share)

    def at(self, levels: ArrayLike) -> Floats:
        """Return the least difference from each of `levels` that counts."""
        return self.size + self.share * np.abs(levels)

    def standardised(self, signal: Signal, levels: ArrayLike) -> Floats:
        """As `at`, where both the `levels` and the result are on the scale of `signal.z`."""
        return self.at(signal.centre + signal.scale * np.asarray(levels)) / signal.scale

    def beyond(self, before: ArrayLike, after: ArrayLike) -> Floats:
        """Return what is left of each difference for intervals to span, if it is to count."""
        return np.maximum(np.abs(np.subtract(after, before)) - self.at(before), 0)

    def check_level(self, mu0: float | None) -> None:
        """Refuse a share of the level 0."""
        if self.share and mu0 == 0:
            raise UsageError(
                "--min-change is a share of the level, and any share of --mu0 0 is 0. "
                "Give a size in the data's unit."
            )


ANY_CHANGE = MinChange()


class BreakTest(Protocol):
    """A test of breakpoints by the points beside them."""

    def statistics(self, triples: Ints, min_change: MinChange) -> Floats:
        """Return the largest q at which the two sides surely differ by over `min_change`.

        A row of `triples` holds the start of a segment, the breakpoint, and the next one's end.
        """


@dataclass(frozen=True)
class Intervals:
    """The `segments` of some `boxes` of points."""

    guarantee: Guarantee
    boxes: Ints
    segments: list[Segment]

    @classmethod
    def of(
        cls, signal: Signal, guarantee: Guarantee, boxes: Ints, places: Sequence[Fields]
    ) -> "Intervals":
        """Return the interval of each of `boxes`. `places` hold their start, end and labels."""
        sizes = guarantee.errors.sizes(boxes)
        filled = boxes[sizes > 0]
        why = guarantee.errors.why_ineligible
        eligible = zip(guarantee.holds(filled).tolist(), sizes[sizes > 0].tolist(), strict=True)
        measures = zip(
            filled.tolist(),
            [None if holds else why(size) for holds, size in eligible],
            guarantee.errors.sigmas(filled).tolist(),
            guarantee.ks(filled).tolist(),
            guarantee.half_widths(filled).tolist(),
            strict=True,
        )
        segments = [
            Segment(n=size, **place, **_interval(signal, *next(measures)))
            if size
            else Segment(n=0, reason="no_data", **place)
            for size, place in zip(sizes.tolist(), places, strict=True)
        ]
        return cls(guarantee, boxes, segments)

    def against(
        self, level: float | None, min_change: MinChange = ANY_CHANGE, own: Levels | None = None
    ) -> "Intervals":
        """Return these with each segment's p-value and verdict against `level`, if there is one.

        Some groups may have their `own` level instead.
        """
        if level is None:
            return self
        levels = [(own or {}).get(segment.group or "", level) for segment in self.segments]
        tested = [
            index
            for index, segment in enumerate(self.segments)
            if segment.lower is not None and levels[index] is not None
        ]
        gaps = min_change.beyond(np.array(levels, float)[tested], self._means(tested))
        margins = self.guarantee.margins(self.boxes[tested])
        judgements = self.guarantee.judge(gaps, margins)
        judged, segments = dict(zip(tested, judgements, strict=True)), []
        for index, segment in enumerate(self.segments):
            _, p, bound, verdict = judged.get(index, _UNTESTED)
            segments.append(replace(segment, p_value=p, p_is_bound=bound, verdict=verdict))
        return replace(self, segments=segments)

    def named(self, regions: Sequence[Region]) -> "Intervals":
        """Return these with the names of the `regions` that they were made from."""
        pairs = zip(self.segments, regions, strict=True)
        return replace(self, segments=[replace(one, name=region.name) for one, region in pairs])

    def significant(self) -> list[Segment]:
        """Return the segments that differ from the level which they were set `against`."""
        return [segment for segment in self.segments if segment.verdict == "significant"]

    def with_breakpoints(
        self,
        pairs: Sequence[tuple[int, int]],
        rows: list[int],
        min_change: MinChange,
        nearest: BreakTest | None = None,
    ) -> "Intervals":
        """Return these with a test within each of `pairs`. `rows` are where the segments end.

        The test compares the whole segments or, if given, the `nearest` regions within them.
        """
        segments, guarantee = self.segments.copy(), self.guarantee
        tested = [pair for pair in pairs if all(segments[i].lower is not None for i in pair)]
        left, right = ([pair[side] for pair in tested] for side in (0, 1))
        if nearest:
            triples = np.hstack([self.boxes[left, :, 0], self.boxes[right, 1]])
            statistics = nearest.statistics(triples, min_change)
        else:
            margins = guarantee.margins(self.boxes[left]) + guarantee.margins(self.boxes[right])
            statistics = margins.statistic(min_change.beyond(self._means(left), self._means(right)))
        judged = dict(zip(left, guarantee.judge_statistics(statistics), strict=True))
        for index, _ in pairs:
            _, p, bound, verdict = judged.get(index, _UNTESTED)
            tested_break = Breakpoint(rows[index], p, verdict, bound, segments[index].group)
            segments[index] = replace(segments[index], break_after=tested_break)
        return replace(self, segments=segments)

    def compared(self, min_change: MinChange) -> Comparison:
        """Return the second of two segments less the first. Their half-widths add up."""
        first, second = self.segments
        if first.mean is None or second.mean is None:
            return Comparison(first, second)
        difference = second.mean - first.mean
        if first.lower is None or second.lower is None:
            return Comparison(first, second, difference)
        half = float(self.guarantee.half_widths(self.boxes).sum())
        margins = self.guarantee.margins(self.boxes)
        gap = min_change.beyond(first.mean, second.mean)
        ((_, p, bound, verdict),) = self.guarantee.judge(gap, margins[:1] + margins[1:])
        limits = difference - half, difference + half
        return Comparison(first, second, difference, *limits, p, bound, verdict)

    def _means(self, indices: list[int]) -> Floats:
        return np.array([self.segments[index].mean for index in indices], dtype=float)


def _interval(
    signal: Signal, box: Box, reason: str | None, sigma: float, k: float, half: float
) -> Fields:
    mean = signal.mean(box)
    fields = {"mean": mean, "sigma": sigma or None}
    if reason is not None:
        return fields | {"reason": reason}
    if sigma == 0:
        return fields | {"reason": "no_spread"}
    return fields | {"lower": mean - half, "upper": mean + half, "k": k}


def levels_near_zero(levels: Sequence[Segment]) -> list[Notice]:
    """Return a warning if one of the `levels` that a share is taken of may be 0."""
    near = [
        s for s in levels if s.lower is not None and s.upper is not None and s.lower <= 0 <= s.upper
    ]
    if not near:
        return []
    message = (
        f"A share cannot serve as --min-change here: the level {near[0].mean:.3g} cannot be told "
        "from 0, so every change from it counts. Give a size in the data's unit."
    )
    return [Notice("min_change", message)]
