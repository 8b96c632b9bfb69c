"""Changes from the intervals of regions alone, for the methods with one σ.

If a stretch holds two regions with disjoint intervals, the mean is not constant on it, unless an
interval misses. So every stretch holds a true change, at no further α.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.min_change import MinChange
from posir_cli.core.noise.clipping import LEAST_RUN, clipped
from posir_cli.core.signals.line import Line
from posir_cli.core.standard_errors import standardised_sigma
from posir_cli.numerics.values import union_of, with_neighbours
from posir_cli.regions.intervals.changes.found import Found
from posir_cli.regions.intervals.changes.place import place_interval
from posir_cli.regions.intervals.errors import LineErrors
from posir_cli.segmentation.split import split_gains


def _split(values: Floats, weights: Floats | None, breakpoints: Ints) -> int:
    """Return the least-squares split of a stretch: one of `breakpoints`, if it holds any."""
    splits = breakpoints[(breakpoints > 0) & (breakpoints < values.size)]
    splits = splits if splits.size else np.arange(1, values.size)
    return int(splits[np.argmax(split_gains(values, weights)[splits - 1])])


def by_stretches(
    line: Line,
    guarantee: Guarantee[LineErrors],
    min_change: MinChange,
    breakpoints: Ints,
    dependence: Callable[[Ints], Floats] | None = None,
) -> list[Found]:
    """Return a change for each interval of significance, with intervals over `min_change` apart.

    Its sides end at the next change, or the next of the automatic `breakpoints`. If the noise is
    dependent, `dependence` widens the interval for the place.
    """
    search = partial(guarantee.errors.intervals_of_significance, guarantee.q)
    stretches, statistics = search(min_change.size)
    if not stretches.size:
        return []
    values = line.z
    if guarantee.eligible.lengths[0] >= LEAST_RUN:  # Then no outlier alone made a stretch.
        values = clipped(values, line.edges)

    def part(start: int, end: int) -> tuple[Floats, Floats | None]:
        return values[start:end], None if line.weights is None else line.weights[start:end]

    splits = np.array([a + _split(*part(a, b), breakpoints - a) for a, b in stretches.tolist()])
    triples = with_neighbours(splits, union_of(line.edges, breakpoints))
    left, right = triples[:, :2, None], triples[:, 1:, None]
    eligible = guarantee.holds(left) & guarantee.holds(right)
    halves = guarantee.half_widths(left) + guarantee.half_widths(right)
    margins = guarantee.margins(left) + guarantee.margins(right)

    variance, found = standardised_sigma(line, guarantee.sigma) ** 2, []
    for i, (first, split, last) in enumerate(triples.tolist()):
        around, weights = part(first, last)
        lower, upper = place_interval(
            around, split - first, variance, guarantee.alpha, weights, dependence
        )
        before, after = line.mean(left[i].tolist()), line.mean(right[i].tolist())
        (size_statistic,) = margins[i : i + 1].statistic(min_change.beyond(before, after))
        if min_change.share and not (eligible[i] and size_statistic > guarantee.q):
            # The search cannot know a level beforehand. If the size leaves doubt, search again.
            starts, ends = search(float(min_change.at(before)))[0].T
            if not np.any((first <= starts) & (starts < split) & (split < ends) & (ends <= last)):
                continue
        found.append(
            Found(
                split=split,
                place=(first + lower, first + upper),
                stretch=(int(stretches[i, 0]), int(stretches[i, 1])),
                statistic=float(statistics[i]),
                before=before,
                after=after,
                half_width=float(halves[i]) if eligible[i] else None,
                size_statistic=float(size_statistic) if eligible[i] else None,
                null=guarantee.null,
            )
        )
    return found
