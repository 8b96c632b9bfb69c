"""The exact cut for a count of breakpoints that no penalty gives.

Under a penalty, call a cut's *excess* what it costs beyond the best cut of any count. Among cuts of
one count, the best has the least excess. At the penalty that skips the count, that excess is tiny,
and few places lie on any cut so good. So we search only those within some slack, and widen it
until the search finds a cut that is within the slack itself. No better one can have been left out.
"""

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.segmentation import pruned
from posir_cli.segmentation.stretch import Stretch

_ROUNDING = 1e-11  # The first slack, as a share of the whole cost: above its rounding errors.
_WIDENING = 4
_MOST_STATES = 20_000_000  # Pairs of a place and a count: 240 MB.
_MOST_STEPS = 300_000_000  # Of one search: about a second.


def _costs_and_excesses(
    groups: list[Stretch], penalty: float, min_size: int
) -> tuple[Floats, Floats]:
    """For each place in the joined `groups`: the least cost up to it, and excess through it."""
    costs, excesses = [np.zeros(1)], [np.zeros(1)]
    for group in groups:
        size = min(min_size, group.size)
        before = pruned.prefix_costs(group, penalty, size)
        after = pruned.prefix_costs(group[::-1], penalty, size)[::-1]
        costs.append(costs[-1][-1] + before[1:])
        excesses.append((before + after - before[-1])[1:])
    return np.concatenate(costs), np.concatenate(excesses)


def _blocks(whole: Stretch, places: Ints) -> tuple[Floats, Floats, Floats]:
    """The weight, the mean and the residual sum of squares between successive `places`."""
    weights = np.ones(whole.size) if whole.weights is None else whole.weights
    masses = np.add.reduceat(weights, places[:-1])
    means = np.add.reduceat(weights * whole.values, places[:-1]) / masses
    residuals = whole.values - np.repeat(means, np.diff(places))
    return masses, means, np.add.reduceat(weights * residuals**2, places[:-1])


def cut(groups: list[Stretch], count: int, penalty: float, min_size: int) -> list[list[int]] | None:
    """Return the best `count` breakpoints, by group, or None if too many cuts are nearly as good.

    Any positive `penalty` gives the same cost. The one that skips `count` is the quickest.
    """
    from posir_cli.segmentation.kernels import best_within

    weights = [group.weights for group in groups if group.weights is not None]
    values = np.concatenate([group.values for group in groups])
    whole = Stretch(values, np.concatenate(weights) if weights else None)
    edges = np.cumsum([0, *(group.size for group in groups)])
    costs, excesses = _costs_and_excesses(groups, penalty, min_size)
    slack = _ROUNDING * costs[-1]
    while slack > 0:  # It ends, as the count fits: in time, every cut is within the slack.
        places = np.flatnonzero(excesses <= slack)
        ends, excess = best_within(
            places,
            np.isin(places, edges),
            *_blocks(whole, places),
            costs[places],
            slack - excesses[places],
            penalty,
            min_size,
            count + len(groups),
            _MOST_STATES,
            _MOST_STEPS,
        )
        if np.isnan(excess):
            return None
        if excess <= slack / 2:  # The other half is a margin for rounding.
            by_group = np.split(ends, ends.searchsorted(edges[1:-1], side="right"))
            return [
                (some[:-1] - edge).tolist() for some, edge in zip(by_group, edges[:-1], strict=True)
            ]
        slack *= _WIDENING
    return None
