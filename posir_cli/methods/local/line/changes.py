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
from posir_cli.core.min_change import MinChange
from posir_cli.methods.local.line.contrast_null import contrast_null
from posir_cli.methods.local.line.contrasts import Contrasts
from posir_cli.methods.local.line.estimates import LocalNoise
from posir_cli.methods.local.line.events import recent_change
from posir_cli.methods.local.line.steps import StepTest
from posir_cli.regions.intervals.changes.found import Found
from posir_cli.regions.intervals.changes.place import place_interval, ramp_reach

_JOINED = Notice(
    "joined_steps",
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
