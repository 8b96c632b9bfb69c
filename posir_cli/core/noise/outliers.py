"""Far outliers, which are no noise and yet set the width of intervals."""

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.noise.clipping import LEAST_RUN
from posir_cli.core.signals.line import Line
from posir_cli.numerics.capping import NORMAL_MEDIAN
from posir_cli.numerics.values import union_of

_EXTREME = 8  # Standard deviations from the running median. Even Laplace noise seldom gets there.
_MOST_EXAMINED = 1000  # Of the largest differences. More outliers than that are no accident.
_SURROUNDINGS = 20  # Points on either side, which tell an outlier from a noisy stretch.
# They sway σ̂ if they add this share to its square, and K if one alone gives a region of the
# least length this score.
_SWAY, _SCORE = 0.1, 4
_OUTWEIGH = 3  # Times the variance of the rest. They then double the standard error of its mean.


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
