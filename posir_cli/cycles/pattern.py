"""The pattern of a cycle whose period is known.

Each point's pattern comes from the other cycles alone. So what is left holds the error of that
estimate, and the noise that is measured on it pays for that error.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import ndimage

from posir_cli.arrays import Floats, Ints

_ROUNDS = 3  # Of the level and the pattern, in turn.
_BLOCKS, _LEAST_BLOCKS = 25, 7  # The running level is the median of a period's block means.
_CLIP = 4.5  # Median distances from a phase's median, or 3 σ. An event has no more say.
_SPREAD_VALUES = 30  # Behind such a median distance.
_SMOOTHING = 3  # The pattern is a mean over 1, 3, 9, … phases, whichever predicts best.
_LEAST_FACTOR = 0.15  # Where a cycle scales the level by less, as at night, the level hardly shows.
# The noise is measured in parts of a cycle, each with so many values. It is even within a factor.
_MOST_PARTS, _PART_VALUES, _EVEN = 24, 48, 1.6


@dataclass(frozen=True)
class Clock:
    """Each point's `phase`, of so many `phases`, and the number of its cycle, its `turn`."""

    turn: Ints
    phase: Ints
    phases: int

    @classmethod
    def of(cls, times: Floats) -> Self:
        """Return the clock of `times`, which count periods. A phase is about their usual step."""
        turns = max(np.unique(np.floor(times)).size - 1, 1)
        step = max(float(np.median(np.abs(np.diff(times)))), turns / (2 * times.size))
        phases = max(round(1 / step), 1)
        ticks = (times - times.min()) * phases
        turn, phase = np.divmod(np.round(ticks).astype(np.int64), phases)
        is_held = np.bincount(turn) > 0  # A cycle with no data takes no room.
        return cls((is_held.cumsum() - 1)[turn], phase, phases)

    @cached_property
    def cells(self) -> Ints:
        """Each point's place in a flat `table`."""
        return self.turn * self.phases + self.phase

    def table(self, values: Floats) -> Floats:
        """Return the sums of `values`, with a row for each turn and a column for each phase."""
        size = (int(self.turn.max()) + 1) * self.phases
        return np.bincount(self.cells, values, size).astype(float).reshape(-1, self.phases)

    def level(self, values: Floats, by_median: bool = False) -> Floats:
        """Return the running level over one period, of those `values` that are not NaN."""
        size, known = -(-self.phases // _BLOCKS), ~np.isnan(values)
        block = self.cells // size
        counts = np.bincount(block, known)
        means = np.bincount(block, np.where(known, values, 0))[counts > 0] / counts[counts > 0]
        width = max(round(self.phases / size * np.mean(counts > 0)), 1)
        if by_median:
            level = ndimage.median_filter(means, max(width | 1, _LEAST_BLOCKS))
        else:  # Near an end, it is that of the nearest whole period.
            level = np.convolve(means, np.ones(width) / width, "valid")
            level = np.pad(level, (width // 2, (width - 1) // 2), "edge")
        return np.interp(np.arange(counts.size), np.flatnonzero(counts), level)[block]


@dataclass(frozen=True)
class Pattern:
    """At each point, the factor on the level if the cycle `scales` with it, or else a term."""

    values: Floats
    scales: bool

    def taken_from(self, values: Floats) -> Floats:
        """Return `values` without the cycle, and NaN where it leaves too little of the level."""
        if not self.scales:
            return values - self.values
        return values / np.where(self.values > _LEAST_FACTOR, self.values, np.nan)

    def put_on(self, level: Floats) -> Floats:
        """Return `level` with the cycle."""
        return level * self.values if self.scales else level + self.values


def pattern_of(values: Floats, clock: Clock, scales: bool) -> Pattern | None:
    """Return the pattern of `values`, which keeps their mean.

    It `scales` only a level that is mostly positive. Where that is near 0, as in an outage, the
    values say nothing of the pattern.
    """
    left, telling, low = values, np.ones(values.size), _LEAST_FACTOR * np.abs(values).mean()
    for done in range(_ROUNDS):  # Once the pattern is out, a median keeps a step sharp.
        level = clock.level(left, by_median=done > 0)
        if scales:
            telling = 1.0 * (level > low)
            if telling.mean() < 0.5 or level.min() < -low:
                return None
        offsets = values / np.maximum(level, low) if scales else values - level
        counts = clock.table(telling)
        table = clock.table(offsets * telling) / np.where(counts > 0, counts, np.nan)
        medians = _column_medians(table)
        left = Pattern(medians[clock.phase], scales).taken_from(values)
        if np.isnan(left).mean() > 1 - _LEAST_FACTOR:
            return None

    spreads = _column_medians(np.abs(table - medians)) * len(table) / (len(table) - 1)
    spreads = ndimage.uniform_filter1d(spreads, -(-_SPREAD_VALUES // len(table)), mode="wrap")
    reach = _CLIP * np.maximum(spreads, np.median(spreads))
    tame = offsets.clip((medians - reach)[clock.phase], (medians + reach)[clock.phase])
    found = _from_other_cycles(clock.table(tame * telling), counts, clock, offsets)
    return Pattern(found / found.mean() if scales else found - found.mean(), scales)


def _column_medians(table: Floats) -> Floats:
    """Return the median of each column without its NaN, or 0 if it has nothing else."""
    ordered, counts = np.sort(table, axis=0), np.maximum(np.sum(~np.isnan(table), axis=0), 1)
    columns = np.arange(table.shape[1])
    return np.nan_to_num(ordered[(counts - 1) // 2, columns] + ordered[counts // 2, columns]) / 2


def _from_other_cycles(sums: Floats, counts: Floats, clock: Clock, offsets: Floats) -> Floats:
    """Return at each point the other turns' mean, smoothed as best predicts its `offsets`."""
    others = np.array([sums.sum(axis=0) - sums, counts.sum(axis=0) - counts])
    best, least, width = offsets, math.inf, 1
    while width == 1 or 2 * _SMOOTHING * width <= clock.phases:
        smooth = ndimage.uniform_filter1d(others, width, mode="wrap").reshape(2, -1)
        total, count = smooth[:, clock.cells]
        is_seen = count > 0.5 / width
        means = np.where(is_seen, total / np.where(is_seen, count, 1), offsets.mean())
        if (error := float(np.abs(offsets - means).mean())) >= least:
            break
        best, least, width = means, error, width * _SMOOTHING
    return best


def noise_by_phase(left: Floats, clock: Clock) -> Floats | None:
    """Return the noise's standard deviation at each point, up to a factor, unless it is even.

    `left` is the signal without its cycle, and may hold NaN.
    """
    sizes = np.abs(np.diff(left, append=np.nan))
    known = ~np.isnan(sizes)
    parts = min(clock.phases, _MOST_PARTS, max(int(known.sum()) // _PART_VALUES, 1))
    part = clock.phase * parts // clock.phases
    sizes = np.minimum(sizes[known], np.quantile(sizes[known], 0.99))  # A step is no noise.
    counts = np.bincount(part[known], minlength=parts)
    spreads = np.bincount(part[known], sizes, parts) / np.maximum(counts, 1)
    spreads = np.where(2 * counts < _PART_VALUES, spreads.max(), spreads)
    spreads = spreads.clip(spreads.max() * _LEAST_FACTOR**2)
    return spreads[part] / spreads.max() if spreads.max() > _EVEN * spreads.min() else None
