"""Isolated outliers: a copy of a signal without them, and the warning about far ones."""

import itertools
import math

import numpy as np

from posir_cli import parallel
from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.signals.line import Line
from posir_cli.numerics.sums import NORMAL_MEDIAN
from posir_cli.numerics.values import mean_square, quantile_of, thinned, union_of
from posir_cli.progress import Advance

LEAST_RUN = 4  # Far points in a row that count as a segment. Fewer count as outliers.
_WINDOW = 2 * LEAST_RUN - 1
_CLIP, _DROP = 2.5, 4.5  # Distances from the running median, in units of the noise.
_LARGE_DIFFERENCE = 4  # In upper quartiles of |first difference|: 4.6 SD if Gaussian.
_CHUNK = 1 << 15  # Points sorted at once, so that their windows stay in cache.

_EXTREME = 8  # Standard deviations from the running median. Even Laplace noise seldom gets there.
_MOST_EXAMINED = 1000  # Of the largest differences. More outliers than that are no accident.
_SURROUNDINGS = 20  # Points on either side, which tell an outlier from a noisy stretch.
# They sway σ̂ if they add this share to its square, and K if one alone gives a region of the
# least length this score.
_SWAY, _SCORE = 0.1, 4
_OUTWEIGH = 3  # Times the variance of the rest. They then double the standard error of its mean.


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


def _windows(signal: Line, points: Ints, reach: int) -> Floats:
    """The values around each point. At the end of a group, the window moves inward."""
    group = np.searchsorted(signal.edges, points, side="right") - 1
    first, last = signal.edges[group], signal.edges[group + 1] - 1
    starts = np.maximum(first, np.minimum(points - reach, last - 2 * reach))
    return signal.z[np.minimum(starts[:, None] + np.arange(2 * reach + 1), last[:, None])]


def _outliers(signal: Line, noise: float) -> tuple[Ints, Floats]:
    """Points in runs too short to be segments, farthest first, and their distances in σ."""
    differences = np.abs(signal.z[1:] - signal.z[:-1])
    large = np.flatnonzero(differences > _EXTREME / 2 * np.sqrt(2) * noise)
    if not (noise and large.size):
        return large[:0], np.zeros(0)
    large = large[np.argsort(-differences[large], kind="stable")[:_MOST_EXAMINED]]
    points = union_of(np.minimum(large[:, None] + np.arange(LEAST_RUN - 1), differences.size))
    windows = np.sort(_windows(signal, points, LEAST_RUN - 1))
    offsets = np.abs(signal.z[points] - windows[:, LEAST_RUN - 1])  # From the running median.
    if not (offsets > _EXTREME * noise).any():  # The large differences are jumps.
        return large[:0], np.zeros(0)
    nearby = np.median(np.abs(np.diff(_windows(signal, points, _SURROUNDINGS))), axis=1)
    far = offsets > _EXTREME * np.maximum(noise, nearby / NORMAL_MEDIAN / np.sqrt(2))
    order = np.argsort(-offsets[far], kind="stable")
    return points[far][order], offsets[far][order] / noise


def extreme_values(signal: Line, noise: float, least_length: int | None) -> list[Notice]:
    """Return a warning that names the outliers, if they sway the answer.

    `noise` is the standard deviation of `signal.z`, less its outliers and jumps. Under one σ̂, they
    do if they sway that, or a region of `least_length`. With no such length, the method allows for
    each region's own outliers, and they do only if they outweigh all other noise.
    """
    points, distances = _outliers(signal, noise)
    if not points.size:
        return []
    squares = np.minimum(distances, signal.z.size) ** 2
    if signal.weights is not None:
        squares *= signal.weights[points]
    share = squares.sum() / signal.z.size
    if least_length is None:
        is_due, effect = (
            share > _OUTWEIGH,
            "They pull the means that hold them, and widen those intervals",
        )
    elif share > _SWAY:
        is_due, effect = True, "They pull the means that hold them, and can widen every interval"
    else:
        is_due, effect = (
            np.any(squares > _SCORE**2 * least_length),
            "One alone can make a short region significant",
        )
    message = (
        f"Extreme values, up to {distances[0]:,.0f} standard deviations out, at "
        f"{signal.name_points(points)}. {effect}. If they are faults, mark them as missing."
        + " By default, posir allows for them."
        * bool(least_length)
    )
    return [Notice("extreme_values", message)] * bool(is_due)
