"""Contrasts: the difference between the means of two adjacent windows, set against its noise.

In turn: the pairs of windows, the null distribution of their largest contrast less its penalty,
the contrasts themselves, and the test by which candidates become steps.
"""

import json
import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.methods.local.line.variance import AllanCurve, Windows
from posir_cli.nulls.distributions import InterpolatedNull, continued, log_normal_tail, normal_score
from posir_cli.numerics.values import are_among, union_of, with_neighbours
from posir_cli.segmentation.stretch import best_split

SHORTEST_WINDOW = 3  # Points. One or two that stand out are outliers.
LONGEST_BURST = 4  # So many that return to their level may be a burst of outliers too.
MOST_RATIO = 4  # Of the two sides. A longer one could narrow the interval by a tenth at most.
_EVERY_LENGTH_TO = 6  # From here on, each length is √2 times the last.


@lru_cache(maxsize=64)
def window_lengths(most: int) -> Ints:
    """Return the lengths that a window may have, up to `most`.

    >>> window_lengths(40).tolist()
    [3, 4, 5, 6, 8, 11, 16, 23, 32]
    """
    geometric = np.round(2 ** (np.arange(2 * math.log2(most) + 1) / 2)).astype(np.int64)
    lengths = np.union1d(np.arange(_EVERY_LENGTH_TO), geometric)
    return lengths[(lengths >= SHORTEST_WINDOW) & (lengths <= most)]


@lru_cache(maxsize=64)
def window_pairs(n: int) -> Ints:
    """Return a row for each pair that fits in `n` points: the left length, and the right."""
    left, right = np.meshgrid(window_lengths(n), window_lengths(n), indexing="ij")
    is_even = np.maximum(left, right) <= MOST_RATIO * np.minimum(left, right)
    return np.stack([left, right], axis=-1)[is_even & (left + right <= n)]


_ORIGIN = -2.0  # Below every simulated quantile.
_STEPS_PER_DOUBLING = 8  # Of n, which is rounded up to them. q moves by under 0.03 in a step.


@cache
def _bundled() -> dict[str, Any]:
    """Return the table of `experiments.contrasts`."""
    path = Path(__file__).with_name("contrast_null.json")
    return json.loads(path.read_text(encoding="utf-8"))


@cache
def _null_at(log_n: float) -> InterpolatedNull:
    table, n = _bundled(), math.ceil(2**log_n)
    q = np.array([np.interp(log_n, np.log2(table["n"]), one) for one in np.transpose(table["q"])])
    lengths = window_lengths(n)

    def log_rate(above_origin: Floats) -> Floats:
        """A threshold b is passed in about b⁴ n / L separate places by windows of L points."""
        b = above_origin[:, None] + _ORIGIN + np.sqrt(2 + 2 * np.log(n / lengths))
        places = np.minimum(b**4 / lengths, 1) * n
        return np.logaddexp.reduce(np.log(places) + log_normal_tail(b.ravel()).reshape(b.shape), 1)

    z = np.array([normal_score(alpha) for alpha in table["alphas"]])
    z, above_origin = continued(z, q - _ORIGIN, log_rate)
    return InterpolatedNull(z, above_origin + _ORIGIN, origin=_ORIGIN)


@lru_cache(maxsize=256)
def contrast_null(n: int) -> InterpolatedNull:
    """Return the null distribution on `n` points, over all `window_pairs` at every place."""
    steps = math.ceil(math.log2(max(n, 2 * SHORTEST_WINDOW)) * _STEPS_PER_DOUBLING)
    return _null_at(steps / _STEPS_PER_DOUBLING)


@dataclass(frozen=True)
class Contrasts:
    """Pairs of windows around some splits of a line. There is an entry per pair.

    `owners` numbers the split of each, in rising order. The windows run from `starts` to `splits`
    and on to `ends`, and have the means `before` and `after`. The interval of their difference
    has the half-width (q + `penalties`) · `errors`.
    """

    owners: Ints
    starts: Ints
    splits: Ints
    ends: Ints
    before: Floats
    after: Floats
    errors: Floats
    penalties: Floats

    @property
    def sizes(self) -> Floats:
        return self.after - self.before

    def statistics(self, gap: Floats | float = 0.0) -> Floats:
        """Return the q at which each interval just reaches to `gap` from 0."""
        return np.maximum(np.abs(self.sizes) - gap, 0) / self.errors - self.penalties

    def half_widths(self, q: float) -> Floats:
        """Return the half-width of each interval at the quantile `q`."""
        return (q + self.penalties) * self.errors

    def __getitem__(self, chosen: Ints | Bools) -> "Contrasts":
        return Contrasts(*(column[chosen] for column in vars(self).values()))

    def where(self, keep: Bools, others: "Contrasts") -> "Contrasts":
        """Return these where `keep` is true, and `others` elsewhere."""
        columns = zip(vars(self).values(), vars(others).values(), strict=True)
        return Contrasts(*(np.where(keep, *pair) for pair in columns))

    def best_by(self, scores: Floats | Ints) -> "Contrasts":
        """Return the pair with the largest of `scores`, for each split that has a pair."""
        order = np.lexsort((-scores, self.owners))
        return self[order[np.diff(self.owners, prepend=-1) > 0]]


_UNTESTABLE = -100.0  # The strength of a split with no room for a window. No statistic is so low.


@dataclass(frozen=True)
class StepTest:
    """Tests splits of a line, in groups that end at `edges`, by `windows` of `shortest` points."""

    windows: Windows
    curve: AllanCurve
    edges: Ints
    shortest: int

    def contrasts(self, splits: Ints) -> Contrasts:
        """Return all contrasts at `splits`. No window reaches past the next split."""
        return self.contrasts_within(with_neighbours(splits, self.edges))

    def significant(self, candidates: Ints, q: float) -> Ints:
        """Return the steps: the `candidates` that are `surviving`, each at its best place."""
        if not candidates.size:
            return candidates
        survivors = self.surviving(candidates, q)
        moved = self._relocated(survivors)
        return survivors if np.array_equal(moved, survivors) else self.surviving(moved, q)

    def surviving(self, splits: Ints, q: float, slack: float = 0.0) -> Ints:
        """Return those of `splits` that have a contrast beyond `q`, by backward elimination.

        A split goes only if it is weaker than its neighbours, which then get longer windows. A
        contrast of short windows may fall short of `q` by the `slack`.
        """
        strengths, is_stale = np.empty(splits.size), np.ones(splits.size, bool)
        while is_stale.any():
            triples = with_neighbours(splits, self.edges)
            strengths[is_stale] = self._strengths(triples[is_stale], slack)
            if strengths.min() > q:
                break
            weak = np.concatenate([[np.inf], np.where(strengths > q, np.inf, strengths), [np.inf]])
            goes = (weak[1:-1] < weak[:-2]) & (weak[1:-1] <= weak[2:])
            is_stale = np.convolve(goes, [1, 0, 1])[1:-1] > 0
            splits, strengths, is_stale = splits[~goes], strengths[~goes], is_stale[~goes]
        return splits

    def completed(self, steps: Ints, candidates: Ints, q: float) -> Ints:
        """Return `steps`, and the `candidates` that stand out for lying so near one of them.

        Beside a step there are few places to choose among, so the penalty is that of a short
        signal. That finds the fainter end of an event. It voids the guarantee of a change.
        """
        rest = candidates[~are_among(candidates, steps)]
        while steps.size and rest.size:
            bounds = union_of(self.edges, steps)
            segment = np.searchsorted(bounds, rest, side="right")
            firsts, lasts = bounds[segment - 1], bounds[segment]
            near = np.minimum(
                np.where(are_among(firsts, steps), rest - firsts, self.edges[-1]),
                np.where(are_among(lasts, steps), lasts - rest, self.edges[-1]),
            )
            triples = np.column_stack([firsts, rest, lasts])
            strongest, statistics = self.strongest(triples, 2 * near), np.full(rest.size, -np.inf)
            statistics[strongest.owners] = strongest.statistics()
            passing = np.flatnonzero(statistics > q)
            ranked = passing[np.lexsort((-statistics[passing], segment[passing]))]
            best = ranked[np.diff(segment[ranked], prepend=-1) > 0]  # One in each segment.
            steps = union_of(steps, rest[best])
            # In a segment that gained no step, the same tests would fail again.
            is_open = are_among(segment, segment[best])
            is_open[best] = False
            rest = rest[is_open]
        return steps

    def contrasts_within(self, triples: Ints) -> Contrasts:
        """Return all contrasts at some splits.

        `triples` has a row per split: the point at which its left window may start, the split, and
        the point at which its right window must end.
        """
        return self._measured(triples, None, 0.0, only_strongest=False)

    def strongest(
        self, triples: Ints, margins: Ints | None = None, slack: float = 0.0
    ) -> Contrasts:
        """Return of `contrasts_within` the one with the largest statistic at each split.

        With `margins`, a penalty is that of a line which is only so much longer than the windows.
        That of short windows is lowered by the `slack`.
        """
        return self._measured(triples, margins, slack, only_strongest=True)

    def _measured(
        self, triples: Ints, margins: Ints | None, slack: float, only_strongest: bool
    ) -> Contrasts:
        from posir_cli.methods.local.line.kernels import contrasts_at

        n, count, room = self.windows.values.size, len(triples), -1
        margins = np.full(count, n) if margins is None else margins
        # If `shortest` serves only to keep bursts out, a window that fills its room may have fewer:
        # winsorising has taken out the short levels that return, and left those that lead on.
        filling = 0 if self.shortest <= LONGEST_BURST + 1 else self.shortest
        windows = self.shortest, filling, window_pairs(n), self._factors
        arguments = self.windows.for_kernels, triples, *windows, margins, slack, only_strongest
        while room < count:  # The first try has room for one at each split, and counts them all.
            room, places, measures = count, np.empty((4, count), np.int64), np.empty((4, count))
            count = contrasts_at(*arguments, places, measures)
        return Contrasts(*places[:, :count], *measures[:, :count])

    @cached_property
    def _factors(self) -> Floats:
        return self.curve.of_contrast(*window_pairs(self.windows.values.size).T)

    def _strengths(self, triples: Ints, slack: float) -> Floats:
        """Return each split's largest statistic. Those that have none rank by their jump."""
        strongest = self.strongest(triples, slack=slack)
        if strongest.owners.size == len(triples):
            return strongest.statistics()
        firsts, splits, lasts = triples.T
        jumps = np.abs(self.windows.means(splits, lasts) - self.windows.means(firsts, splits))
        strengths = _UNTESTABLE + jumps / (jumps + self.windows.unit)
        strengths[strongest.owners] = strongest.statistics()
        return strengths

    def _relocated(self, splits: Ints) -> Ints:
        """Return `splits`, each moved to the least-squares place within its strongest windows."""
        if not splits.size:
            return splits
        strongest, values = self.strongest(with_neighbours(splits, self.edges)), self.windows.values
        spans = zip(strongest.starts.tolist(), strongest.ends.tolist(), strict=True)
        places = [a + best_split(values[a:b], None, SHORTEST_WINDOW) for a, b in spans]
        return union_of(np.array(places, np.int64))
