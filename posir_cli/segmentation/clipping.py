"""A copy of a signal without its isolated outliers, for choosing its breakpoints."""

import itertools
import math

import numpy as np

from posir_cli import cores
from posir_cli.arrays import Floats, Ints
from posir_cli.model.values import mean_square, quantile_of, thinned
from posir_cli.model.windows import SHORTEST_WINDOW
from posir_cli.progress import Advance

LEAST_RUN = 4  # Far points in a row that count as a segment. Fewer count as outliers.
_WINDOW = 2 * LEAST_RUN - 1
_CLIP, _DROP = 2.5, 4.5  # Distances from the running median, in units of the noise.
_WINSOR_REACH = 3.0  # Standard deviations. Gaussian noise seldom gets there.
_BESIDE = np.arange(-2, 3)  # The points of the narrowest running median.
_LARGE_DIFFERENCE = 4  # In upper quartiles of |first difference|: 4.6 SD if Gaussian.
_CHUNK = 1 << 15  # Points sorted at once, so that their windows stay in cache.


def typical_noise(values: Floats, edges: Ints) -> float:
    """Return the noise's standard deviation from first differences, without the largest ones.

    Differences across the group bounds `edges` are left out too. The result serves segmentation,
    never as σ: under heavy tails it is too small.
    """
    differences = values[1:] - values[:-1]
    np.abs(differences, out=differences)
    if edges.size > 2:
        differences = np.delete(differences, edges[1:-1] - 1)
    if not differences.max(initial=0):
        return 0.0
    # A high quantile, as counts and rounded data have many differences of zero.
    usual = quantile_of(thinned(differences), 0.75)
    if usual > 0:
        differences = differences[differences <= _LARGE_DIFFERENCE * usual]
    largest = differences.max()
    differences /= largest
    # A difference has twice the variance of a point.
    return float(largest * math.sqrt(mean_square(differences) / 2))


def _middle(rows: list[Floats]) -> Floats:
    """Return the median of an odd number of `rows`, column by column.

    Neither the least nor the largest of half of them and two more can be the median. So those two
    go, and another row comes in, until one is left (Paeth's forgetful selection).
    """
    held, waiting = rows[: len(rows) // 2 + 2], rows[len(rows) // 2 + 2 :]
    while len(held) > 3:
        least, largest = np.minimum(held[0], held[1]), np.maximum(held[0], held[1])
        between = []
        for row in held[2:]:
            row, least = np.maximum(row, least), np.minimum(row, least)
            between.append(np.minimum(row, largest))
            largest = np.maximum(row, largest)
        held = [*between, waiting.pop()]
    if len(held) == 1:
        return held[0]
    a, b, c = held
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def _running_median(values: Floats, edges: Ints, width: int) -> Floats:
    """Return the median of the `width` points around each, within its group.

    A group's ends take its nearest full window, and a group with none is left as it is.
    """
    medians, half = values.copy(), width // 2

    def fill(start: int, _: Advance) -> None:
        stop = min(start + _CHUNK, values.size - 2 * half)
        window = [values[start + shift : stop + shift] for shift in range(width)]
        medians[start + half : stop + half] = _middle(window)

    cores.on_threads(fill, range(0, values.size - 2 * half, _CHUNK), lambda _: None)
    for start, end in itertools.pairwise(edges.tolist()):
        if end - start < width:
            medians[start:end] = values[start:end]
        else:
            medians[start : start + half] = medians[start + half]
            medians[end - half : end] = medians[end - half - 1]
    return medians


def clipped(
    values: Floats, edges: Ints, noise: Floats | float | None = None, width: int = _WINDOW
) -> Floats:
    """Return `values` pulled toward their running median, with gross outliers replaced by it.

    The median takes an odd `width` of points, within the groups that `edges` delimit. `noise` is
    the standard deviation, per point or for all, and by default `typical_noise`.
    """
    if noise is None:
        noise = typical_noise(values, edges)
    medians = _running_median(values, edges, width)
    offsets = values - medians
    offsets[np.abs(offsets) > _DROP * noise] = 0.0
    medians += offsets.clip(-_CLIP * noise, _CLIP * noise, out=offsets)
    return medians


def winsorised(values: Floats, edges: Ints, deviations: Floats, run: int) -> Floats:
    """Return `values`, with each outlier pulled to within a few `deviations` of the running median.

    A jump stays as it is. So do `run` far points in a row or, at the end of a group, three. A
    shorter burst takes the median's value, as together its points would still stand out.
    """
    narrow = _running_median(values, edges, 2 * SHORTEST_WINDOW - 1)
    medians = _running_median(narrow, edges, 2 * run - 1)
    ends = _within(edges[:, None] + np.arange(1 - run, run - 1), values.size)
    medians[ends] = narrow[ends]

    reach, distances = _WINSOR_REACH * deviations, values - medians
    np.maximum(reach, _unit_of_counts(values), out=reach)
    far = np.flatnonzero(np.abs(distances, out=distances) > reach)
    copy = values.copy()
    if not far.size:
        return copy
    # An outlier beside a jump shifts the median's jump. The points between are at a level still.
    nearby = medians[_within(far[:, None] + _BESIDE, values.size)]
    far = far[np.abs(values[far, None] - nearby).min(axis=1) > reach[far]]

    sides = np.sign(values[far] - medians[far])
    goes_on = (far[1:] == far[:-1] + 1) & (sides[1:] == sides[:-1])
    in_burst = np.zeros(far.size, bool)
    in_burst[1:] = goes_on
    in_burst[:-1] |= goes_on
    copy[far] = medians[far] + np.where(in_burst, 0, sides * reach[far])
    return copy


def _within(points: Ints, n: int) -> Ints:
    """Return `points`, moved into a line of `n` points. `np.clip` is slow to start on integers."""
    return np.minimum(np.maximum(points, 0), n - 1)


def _unit_of_counts(values: Floats) -> float:
    """Return the usual move of values that mostly repeat, or else 0. A one among zeros is data."""
    moves = values[1:] != values[:-1]
    if not 0 < np.count_nonzero(moves) < moves.size / 2:
        return 0.0
    return float(np.median(np.abs(np.diff(values)[moves])))
