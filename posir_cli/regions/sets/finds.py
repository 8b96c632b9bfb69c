"""Regions of any shape: those given, those that a scan finds, and the global test's.

A region lists its cells, by their numbers among those inside the mask.
"""

from typing import Any

import numpy as np

from posir_cli.arrays import Floats, Ints, Shape
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.region import LabelImage
from posir_cli.core.signals.signal import as_floats
from posir_cli.errors import DataError
from posir_cli.regions.extremes import balancing_level
from posir_cli.regions.sets.lattice import CHARGES
from posir_cli.regions.sets.noise import SetErrors

_LARGEST_LABEL = 2**31 - 1


def checked_labels(labels: Any, shape: Shape) -> Ints:
    """Return an image of `labels` as whole numbers, with 0 where one is missing."""
    array = np.nan_to_num(as_floats(labels.image if isinstance(labels, LabelImage) else labels))
    if array.shape != shape:
        sizes = (" × ".join(map(str, one)) for one in (array.shape, shape))
        raise DataError(
            "The labels are {}, and the grid is {}. Resample the labels to the grid, by nearest "
            "neighbour.".format(*sizes)
        )
    if np.any(wrong := (array != np.round(array)) | (np.abs(array) > _LARGEST_LABEL)):
        raise DataError(
            f"The labels hold {array[wrong][0]:.6g}, and a label is a small whole number. "
            "Threshold a map of probabilities, and resample by nearest neighbour."
        )
    return array.astype(np.int64)


def cells_by_label(labels: Ints, names: Ints) -> list[Ints]:
    """Return the cells of each of `names`, given the `labels` of all cells."""
    order = np.argsort(labels, kind="stable")
    limits = np.searchsorted(labels[order], [names, names + 1]).T
    return [order[first:stop] for first, stop in limits]


def connected_finds(
    guarantee: Guarantee[SetErrors], offsets: Floats, gap: float = 0.0
) -> list[Ints]:
    """Return disjoint connected regions whose mean of `offsets` is surely over `gap` from 0.

    Each charge has its cut, whose parts are all finds. A low charge lets a region swell, and a high
    one keeps only its peaks. So a larger find replaces those that it overlaps only if it fits the
    cells better, by least squares.
    """
    model = guarantee.errors
    prices, scores = model.null.prices.at(guarantee.q), offsets / model.sigma / model.scales
    owners = np.zeros(offsets.size, np.int64)  # The find that each cell is in, from 1.
    finds: dict[int, Ints] = {}

    def gain(cells: Ints) -> float:
        return float(scores[cells].sum() ** 2 / cells.size)

    for charge, price in zip(CHARGES[::-1], prices[::-1], strict=True):
        for signed in (offsets, -offsets):
            parts = model.lattice.best_set(
                model.less_slack(signed - gap), model.scales, charge, price
            )
            for cells in cells_by_label(parts, np.arange(1, parts.max() + 1)):
                rivals = np.setdiff1d(owners[cells], 0).tolist()
                if gain(cells) > sum(gain(finds[rival]) for rival in rivals):
                    number = max(finds, default=0) + 1
                    for rival in rivals:
                        owners[finds.pop(rival)] = 0
                    owners[cells], finds[number] = number, cells
    return list(finds.values())


def strongest_set(guarantee: Guarantee[SetErrors], offsets: Floats) -> Ints:
    """Return the set with the largest statistic or, if none can pay a price, the farthest cell."""
    model = guarantee.errors
    _, cells = model.strongest(offsets, model.null.floor)  # Quick, and enough if the test rejects.
    if cells is None:
        _, cells = model.strongest(offsets, -np.inf)
    return np.array([np.abs(offsets / model.scales).argmax()]) if cells is None else cells


def hardest_level(guarantee: Guarantee[SetErrors], values: Floats) -> tuple[float, Ints]:
    """Return the level that minimises the largest statistic, and a set that has it there."""
    level = float(np.median(values))
    seen: list[Ints] = []
    while True:
        cells = strongest_set(guarantee, values - level)
        if any(np.array_equal(cells, other) for other in seen):
            return level, cells
        seen.append(cells)
        means = np.array([values[one].mean() for one in seen])
        level = balancing_level(means, guarantee.margins(guarantee.errors.measures(seen)))
