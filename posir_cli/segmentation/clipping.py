"""A copy of a signal without its isolated outliers, for choosing its breakpoints."""

import math

import numpy as np

from posir_cli import cores
from posir_cli.arrays import Floats, Ints
from posir_cli.model.values import quantile_of, thinned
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
    differences = np.diff(values)
    np.abs(differences, out=differences)
    if edges.size > 2:
        differences = np.delete(differences, edges[1:-1] - 1)
    if not differences.any():
        return 0.0
    # A high quantile, as counts and rounded data have many differences of zero.
    usual = quantile_of(thinned(differences), 0.75)
    if usual > 0:
        differences = differences[differences <= _LARGE_DIFFERENCE * usual]
    largest = differences.max()
    differences /= largest
    mean_square = np.mean(np.square(differences, out=differences))
    return float(largest * math.sqrt(mean_square / 2))  # A difference has twice the variance.


def _running_median(values: Floats, edges: Ints, width: int) -> Floats:
    """Return the median of the `width` points around each, within its group.

    A group's ends take its nearest full window, and a group with none is left as it is.
    """
    medians, half = values.copy(), width // 2

    def fill(start: int, _: Advance) -> None:
        stop = min(start + _CHUNK, values.size - 2 * half)
        window = [values[start + shift : stop + shift] for shift in range(width)]
        for _pass in range(half + 1):  # Each pass of a bubble sort takes off the largest.
            for i in range(len(window) - 1):
                pair = window[i : i + 2]
                window[i : i + 2] = np.minimum(*pair), np.maximum(*pair)
            largest = window.pop()
        medians[start + half : stop + half] = largest

    cores.on_threads(fill, range(0, values.size - 2 * half, _CHUNK), lambda _: None)
    sizes = np.diff(edges)
    firsts, lasts = edges[:-1][sizes >= width], edges[1:][sizes >= width] - 1
    for shift in range(half):
        medians[firsts + shift] = medians[firsts + half]
        medians[lasts - shift] = medians[lasts - half]
    if sizes.min() < width:
        short = np.repeat(sizes < width, sizes)
        medians[short] = values[short]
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
    medians += np.clip(offsets, -_CLIP * noise, _CLIP * noise, out=offsets)
    return medians


def winsorised(values: Floats, edges: Ints, deviations: Floats, run: int) -> Floats:
    """Return `values`, with each outlier pulled to within a few `deviations` of the running median.

    A jump stays as it is. So do `run` far points in a row or, at the end of a group, three. A
    shorter burst takes the median's value, as together its points would still stand out.
    """
    narrow = _running_median(values, edges, 2 * SHORTEST_WINDOW - 1)
    medians = _running_median(narrow, edges, 2 * run - 1)
    ends = np.clip(edges[:, None] + np.arange(1 - run, run - 1), 0, values.size - 1)
    medians[ends] = narrow[ends]

    reach, distances = _WINSOR_REACH * deviations, values - medians
    np.maximum(reach, _unit_of_counts(values), out=reach)
    far = np.flatnonzero(np.abs(distances, out=distances) > reach)
    # An outlier beside a jump shifts the median's jump. The points between are at a level still.
    nearby = medians[np.clip(far[:, None] + _BESIDE, 0, values.size - 1)]
    far = far[np.abs(values[far, None] - nearby).min(axis=1) > reach[far]]

    sides = np.sign(values[far] - medians[far])
    goes_on = (np.diff(far) == 1) & (sides[1:] == sides[:-1])
    in_burst = (np.append(goes_on, False) | np.append(False, goes_on))[: far.size]
    copy = values.copy()
    copy[far] = medians[far] + np.where(in_burst, 0, sides * reach[far])
    return copy


def _unit_of_counts(values: Floats) -> float:
    """Return the usual move of values that mostly repeat, or else 0. A one among zeros is data."""
    moves = values[1:] != values[:-1]
    if not 0 < np.count_nonzero(moves) < moves.size / 2:
        return 0.0
    return float(np.median(np.abs(np.diff(values)[moves])))
