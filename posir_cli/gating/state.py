"""The state of one benchmark: its level now, against its baseline.

Both levels are regions of a fit by the local method. The baseline ends at a given point, and now
at the last, so all that is chosen is their lengths, and one K covers every choice.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.core.findings import Segment
from posir_cli.core.fit import Fit
from posir_cli.core.intervals import MinChange
from posir_cli.core.results import Verdict
from posir_cli.core.signals.line import Line
from posir_cli.methods.local.line.contrasts import SHORTEST_WINDOW
from posir_cli.methods.local.line.model import LEAST_LENGTH, LocalOnLine
from posir_cli.regions.intervals import places
from posir_cli.regions.intervals.changes import place_interval
from posir_cli.segmentation.stretch import best_split

_HALVINGS, _LARGEST_K = 50, 40.0

# Points. A longer baseline would narrow little, and would make an old, slow drift count for ever.
_LONGEST_BASELINE = 60
_YOUNGEST_BASELINE = 10  # A benchmark that is younger than the window has its first points for one.
_FAR_BEYOND = 2  # Times the history's farthest point. Heavy tails often pass it, and seldom so far.


def chance_beyond(k: float, spans: Sequence[float]) -> float:
    """Return the chance that any region's mean lies over `k` standard errors from its own.

    The regions that end at one point differ in length alone. Over the log of their length, their
    scores are an Ornstein-Uhlenbeck process, which crosses ± k at the rate k φ(k) (Siegmund 1985).
    `spans` has the longest length over the shortest, for each such point. As lengths are whole
    numbers, the true chance is smaller.
    """
    density = math.exp(-(k**2) / 2) / math.sqrt(2 * math.pi)
    return sum(math.erfc(k / math.sqrt(2)) + k * density * math.log(span) for span in spans)


@lru_cache(maxsize=1024)
def anchored_k(alpha: float, *spans: float) -> float:
    """Return the K at which `chance_beyond` is `alpha`.

    >>> round(anchored_k(0.05, 1), 2)
    1.96
    """
    low, high = 1.0, _LARGEST_K  # The chance falls from 1 on.
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if chance_beyond(middle, spans) > alpha else (low, middle)
    return high


@dataclass(frozen=True)
class _Levels:
    """Some regions, a row of `spans` each, with their `means` and the `halves` of their intervals.

    Indexing gives one of them, in the same form.
    """

    spans: Ints
    means: Floats
    halves: Floats

    def __getitem__(self, index: Any) -> "_Levels":
        return _Levels(self.spans[index], self.means[index], self.halves[index])


class State:
    """Judges the line of `fit`, whose baseline ends before the point `window`.

    A change counts if it surely exceeds `least`. `worse` is 1 if a rise is bad, and else -1.
    """

    def __init__(self, fit: Fit, window: int, least: MinChange, worse: int) -> None:
        assert isinstance(fit.signal, Line)
        assert isinstance(fit.noise, LocalOnLine)
        self.fit, self.line, self.least, self.worse = fit, fit.signal, least, worse
        self.profile = fit.noise.local.profile
        self.steps, n = self.profile.steps, self.line.n
        self.window = max(min(window, n - 1), min([_YOUNGEST_BASELINE, *self.steps[:1].tolist()]))
        self._sums = np.append(0, self.line.z.cumsum())
        self.k = anchored_k(fit.settings.alpha, _LONGEST_BASELINE, n - self.window)

        first = max(self._level_start(self.window), self.window - _LONGEST_BASELINE)
        last = max(first, self.window - LEAST_LENGTH)
        options = self._levels(np.arange(first, last + 1), self.window)
        self.baseline = options[options.halves.argmin()]  # So it stops short of a spike.
        (self._noise,) = self._levels(np.array([self.window - 1]), self.window).halves  # Of a run.
        self.recent = self._levels(np.arange(self.window, n), n)

    def verdict(self) -> Verdict:
        """Return the verdict, with no sample's name."""
        present = self.recent[max(self._level_start(self.line.n) - self.window, 0)]
        worse, better = (self._sure_level(present, way) for way in (self.worse, -self.worse))
        back = self._back_from(worse or better)
        if worse and not back:
            return self._blamed(self._told("regressed", worse), self.worse)
        if (far := self._far_out()) is not None:
            return self._at(self._told("suspect", far), *[int(far.spans[0])] * 3)
        if better and not back:
            return self._blamed(self._told("improved", better), -self.worse)
        return self._told("recovered" if worse or self._was_worse() else "steady", back or present)

    def last_spike(self) -> int | None:
        """Return the row of a run near the end that is far worse than a level which looks bad.

        So near the end and a step, it passes for a stretch of loud noise, and would hide the step.
        """
        newest = self.worse * self.line.raw[-LEAST_LENGTH:]
        level = float(np.median(newest))
        looks_bad = level - self.worse * self.baseline.means > self.least.at(self.baseline.means)
        if not (looks_bad and newest.max() - level > _FAR_BEYOND * self._noise):
            return None
        point = self.line.n - LEAST_LENGTH + int(newest.argmax())
        return int(self.line.rows_of_points(np.array([point]))[0])

    def _level_start(self, end: int) -> int:
        """Return where the level that runs up to `end` starts."""
        return int(self.steps[self.steps < end].max(initial=0))

    def _levels(self, starts: Ints, ends: Ints | int) -> _Levels:
        spans = np.column_stack(np.broadcast_arrays(starts, ends))
        lengths, line = spans[:, 1] - spans[:, 0], self.line
        means = line.centre + line.scale * np.diff(self._sums[spans])[:, 0] / lengths
        errors = self.fit.guarantee.errors.sigmas(spans[:, :, None]) / np.sqrt(lengths)
        return _Levels(spans, means, self.k * errors)

    def _excess(self, levels: _Levels, way: int) -> Floats:
        """Return by how much each of `levels` surely passes the least change, going this `way`."""
        edge = self.baseline.means + way * self.baseline.halves
        return way * (levels.means - edge) - levels.halves - self.least.at(edge)

    def _tamed(self, levels: _Levels) -> _Levels:
        """Return `levels` as the noise's copy of the line has them, with its outliers pulled in."""
        test, (starts, ends) = self.profile.test, levels.spans.T
        variances = test.windows.variances(starts, ends) * test.curve.of_sum(ends - starts)
        means = self.line.centre + self.line.scale * test.windows.means(starts, ends)
        return _Levels(levels.spans, means, self.k * self.line.scale * np.sqrt(variances))

    def _is_good(self, levels: _Levels, way: int) -> Bools:
        """Return which means pass the baseline, this `way`, by under the least change or noise."""
        reach = max(self.least.at(self.baseline.means), self._noise)
        return way * (levels.means - self.baseline.means) <= reach

    def _since_turn(self, way: int) -> int:
        """Return the last step that goes against this `way`, or else the start of the window."""
        bounds = np.concatenate([[0], self.steps, [self.line.n]])
        rises = np.diff(np.diff(self._sums[bounds]) / np.diff(bounds))
        return int(self.steps[way * rises < 0].max(initial=self.window))

    def _sure_level(self, present: _Levels, way: int) -> _Levels | None:
        """Return a stretch up to now that surely differs this `way`: `present`, or the surest."""
        starts, ends = self.recent.spans.T
        options = self.recent[
            (starts >= self._since_turn(way)) & (ends - starts >= SHORTEST_WINDOW)
        ]
        excess = self._excess(options, way)
        if not np.any(excess > 0):  # One spike must not hide a regression.
            options = self._tamed(options)
            excess = self._excess(options, way)
        if not np.any(excess > 0):
            return None
        is_present = (options.spans[:, 0] == present.spans[0]) & (excess > 0)
        return options[is_present.argmax() if is_present.any() else excess.argmax()]

    def _back_from(self, level: _Levels | None) -> _Levels | None:
        """Return the newest runs if they have surely left `level`, for that of the baseline."""
        if level is None:
            return None
        newest = self.recent[self.recent.spans[:, 0] > level.spans[0]]
        way = int(np.sign(level.means - self.baseline.means))
        is_back = (way * (level.means - newest.means) > newest.halves) & self._is_good(newest, way)
        return newest[is_back.argmax()] if is_back.any() else None

    def _far_out(self) -> _Levels | None:
        """Return the last run or two, if they are worse than the history makes plausible."""
        values, n = self.worse * self.line.raw, self.line.n
        end = n - SHORTEST_WINDOW + 1
        bounds = np.concatenate([[0], self.steps[self.steps < end], [end]])
        levels = np.diff(self._sums[bounds]) / np.diff(bounds)
        levels = self.worse * (self.line.centre + self.line.scale * levels)
        farthest = np.max(values[:end] - np.repeat(levels, np.diff(bounds)))
        limit = levels[-1] + _FAR_BEYOND * farthest
        limit = max(limit, self.worse * self.baseline.means + self.least.at(self.baseline.means))
        if values[-1] <= limit:
            return None
        return self._levels(np.array([end if values[end:].min() > limit else n - 1]), n)[0]

    def _was_worse(self) -> bool:
        """Return whether a level within the window was surely worse, by the fit's own K."""
        bounds = np.append(self.window, self.steps[self.steps > self.window])
        if bounds.size < 2:
            return False
        levels = self._levels(bounds[:-1], bounds[1:])
        halves = self.fit.guarantee.half_widths(levels.spans[:, :, None])
        return bool(np.any(self._excess(replace(levels, halves=halves), self.worse) > 0))

    def _told(self, verdict: str, now: _Levels) -> Verdict:
        before, after = self._segment(self.baseline, "baseline"), self._segment(now, "now")
        if after.n < SHORTEST_WINDOW:
            after = replace(after, lower=None, upper=None, reason="too_short")
        told = Verdict("", verdict, baseline=before.mean, now=after.mean, levels=(before, after))
        if not self.baseline.means:
            return told
        told = replace(
            told, relative_size=float((now.means - self.baseline.means) / abs(self.baseline.means))
        )
        bases = self.baseline.means + np.array([-1, 1]) * self.baseline.halves
        if after.lower is None or bases.prod() <= 0:
            return told
        shares = (np.array([[after.lower], [after.upper]]) - bases) / np.abs(bases)
        return replace(told, relative_lower=float(shares.min()), relative_upper=float(shares.max()))

    def _segment(self, level: _Levels, name: str) -> Segment:
        (place,), mean = places.of_points(self.line, level.spans[None]), float(level.means)
        limits: Any = {"lower": mean - float(level.halves), "upper": mean + float(level.halves)}
        return Segment(
            n=int(np.diff(level.spans)[0]), mean=mean, name=name, k=self.k, **place, **limits
        )

    def _around_change(self, way: int) -> tuple[int, int]:
        """Return the span from the last good level up to the first step back, if there is one."""
        first = int(self.baseline.spans[0])
        bounds = np.concatenate([[first], self.steps[self.steps >= self.window], [self.line.n]])
        levels = self._levels(bounds[:-1], bounds[1:])
        good = int(np.flatnonzero(self._is_good(levels, way)).max(initial=0))
        turns = np.flatnonzero(way * np.diff(levels.means[good:]) < 0)
        return int(bounds[good]), int(bounds[good + turns[0] + 1] if turns.size else self.line.n)

    def _blamed(self, told: Verdict, way: int) -> Verdict:
        """Return `told` with the place of its change. A creep's last good run lies far back."""
        test, first, stop = self.profile.test, *self._around_change(way)
        values = test.windows.values[first:stop]
        split = best_split(values)
        variance = float(self.profile.of_copy.at(np.array([first + split]))[0])
        ends = place_interval(
            values, split, variance, self.fit.settings.alpha, None, test.curve.of_sum
        )
        earliest, latest = np.add(ends, first).tolist()
        stops = np.arange(first + 1, earliest + 1)
        before = self._levels(np.maximum(stops - LEAST_LENGTH, first), stops)
        good = stops[way * (before.means - self.baseline.means) <= before.halves]
        return self._at(told, first + split, int(good.max(initial=first + 1)), latest)

    def _at(self, told: Verdict, likeliest: int, earliest: int, latest: int) -> Verdict:
        """Return `told` with the commits at which its change may start. Those count points."""
        rows = self.line.rows_of_points(np.array([likeliest, earliest - 1, latest])).tolist()
        commit, good, last = map(self.line.positions.label, rows) if self.line.positions else rows
        return replace(told, commit=commit, last_good=good, commit_latest=last)
