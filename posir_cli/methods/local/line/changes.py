"""Changes under the local method: steps between two adjacent windows whose means surely differ.

The intervals of all contrasts cover their targets at once. So the mean changes within any pair of
windows whose interval excludes 0, and the pair may be chosen freely: the shortest for the stretch,
the strongest for the place, and the one with the narrowest interval for the size.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.intervals import MinChange
from posir_cli.methods.local.line.contrasts import Contrasts, StepTest, contrast_null
from posir_cli.methods.local.line.estimates import LocalNoise
from posir_cli.methods.local.line.events import recent_change
from posir_cli.regions.intervals.changes import Found, place_interval, ramp_reach
from posir_cli.regions.intervals.scales import searched_lengths

_JOINED = Notice(
    "trend",
    "Some steps are too small for --min-change alone, and count together. Such a change is not "
    "abrupt: its place spans the steps, and its size is between averages over them. Without "
    "--min-change, each is reported by itself.",
)


def by_contrasts(
    noise: LocalNoise, alpha: float, least_length: int, min_change: MinChange
) -> tuple[list[Found], list[Notice]]:
    """Return the changes that are surely larger than `min_change`, and the warning of a recent one.

    A window has at least `least_length` points.
    """
    line, profile = noise.line, noise.profile
    if not profile.candidates.size:
        return [], recent_change(line, profile, profile.candidates, min_change)
    test = profile.test_with(least_length)
    null = contrast_null(line.n)
    q = null.k(alpha)
    steps = test.significant(profile.candidates, q)
    warnings = recent_change(line, profile, steps, min_change)
    if not steps.size:
        return [], warnings

    def strength(contrasts: Contrasts) -> Floats:
        return contrasts.statistics(min_change.standardised(line, contrasts.before))

    small = steps  # Those that are joined to a neighbour, in the end.
    steps = _joined(test, steps, q, strength) if min_change else steps
    small = np.setdiff1d(small, steps)
    every = test.contrasts(steps)
    passing = every[strength(every) > q]
    shortest = passing.best_by(passing.starts - passing.ends)
    strongest = passing.best_by(passing.statistics())
    raw = replace(test, windows=noise.windows, shortest=1)
    sized = _narrowest(raw, steps, passing, q, strength)

    sides = (strongest.starts, strongest.splits), (strongest.splits, strongest.ends)
    point_variances = np.maximum(*(test.windows.variances(a, b) * (b - a) for a, b in sides))
    statistics, size_statistics = strength(shortest), strength(sized)
    found, has_joined = [], False
    for i, split in enumerate(strongest.splits.tolist()):
        start = int(strongest.starts[i])
        around = test.windows.values[start : strongest.ends[i]]
        lower, upper = place_interval(
            around, split - start, point_variances[i], alpha, dependence=test.curve.of_sum
        )
        reach = ramp_reach(around, split - start, point_variances[i], alpha, test.curve.of_sum)
        lower, upper = min(start + lower, split - reach), max(start + upper, split + reach)
        joined = small[(sized.starts[i] < small) & (small < sized.ends[i])].tolist()
        has_joined |= bool(joined)
        found.append(
            Found(
                split=split,
                place=(min([lower, *joined]), max([upper, *joined])),
                stretch=(int(shortest.starts[i]), int(shortest.ends[i])),
                statistic=float(statistics[i]),
                before=line.centre + line.scale * float(sized.before[i]),
                after=line.centre + line.scale * float(sized.after[i]),
                half_width=line.scale * float(sized.half_widths(q)[i]),
                size_statistic=float(size_statistics[i]),
                null=null,
            )
        )
    return found, warnings + [_JOINED] * has_joined


def _joined(test: StepTest, steps: Ints, q: float, strength: Callable[[Contrasts], Floats]) -> Ints:
    """Return `steps`, with fewer and larger ones where those of a drift are too small to count.

    Of two neighbours that go the same way and both lack the `strength`, the weaker goes.
    """
    while True:
        every = test.contrasts(steps)
        best, directions = every.best_by(every.statistics()), np.zeros(steps.size)
        directions[best.owners] = np.sign(best.sizes)
        directions[every.owners[strength(every) > q]] = 0
        ranks = np.zeros(steps.size)
        ranks[best.owners] = best.statistics()
        groups = test.edges.searchsorted(steps)
        are_one = (directions[1:] * directions[:-1] > 0) & (groups[1:] == groups[:-1])
        if not are_one.any():
            return steps
        firsts = np.flatnonzero(are_one)
        weaker = np.unique(firsts + (ranks[firsts + 1] < ranks[firsts]))
        steps = np.delete(steps, weaker[np.diff(weaker, prepend=-2) > 1])  # Never two in a row.


def _narrowest(
    raw: StepTest,
    steps: Ints,
    passing: Contrasts,
    q: float,
    strength: Callable[[Contrasts], Floats],
) -> Contrasts:
    """Return the narrowest contrast that shows each step of `passing`, in its direction.

    It is one of the `raw` values. Only if outliers spoil all of those is it one of `passing`, in
    which they are winsorised.
    """
    winsorised = passing.best_by(-passing.half_widths(q))
    directions = np.zeros(steps.size)
    directions[winsorised.owners] = np.sign(passing.best_by(passing.statistics()).sizes)
    every = raw.contrasts(steps)
    every = every[directions[every.owners] != 0]
    shows = (strength(every) > q) & (np.sign(every.sizes) == directions[every.owners])
    best = every.best_by(np.where(shows, -every.half_widths(q), -np.inf))
    return best.where(np.isin(best.owners, every.owners[shows]), winsorised)


# Of α. The intervals spend most of α, so the contrasts get little. That widens them by a tenth.
_CONTRAST_SHARE = 0.2
_CHUNK = 32  # Breakpoints tested at once, so that their pairs of regions stay in cache.


class NearestRegions:
    """Tests a breakpoint on the regions that show it best, so that a far outlier cannot hide it.

    All intervals hold at once, so any region that ends at the breakpoint may be compared with any
    that starts there: that is the paper's overlap test. But a slow wave widens both intervals,
    though it cancels in their difference. So their contrast is tested too, except under the
    paper's K, where every verdict follows from the intervals, as T_δ does.
    """

    def __init__(self, guarantee: Guarantee, noise: LocalNoise) -> None:
        self.guarantee, self.noise = guarantee, noise
        self.lengths = searched_lengths(guarantee.eligible.lengths[0], noise.line.n)

    def statistics(self, triples: Ints, min_change: MinChange) -> Floats:
        """Return the largest q at which two such regions surely differ by over `min_change`.

        They lie within two eligible segments. A row of `triples` holds their three ends.
        """
        statistics = np.empty(len(triples))
        for start in range(0, len(triples), _CHUNK):
            some = triples[start : start + _CHUNK]
            found = self.by_overlap(some, min_change)
            if self.guarantee.eligible.multiscale:
                found = np.maximum(found, self._by_contrast(some, min_change))
            statistics[start : start + _CHUNK] = found
        return statistics

    def by_overlap(self, triples: Ints, min_change: MinChange) -> Floats:
        """Return the `statistics` of the overlap test alone."""
        firsts, splits, lasts = triples.T[:, :, None]
        longest = max((splits - firsts).max(), (lasts - splits).max())
        lengths = np.append(self.lengths[self.lengths < longest], longest)
        # By side, breakpoint and length. A region that would leave its segment is all of it.
        starts = np.maximum(splits - lengths, firsts), splits.repeat(lengths.size, axis=1)
        spans = np.array([starts, (starts[1], np.minimum(splits + lengths, lasts))]).reshape(2, -1)
        means: Floats = self.noise.windows.means(*spans) * self.noise.line.scale
        margins = self.guarantee.margins(spans.T[:, :, None])

        # Each region on the left is set against each on the right.
        on_left, on_right = np.arange(means.size).reshape(2, len(triples), -1)
        left, right = on_left[:, :, None], on_right[:, None, :]
        least = min_change.at(self.noise.line.centre + means[left])
        gaps = np.maximum(np.abs(means[left] - means[right]) - least, 0)
        return (margins[left] + margins[right]).statistic(gaps).max(axis=(1, 2))

    def _by_contrast(self, triples: Ints, min_change: MinChange) -> Floats:
        """Return the q of the intervals that has the p-value of each strongest contrast."""
        line, test = self.noise.line, self.noise.profile.test
        contrasts, strongest = test.contrasts_within(triples), np.full(len(triples), -np.inf)
        gaps = min_change.standardised(line, contrasts.before)
        np.maximum.at(strongest, contrasts.owners, contrasts.statistics(gaps))
        p_values = contrast_null(line.n).p(strongest) / _CONTRAST_SHARE
        return np.array([self.guarantee.null.k(p) if p < 1 else -np.inf for p in p_values.tolist()])
