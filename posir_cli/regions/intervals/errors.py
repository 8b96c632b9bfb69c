"""The standard-error models of a line, and what they hand to a page.

For a page, the line is cut into *blocks*, each with its share of the sums that an interval needs.
The interval of any run of whole blocks follows by addition: see `writers/html/intervals.js`.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from posir_cli import parallel
from posir_cli.arrays import Bools, Box, Floats, Ints
from posir_cli.core.guarantee import (
    Guarantee,
    sizes_of,
    standardised_sigma,
)
from posir_cli.core.signals.line import Line
from posir_cli.core.signals.signal import Signal
from posir_cli.errors import UsageError
from posir_cli.numerics.sums import between, tiered_sums
from posir_cli.numerics.values import spans_of
from posir_cli.progress import Advance
from posir_cli.regions.intervals.scales import (
    Scales,
    best_interval,
    intervals_of_significance,
    long_enough,
)
from posir_cli.regions.rectangles import ConstantVariance, RectangleErrors

_WORTH_A_THREAD = 800_000  # Points. The shares do not depend on the cores, so nor does rounding.


@dataclass(frozen=True)
class Export:
    """`columns` have a row per block. `constants` hold for the whole line."""

    columns: dict[str, Floats | Ints]
    constants: dict[str, Any]

    def __or__(self, other: "Export") -> "Export":
        return Export(self.columns | other.columns, self.constants | other.constants)


class Blocks:
    """The points of a `line` between successive `slots`. A block may hold none."""

    def __init__(self, line: Line, slots: Ints) -> None:
        points = line.points(slots)
        self.starts, self.ends, self.sizes = points[:-1], points[1:], np.diff(points)
        self.point_weights = np.ones(line.n) if line.weights is None else line.weights
        self.weights = self.sums(self.point_weights)

    def sums(self, values: Floats) -> Floats:
        sums, is_filled = np.zeros(self.sizes.size), self.sizes > 0
        sums[is_filled] = np.add.reduceat(values, self.starts[is_filled])
        return sums

    def means(self, values: Floats) -> Floats:
        """Return each block's weighted mean: exact for a constant, and accurate at any offset."""
        firsts = np.where(self.sizes > 0, values[np.minimum(self.starts, values.size - 1)], np.nan)
        offsets = values - firsts.repeat(self.sizes)
        offsets *= self.point_weights
        return firsts + self.sums(offsets) / np.where(self.sizes > 0, self.weights, 1)


def places_of(line: Line, breakpoints: Ints, most: int) -> Ints:
    """Return the slots at which a page's regions may start and end: all, or at most `most`.

    They are evenly spread, beside the `breakpoints`, which are slots too. The ends of groups and
    gaps are always among them, however many those are.
    """
    if line.rows < most:
        return np.arange(line.rows + 1)
    borders = np.union1d(line.slot_edges, line.gaps)
    breakpoints = np.setdiff1d(breakpoints, borders)
    room = max(most - borders.size, 1)
    places = np.union1d(borders, breakpoints[:: breakpoints.size // room + 1])
    spread = np.linspace(0, line.rows, max(most - places.size, 0)).round().astype(np.int64)
    return np.union1d(places, spread)


def export(line: Line, guarantee: Guarantee, slots: Ints) -> Export:
    """Return what gives the intervals of `guarantee`, for regions that end at two of `slots`.

    `slots` come from `places_of`.
    """
    blocks = Blocks(line, slots)
    columns: dict[str, Floats | Ints] = {
        "points": blocks.sizes,
        "weight": blocks.weights,
        "mean": blocks.means(line.raw),
        "group": line.group_of(slots[:-1]),
        "stretch": np.searchsorted(line.edges, blocks.starts, side="right"),  # Between gaps.
    }
    found = Export(columns, {"q": guarantee.q, "least": guarantee.eligible.lengths[0]})
    found |= guarantee.errors.export(blocks, guarantee.q)
    if line.samples is None:
        return found
    if conditions := line.samples.condition_means(line.rows_of_points(np.arange(line.n))):
        means = np.column_stack([blocks.means(one) for one in conditions.values()])
        found |= Export({"conditionMeans": means}, {"conditions": list(conditions)})
    return found


class LineErrors(RectangleErrors):
    """What a line needs besides: a search for changes, and the sums behind a page."""

    def intervals_of_significance(self, q: float, gap: float) -> tuple[Ints, Floats]:
        """Return disjoint stretches that each hold two confidence intervals over `gap` apart.

        With them comes the largest quantile, `q` or more, at which each stretch still does.
        """
        raise UsageError("This method cannot locate changes. Leave out --method.")

    @abstractmethod
    def export(self, blocks: Blocks, q: float) -> Export:
        """Return what a page adds up for the half-width of any run of `blocks`."""


class ConstantOnLine(ConstantVariance, LineErrors):
    """The paper's model on a line."""

    def strongest(self, level: float, areas: Ints) -> Box:
        spans = areas[:, :, 0]
        first, last = int(spans[0, 0]), int(spans[-1, 1])
        part = self.signal.z[first:last]
        start, end = best_interval(part, spans - first, level, self.lengths[0])
        return (first + start,), (first + end,)

    def largest(self, noise: Floats) -> float:
        start, end = best_interval(noise, spans_of(self.signal.edges), 0.0, self.lengths[0])
        return abs(noise[start:end].sum()) / math.sqrt(end - start) / self.sigma

    def intervals_of_significance(self, q: float, gap: float) -> tuple[Ints, Floats]:
        scales = Scales.even(self.signal.n, self.lengths[0], multiscale=False)
        return VaryingVariance(self.signal, scales, self.sigma).intervals_of_significance(q, gap)

    def export(self, blocks: Blocks, q: float) -> Export:
        return Export({}, {"model": "constant", "sigma": self.sigma})


@dataclass(frozen=True)
class VaryingVariance(LineErrors):
    """For a line whose regions differ in K or in σ. `scales` count variances in `sigma`²."""

    signal: Signal
    scales: Scales
    sigma: float

    def holds(self, boxes: Ints) -> Bools:
        return self.scales.eligible(boxes[:, 0, 0], boxes[:, 1, 0])

    def sigmas(self, boxes: Ints) -> Floats:
        starts, ends = boxes[:, 0, 0], boxes[:, 1, 0]
        points = ends - starts
        weight = points if self._weights is None else between(self._weights, starts, ends)
        return self.sigma * (np.sqrt(self.scales.variances(starts, ends) * points) / weight)

    def penalties(self, boxes: Ints) -> Floats:
        return self.scales.penalties(boxes[:, 0, 0], boxes[:, 1, 0])

    def strongest(self, level: float, areas: Ints) -> Box:
        def best_of(spans: Ints, _: Advance) -> tuple[float, int, int]:
            part = slice(spans[0, 0], spans[-1, 1])
            terms = self._terms(self.signal.z[part] - level, part)
            return self.scales.best(terms, spans, part.start)

        shares = [areas[:, :, 0]]
        if len(areas) > 1:
            count = min(len(areas), 1 + int(sizes_of(areas).sum()) // _WORTH_A_THREAD)
            shares = np.array_split(areas[:, :, 0], count)
        bests = parallel.on_threads(best_of, shares, lambda _: None)
        _, start, end = max(bests, key=lambda best: best[0])
        return (start,), (end,)

    def largest(self, noise: Floats) -> float:
        terms = self._terms(noise / self.signal.scale, slice(None))
        return self.scales.best(terms, spans_of(self.signal.edges))[0]

    def intervals_of_significance(self, q: float, gap: float) -> tuple[Ints, Floats]:
        signal = self.signal
        terms, spans = self._terms(signal.z.copy(), slice(None)), spans_of(signal.edges)
        gap = gap / signal.scale / standardised_sigma(signal, self.sigma)
        return intervals_of_significance(self.scales, terms, self._weights, spans, q, gap)

    def export(self, blocks: Blocks, q: float) -> Export:
        scales, starts, ends = self.scales, blocks.starts, blocks.ends
        columns: dict[str, Floats | Ints] = {
            "variance": between(scales.variance_sums, starts, ends),
            "length": scales.cumulative_weight[ends] - scales.cumulative_weight[starts],
        }
        if scales.difference_sums.size:
            lasts = np.maximum(ends - 1, starts)
            columns["differences"] = between(scales.difference_sums, starts, lasts)
            columns["differenceToNext"] = between(scales.difference_sums, lasts, ends)
        # The factor is linear, on log scales, from each doubling of the length to the next.
        longest = scales.by_length.size - 1
        lengths = np.append(2 ** np.arange(max(longest - 1, 0).bit_length()), longest)
        constants = {
            "model": "varying",
            "sigma": self.sigma,
            "leastLength": long_enough(scales.least),
            "totalLength": scales.cumulative_weight[-1] if scales.multiscale else None,
            "factorLengths": lengths.clip(1).tolist(),
            "factors": scales.by_length[lengths].tolist(),
        }
        return Export(columns, constants)

    def _terms(self, offsets: Floats, part: slice) -> Floats:
        """Return weight × offset / σ for a `part` of the line, overwriting `offsets`."""
        offsets /= standardised_sigma(self.signal, self.sigma)
        return offsets if self.signal.weights is None else offsets * self.signal.weights[part]

    @cached_property
    def _weights(self) -> Floats | None:
        weights = self.signal.weights
        return None if weights is None else tiered_sums(weights, float(weights.min()))
