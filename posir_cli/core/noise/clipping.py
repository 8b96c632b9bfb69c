"""A copy of a signal without its isolated outliers, for choosing its breakpoints."""

import itertools
import math

import numpy as np

from posir_cli import parallel
from posir_cli.arrays import Floats, Ints
from posir_cli.numerics.values import mean_square, quantile_of, thinned
from posir_cli.progress import Advance

LEAST_RUN = 4  # Far points in a row that count as a segment. Fewer count as outliers.
_WINDOW = 2 * LEAST_RUN - 1
_CLIP, _DROP = 2.5, 4.5  # Distances from the running median, in units of the noise.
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


def running_median(values: Floats, edges: Ints, width: int) -> Floats:
    """Return the median of the `width` points around each, within its group.

    A group's ends take its nearest full window, and a group with none is left as it is.
    """
    medians, half = values.copy(), width // 2

    def fill(start: int, _: Advance) -> None:
        stop = min(start + _CHUNK, values.size - 2 * half)
        window = [values[start + shift : stop + shift] for shift in range(width)]
        medians[start + half : stop + half] = _middle(window)

    parallel.on_threads(fill, range(0, values.size - 2 * half, _CHUNK), lambda _: None)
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
    medians = running_median(values, edges, width)
    offsets = values - medians
    offsets[np.abs(offsets) > _DROP * noise] = 0.0
    medians += offsets.clip(-_CLIP * noise, _CLIP * noise, out=offsets)
    return medians
