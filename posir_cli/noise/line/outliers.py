"""Values that are no noise, yet set the width of intervals: far outliers, and a flat background."""

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.model.findings import Notice
from posir_cli.model.signal import Signal
from posir_cli.model.values import thinned
from posir_cli.noise.capping import NORMAL_MEDIAN, cap_of
from posir_cli.noise.sigma import typical_noise_of
from posir_cli.segmentation.clipping import LEAST_RUN

_EXTREME = 8  # Standard deviations from the running median. Even Laplace noise seldom gets there.
_MOST_EXAMINED = 1000  # Of the largest steps. More outliers than that are no accident.
_SURROUNDINGS = 20  # Points on either side, which tell an outlier from a noisy stretch.
# They sway σ̂ if they add this share to its square, and K if one alone gives a region of the
# least length this score.
_SWAY, _SCORE = 0.1, 4
_MOST_NAMED = 5
_SPIKE = 3.5  # Standard deviations, on a grid. Beyond it, one cell sways the sum of a small box.
_LARGE = 0.05  # A background of this share of a grid takes 2.5% off σ̂, and doubles the error.


def _windows(signal: Signal, points: Ints, reach: int) -> Floats:
    """The values around each point. At the end of a group, the window moves inward."""
    group = np.searchsorted(signal.edges, points, side="right") - 1
    first, last = signal.edges[group], signal.edges[group + 1] - 1
    starts = np.maximum(first, np.minimum(points - reach, last - 2 * reach))
    return signal.z[np.minimum(starts[:, None] + np.arange(2 * reach + 1), last[:, None])]


def _outliers(signal: Signal) -> tuple[Ints, Floats]:
    """Points in runs too short to be segments, farthest first, and their distances in σ."""
    noise, steps = typical_noise_of(signal), np.abs(np.diff(signal.z))
    large = np.flatnonzero(steps > _EXTREME / 2 * np.sqrt(2) * noise)
    if not (noise and large.size):
        return large[:0], np.zeros(0)
    large = large[np.argsort(-steps[large], kind="stable")[:_MOST_EXAMINED]]
    points = np.unique(np.minimum(large[:, None] + np.arange(LEAST_RUN - 1), steps.size))
    offsets = np.abs(signal.z[points] - np.median(_windows(signal, points, LEAST_RUN - 1), axis=1))
    nearby = np.median(np.abs(np.diff(_windows(signal, points, _SURROUNDINGS))), axis=1)
    far = offsets > _EXTREME * np.maximum(noise, nearby / NORMAL_MEDIAN / np.sqrt(2))
    order = np.argsort(-offsets[far], kind="stable")
    return points[far][order], offsets[far][order] / noise


def extreme_values(signal: Signal, least_length: int) -> list[Notice]:
    if signal.z.ndim > 1:
        return []
    points, distances = _outliers(signal)
    squares = np.minimum(distances, signal.z.size) ** 2
    if signal.weights is not None:
        squares *= signal.weights[points]
    if squares.sum() <= _SWAY * signal.z.size and not np.any(squares > _SCORE**2 * least_length):
        return []
    named = np.sort(points[:_MOST_NAMED])
    pairs = zip(signal.rows_of_points(named).tolist(), signal.raw[named].tolist(), strict=True)
    rows = ", ".join(f"{row} ({value:.6g})" for row, value in pairs)
    rows += f" and {points.size - named.size:,} more" * (points.size > named.size)
    message = (
        f"Extreme values, at data row{'s' * (points.size > 1)} {rows}, counting from 0. If they "
        "are faults, mark them as missing. Under --method local they widen only the intervals "
        "that hold them."
    )
    return [Notice("extreme_values", message)]


def constant_background(signal: Signal) -> list[Notice]:
    """The commonest value of a grid, if it lies in flat areas while the other cells vary."""
    if signal.z.ndim == 1:
        return []
    values, counts = np.unique(thinned(signal.raw[signal.cells_inside()]), return_counts=True)
    value, share = float(values[counts.argmax()]) + 0.0, counts.max() / counts.sum()
    if not _LARGE < share < 1:
        return []
    axes = range(signal.z.ndim)
    first = signal.raw[(slice(-1),) * len(axes)]
    shifted = (tuple(slice(1, None) if a == b else slice(-1) for a in axes) for b in axes)
    flat = np.all([signal.raw[part] == first for part in shifted], axis=0)
    own, other = first == value, (first != value) & ~np.isnan(first)
    # Scattered equal values, as the zeros among counts are, border on others this often.
    chance = 1 - share ** len(axes)
    if np.sum(own & ~flat) >= chance / 2 * own.sum() or 2 * np.sum(flat & other) > other.sum():
        return []
    cure = (
        "add --mask zero"
        if value == 0
        else f"mark it as missing (--na {value:.17g}) or give --mask"
    )
    message = (
        f"{share:.0%} of the cells are a flat {value:g}, which makes the noise look too small. "
        f"If that is a background, {cure}"
    )
    return [Notice("constant_background", message)]


def spike_squares(values: Floats, inside: Bools) -> Floats | None:
    """For a grid: the squared distance of each outlier from the mean of its neighbours, else 0."""
    total, count = np.zeros(values.shape), np.zeros(values.shape)
    for axis in range(values.ndim):
        own, known, sums, counts = (np.moveaxis(a, axis, 0) for a in (values, inside, total, count))
        for here, there in ((slice(1, None), slice(-1)), (slice(-1), slice(1, None))):
            sums[here] += (own[here] - own[there]) * known[there]
            counts[here] += known[there]
    distances = np.abs(total / np.maximum(count, 1)) * inside
    far = distances > cap_of(distances[inside], _SPIKE)
    return distances**2 * far if far.any() else None
