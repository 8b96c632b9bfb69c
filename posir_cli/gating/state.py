"""The state of one benchmark: its level now, against its baseline, by medians and ranks.

Benchmarks have spikes and several modes, which suit no mean. So this takes the ranks of logarithms.

1. *Now* is any stretch of 3 to 60 runs up to the newest, within --last. A *baseline* is the 60 or
   the 10 runs before it, or before --last runs ago. The first kind sees a speed-up that is lost
   again, and the second a creep.
2. Each pair gets the exact rank-sum test that now lies over the baseline plus a margin. That is
   --min-change, and for slow noise 1.75 s √ρ, or 3 s √ρ over the short baseline. s is a robust
   spread, and ρ the rank correlation of neighbours, less 1 / √runs.
3. The level is α over the number of benchmarks, and over the 500 tests that a year of looks is
   worth. The median of the last three runs must pass the margin too. Three runs that lie twice as
   far out as any before fail in any suite. A newest run that is plainly back passes at once.
4. The range to bisect holds each place within Siegmund's (1988) limit of the likeliest. The noise
   is Student's t₃, and a run's say is capped by how often runs stray to the other level.
5. The change is Hodges and Lehmann's estimate. Its interval is that of the rank test, and s √ρ
   more. Where runs have two modes, it may be far from the step between the medians.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.gating.ranks import LONGEST, centred_ranks, median, most_inversions, shift_of

LEAST_RUNS = 3  # Of a level. One or two runs may be spikes.
# The runs in a baseline, and its margin in standard deviations of the slow noise, which ranks would
# take for a change. The short one sees a speed-up that is lost again, but lies on a wave itself.
_BASELINES = {LONGEST: 1.75, 10: 3.0}
YOUNGEST_BASELINE = 10  # A benchmark that is younger than the window has its first runs for one.
# A gate looks after every commit. A year of looks is worth about so many independent tests.
_TESTS_A_YEAR = 500
_SLOW_LAGS = (4, 6, 8)  # Runs this far apart differ by their slow noise too.
_FAR_BEYOND = 2  # Times the history's farthest run. Heavy tails often pass it, and seldom so far.
_MOST_SUSPECTS = 8  # Runs. So many are enough for the ranks, in any suite.
_SIEGMUND = 3.68  # His limit for the log likelihood of a place, at 95%.
_PLAIN_STEP = 7.0  # Squared standard errors that part two levels. Three runs can reach 7.8.
_MEDIAN_SIZE = 0.6745  # Of a standard normal value.


def _spread(deviations: Floats) -> float:
    """Return the standard deviation that the median size of `deviations` suggests."""
    return median(np.abs(deviations)) / _MEDIAN_SIZE if deviations.size else 0.0


class Finding(NamedTuple):
    """A `verdict` on the runs of `now`, set against those of the `baseline`.

    A change has `places`: its likeliest first run, and the earliest and the latest.
    """

    verdict: str
    baseline: slice
    now: slice
    places: tuple[int, int, int] | None = None


@dataclass(frozen=True)
class Runs:
    """The `values` of a benchmark, oldest first, on a scale where higher is worse.

    A regression may start at the run `window`, or later. A loss counts if it is surely over
    `least`. `alpha` is the benchmark's share of the error.
    """

    values: Floats
    window: int
    least: float
    alpha: float

    def finding(self) -> Finding:
        """Return the verdict, with the runs that it rests on."""
        n, mirrored = self.values.size, replace(self, values=-self.values)
        worse = self._regression()
        if worse and worse.now.start < self.window:
            return self._finding_from(worse.now.start)
        if worse and not self._is_back(worse):
            return worse
        baseline = self._level(self.window)
        if (suspects := self._suspects()) >= LEAST_RUNS:  # Too few for the ranks of a large suite.
            return self._blamed(self._level(n - suspects), n - suspects)
        if suspects:
            return Finding("suspect", baseline, slice(n - suspects, n), (n - suspects,) * 3)
        now = self._level(n, self.window)
        was_worse = bool(worse) or self._was_worse(now.start)
        for back in 1, 2:  # So few runs are no level, but they may show a fix.
            before = replace(self, values=self.values[: n - back + 1])
            if (worse := before._regression()) and before._is_back(worse):
                return Finding("recovered", worse.baseline, slice(n - back, n))
        better = mirrored._regression(since_window=was_worse)
        if better and better.now.start < self.window:
            return self._finding_from(better.now.start)
        if better and not mirrored._is_back(better):
            return better._replace(verdict="improved")
        if self.shift(baseline, now)[2] > 2 * self.least:
            return Finding("inconclusive", baseline, now)
        return Finding("recovered" if was_worse else "steady", baseline, now)

    def _finding_from(self, start: int) -> Finding:
        """Return the `finding` since a change at `start`, which is old enough to be accepted."""
        values = self.values[start:]
        window = max(self.window - start, min(YOUNGEST_BASELINE, values.size // 2))
        verdict, baseline, now, places = replace(self, values=values, window=window).finding()
        baseline, now = (slice(one.start + start, one.stop + start) for one in (baseline, now))
        if places is not None:
            places = places[0] + start, places[1] + start, places[2] + start
        return Finding(verdict, baseline, now, places)

    def shift(self, baseline: slice, now: slice) -> tuple[float, float, float]:
        """Return by how much `now` is worse than the `baseline`, and the limits of that."""
        size, lower, upper = shift_of(self.values[baseline], self.values[now], self.alpha / 2)
        return size, lower - self._slow, upper + self._slow

    @cached_property
    def _slow(self) -> float:
        """The deviation of the slow noise, by the neighbours' rank correlation beyond chance."""
        older = self.values[: max(self.window, LONGEST)][-LONGEST:]  # A young one needs them all.
        ranks = centred_ranks(older)
        correlation = float(ranks[1:] @ ranks[:-1]) / max(float(ranks @ ranks), 1)
        correlation -= older.size**-0.5
        # The differences of distant runs show all of the noise, and hardly a step.
        far = np.concatenate([older[lag:] - older[:-lag] for lag in _SLOW_LAGS])
        return _spread(far) * math.sqrt(max(correlation, 0) / 2)

    def _regression(self, since_window: bool = False) -> Finding | None:
        """Return the surest stretch up to now that lies over a baseline by its margin, if any.

        A baseline ends at the `window` or, unless it must be `since_window`, just before now.
        """
        values, n = self.values, self.values.size
        newest, oldest = median(values[-LEAST_RUNS:]), max(self.window - LONGEST, 0)
        starts = np.arange(max(self.window, n - LONGEST), n - LEAST_RUNS + 1)
        options = []
        for longest, slow in _BASELINES.items():
            margin = self.least + slow * self._slow
            if not starts.size or newest - values[oldest:].min() <= margin:
                continue
            # By start of now, and by run: the inversions with all runs before that one.
            inverted = values[starts[0] :, None] - values[oldest:] <= margin
            counts = np.pad(inverted[::-1].cumsum(axis=0)[::-1].cumsum(axis=1), ((0, 0), (1, 0)))
            rows, runs = starts - starts[0], n - starts
            for ends in [np.full_like(starts, self.window), starts][: 2 - since_window]:
                sizes = np.minimum(ends, longest)
                own = counts[rows, ends - oldest] - counts[rows, ends - sizes - oldest]
                for i in np.flatnonzero(2 * own < sizes * runs).tolist():
                    size, end, count = int(sizes[i]), int(ends[i]), int(runs[i])
                    is_sure = own[i] <= most_inversions(size, self.alpha / _TESTS_A_YEAR)[count]
                    if is_sure and newest > median(values[end - size : end]) + margin:
                        spread = math.sqrt(size * count * (size + count + 1))
                        score = (size * count / 2 - own[i]) / spread
                        options.append((score, n - count, end - size, end))
        if not options:
            return None
        _, start, first, end = max(options)
        return self._blamed(slice(first, end), start)

    def _blamed(self, baseline: slice, start: int) -> Finding:
        """Return the regression of the runs from about `start` on, with its places."""
        values, first = self.values, baseline.start
        old = median(values[baseline])
        new = min(median(values[start:]), median(values[-LEAST_RUNS:]))
        gains = self._gains(first, start, old, new)
        likeliest = first + 1 + int(gains[1:].argmax())
        plausible = first + 1 + np.flatnonzero(gains[1:] >= gains[1:].max() - _SIEGMUND)
        earliest, raised = int(plausible[0]), old + _spread(values[baseline] - old)
        while earliest - LEAST_RUNS > first and values[:earliest][-LEAST_RUNS:].min() > raised:
            earliest -= 1  # A creep began before any step would.
        places = likeliest, earliest, int(plausible[-1])
        if likeliest < self.window:
            return Finding("regressed", baseline, slice(likeliest, values.size), places)
        baseline = slice(first, min(baseline.stop, earliest))
        return Finding("regressed", baseline, self._level(values.size, likeliest), places)

    def _gains(self, first: int, split: int, old: float, new: float) -> Floats:
        """Return the log likelihood of a step from `old` to `new` at each run from `first` on.

        The noise is Student's t₃. A run's say is capped by how seldom runs stray across.
        """
        values = self.values[first:]
        before, after = values[: split - first], values[split - first :]
        size, middle = new - old, (old + new) / 2
        spread = max(_spread(before - old), _spread(np.diff(before)) / 2**0.5, size * 1e-3)
        between = values.clip(old, new)
        from_old, from_new = (np.log(3 + ((between - one) / spread) ** 2) for one in (old, new))
        strays = np.sum(after < middle), np.sum(before > middle)
        low, high = np.log((values.size + 2) / np.add(strays, 1))
        return (2 * (from_old - from_new)).clip(-low, high)[::-1].cumsum()[::-1]

    def _level(self, end: int, start: int = 0) -> slice:
        """Return the runs up to `end`, since the last plain step after `start`."""
        start = max(start, end - LONGEST)
        while (own := self.values[start:end]).size >= 2 * LEAST_RUNS:
            # The square of the rank-sum statistic at each split, in its standard errors.
            ranks = centred_ranks(own)
            splits = np.arange(LEAST_RUNS, own.size - LEAST_RUNS + 1)
            variances = splits * (own.size - splits) * (own.size + 1) / 3
            scores = ranks.cumsum()[splits - 1] ** 2 / variances
            split = int(splits[scores.argmax()])
            size = abs(median(own[split:]) - median(own[:split]))
            if scores.max() < _PLAIN_STEP or size <= self.least + self._slow:
                break
            start += split
        return slice(start, end)

    def _is_back(self, change: Finding) -> bool:
        """Return whether the newest run has plainly left the level of `change` for the baseline."""
        assert change.places is not None
        before, since = self.values[change.baseline], self.values[change.places[0] : -1]

        def reach(level: Floats) -> float:
            return max(self.least, 2 * _spread(level - median(level)))

        is_good = self.values[-1] <= median(before) + reach(before)
        return bool(is_good and since.size and self.values[-1] < since.min() - reach(since))

    def _suspects(self) -> int:
        """Return how many of the newest runs are far worse than any before them, or 0."""
        values, n = self.values, self.values.size
        for count in range(min(_MOST_SUSPECTS, n - self.window), 0, -1):
            if values[-count:].min() - values[-count - 1] > self.least:
                before = values[max(n - count - 2 * LONGEST, 0) : -count]
                old = median(before)
                if values[-count:].min() > old + max(
                    self.least, _FAR_BEYOND * (before.max() - old)
                ):
                    return count
        return 0

    def _was_worse(self, end: int) -> bool:
        """Return whether the runs before `end` had regressed."""
        earlier = replace(self, values=self.values[:end])
        return end - self.window >= LEAST_RUNS and earlier._regression() is not None
