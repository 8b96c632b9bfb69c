"""The regions that lie farthest from a level: the global test's, and those that a scan finds."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Box, Floats, Ints
from posir_cli.core.guarantee import Guarantee, Margins
from posir_cli.core.intervals import ANY_CHANGE, MinChange
from posir_cli.core.signals.signal import Signal
from posir_cli.numerics.values import as_box, cells, spans_of, union_of

_TIE = 1e-12  # Relative. A scan that exceeds the bound by less has met it.
DIP = 0.5  # Two peaks are resolved if what lies between falls under half of the lesser.
_HALVINGS = 40  # They place a level to 10⁻¹² of the range of the means.
_SLACK = 1e-9  # Finds run on a little below K, so that the verdict alone decides on each.


def groups_of(signal: Signal, guarantee: Guarantee) -> Ints:
    """Return the boxes that regions lie within: the whole grid, or each long enough group."""
    areas = signal.areas()
    return areas[guarantee.holds(areas)]


def hardest_level(
    signal: Signal, guarantee: Guarantee, guesses: Sequence[Box] = ()
) -> tuple[float, Box]:
    """Return the standardised level that minimises the scan, and the smaller of two tied regions.

    The scan is a maximum of V-shaped functions of the level, one per region. Minimising over
    the regions seen so far gives a lower bound, and a scan there meets it or adds a region.
    Good `guesses` at the two regions spare some scans. They must be eligible.
    """
    areas, unit = groups_of(signal, guarantee), guarantee.sigma or signal.scale
    boxes: list[Box] = []
    # For each box: its mean less and plus its penalty, and its standard error.
    lows, highs, errors = [], [], []
    level, bound, pair = float(signal.z.mean()), 0.0, (0, 0)
    new = list(guesses) or [guarantee.errors.strongest(level, areas)]
    while new[0] not in boxes:
        margins = guarantee.margins(np.array(new))
        for box, error, penalty in zip(new, margins.error, margins.penalty, strict=True):
            mean = signal.mean(box, standardised=True)
            lows.append(mean - penalty / signal.scale)
            highs.append(mean + penalty / signal.scale)
            # Errors count in units of σ, which may be too far from the data's scale to divide by.
            errors.append(error / unit)
        strength = max(lows[-1] - level, level - highs[-1]) / errors[-1]
        if boxes and strength <= bound + abs(bound) * _TIE:
            break
        boxes += new
        # The statistic at which the interval of box i, from above, just meets that of box j.
        meetings = {
            (i, j): (lows[i] - highs[j]) / (errors[i] + errors[j])
            for i, j in itertools.product(range(len(boxes)), repeat=2)
        }
        pair, bound = max(meetings.items(), key=lambda meeting: meeting[1])
        level = float(lows[pair[0]] - bound * errors[pair[0]])
        new = [guarantee.errors.strongest(level, areas)]
    return level, min((boxes[i] for i in pair), key=lambda box: (cells(signal.z, box).size, box))


def hardest_level_by_halving(signal: Signal, guarantee: Guarantee) -> tuple[float, Box]:
    """As `hardest_level`, where the statistic of a region is not linear in its gap."""
    areas, level = groups_of(signal, guarantee), float(signal.z.mean())
    boxes: list[Box] = []
    while (box := guarantee.errors.strongest(level, areas)) not in boxes:
        boxes.append(box)
        means = np.array([signal.mean(one, standardised=True) for one in boxes])
        level = balancing_level(means * signal.scale, guarantee.margins(np.array(boxes)))
        level /= signal.scale
    return level, box


def balancing_level(means: Floats, margins: Margins) -> float:
    """Return the level at which the largest statistic of regions with these `means` is least."""
    low, high = float(means.min()), float(means.max())
    for _ in range(_HALVINGS):
        level = (low + high) / 2
        is_above = means[margins.statistic(means - level).argmax()] > level
        low, high = (level, high) if is_above else (low, level)
    return level


@dataclass(frozen=True)
class Search:
    """Looks for regions whose interval lies over `min_change` from `level`, in the data's unit.

    `strongest` returns the best such region within an array of areas. The search keeps `within`
    some of the groups, if they are given.
    """

    signal: Signal
    guarantee: Guarantee
    level: float
    strongest: Callable[[Ints], Box]
    min_change: MinChange = ANY_CHANGE
    within: Ints | None = None

    def strength(self, box: Box) -> float:
        """Return the statistic of a region. It is a find if this exceeds q."""
        gap = self.min_change.beyond(self.level, self.signal.mean(box))
        return float(self.guarantee.margins(np.array([box])).statistic(gap)[0])


def disjoint_finds(
    search: Search, narrow: Callable[[Search, Box], Box] | None = None, taken: Sequence[Box] = ()
) -> list[Box]:
    """Return the strongest region, then the strongest that avoids it, while they are finds.

    What is still free is held as its largest boxes, called areas, which overlap on a grid. An
    area is scanned only once its parent's strength, which bounds its own, is the highest left.
    `narrow` may shrink each find before the rest is searched. On a line, some regions may be
    `taken` already.
    """
    signal, guarantee = search.signal, search.guarantee
    areas = groups_of(signal, guarantee) if search.within is None else search.within
    if taken:
        ends = np.array(taken)[:, :, 0]
        areas = spans_of(union_of(signal.edges, ends))[:, :, None]
        areas = areas[~np.isin(areas[:, 0, 0], ends[:, 0]) & guarantee.holds(areas)]
    bounds, best = np.full(len(areas), np.inf), np.full_like(areas, -1)
    threshold = guarantee.q - abs(guarantee.q) * _SLACK
    finds: list[Box] = []
    with progress.task("Searching", signal.z.size, "A larger --delta is faster.") as advance:
        while bounds.size and bounds[top := bounds.argmax()] > threshold:
            if best[top, 0, 0] < 0:
                best[top] = box = search.strongest(areas[top, None])
                bounds[top] = search.strength(box)
                advance(0)
                continue
            finds.append(as_box(best[top]))
            if narrow is not None:
                finds[-1] = narrow(search, finds[-1])
            start, end = finds[-1]
            advance(cells(signal.z, finds[-1]).size)
            hit = np.all((areas[:, 0] < end) & (areas[:, 1] > start), axis=1)
            pieces, parents = _around(areas[hit], finds[-1], guarantee, areas[~hit])
            areas = np.concatenate([areas[~hit], pieces])
            bounds = np.concatenate([bounds[~hit], bounds[hit][parents]])
            best = np.concatenate([best[~hit], np.full_like(pieces, -1)])
    return finds


def _around(areas: Ints, box: Box, guarantee: Guarantee, others: Ints) -> tuple[Ints, Ints]:
    """Return the largest parts of `areas` on each side of `box`, and the index of their parents."""
    sides = []
    for axis, (start, end) in enumerate(zip(*box, strict=True)):
        before, after = areas.copy(), areas.copy()
        before[:, 1, axis], after[:, 0, axis] = start, end
        sides += [before, after]
    pieces = np.concatenate(sides)
    keep = guarantee.holds(pieces)
    for index in np.flatnonzero(keep) if len(box[0]) > 1 else ():
        keep[index] = False
        rivals, (start, end) = np.concatenate([others, pieces[keep]]), pieces[index]
        keep[index] = not np.all((rivals[:, 0] <= start) & (rivals[:, 1] >= end), axis=1).any()
    return pieces[keep], np.flatnonzero(keep) % len(areas)
