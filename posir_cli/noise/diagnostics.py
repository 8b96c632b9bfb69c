"""Checks that the noise is independent, light-tailed and even, as a Gaussian K assumes.

They work on differences, less those at clear jumps, so no segmentation can sway them. Each needs
a deviation that is both unlikely by chance and large enough to matter.
"""

import math
from dataclasses import dataclass

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.model.findings import Notice
from posir_cli.model.signal import Signal, per_signal
from posir_cli.model.values import quantile_of, thinned
from posir_cli.noise.grid.background import without_plain_boxes
from posir_cli.scanning.boxes import is_searchable

_LEAST_PAIRS = 27  # Of differences: about 30 points. Fewer can show nothing.
_WINDOWS, _LEAST_WINDOW = 20, 50  # Stretches to compare, each with its own level to about 10%.
_REACH = 6  # Points on either side that a jump is judged by.
_CLEAR_JUMP = 3.7  # Standard errors of that contrast; noise exceeds it at one place in 5,000.
_STEP_QUARTILE = 1.627  # The upper quartile of |difference| for unit Gaussian noise: 1.150 · √2.
_TINY = 1e-150  # A sum of squares below it has a square that underflows.
MOST_RHO = 0.99  # The estimate can pass 1, which no correlation does.

# A warning needs so many standard errors, plus a term over √n for the skew of a small sample.
# Together, the three fire on about 1.5% of Gaussian signals (benchmarks/alarms.py).
_RHO_SCORE, _RHO_SKEW = 3.1, 12
_KURTOSIS_SCORE, _KURTOSIS_SKEW = 2.7, 8
_LEVEL_SCORE = 3.6
_WITH_EASE = 0.6  # Of what earns a warning: about two standard errors.
_GRID_FACTOR = 1.1  # A little more on a grid, as each axis is a further chance.
# It also needs a deviation large enough to move the error level, however long the signal.
_LEAST_RHO, _LEAST_KURTOSIS, _LEAST_RISE = 0.01, 0.2, 0.08
# Under Gaussian noise, where neighbouring differences have the correlation -1/2:
_KURTOSIS_VARIANCE = 27  # n · variance of their kurtosis, 24 · (1 + 2/16).
_SIZE_SCATTER = 0.57  # Variance of |difference| over its squared mean, π/2 - 1.
_SIZE_OVERLAP = 1.45  # The factor on that in a long sum, as neighbours share a point.


@dataclass(frozen=True)
class _Finding:
    """A measured figure, and its deviation as a multiple of the one that earns a warning."""

    figure: float
    strength: float


def _without_jumps(values: Floats, edges: Ints) -> tuple[Floats, Bools]:
    """First differences, and which of them lie within a group and at no clear jump."""
    steps = np.diff(values)
    keep = np.ones(steps.size, bool)
    keep[edges[1:-1] - 1] = False
    steps *= keep
    sample = np.abs(thinned(steps))
    noise = quantile_of(sample, 0.75) / _STEP_QUARTILE or sample.mean()
    # The mean of the next points less that of the last, as a triangular filter of the steps.
    triangle = 1 - np.abs(np.arange(1 - _REACH, _REACH)) / _REACH
    contrast = np.convolve(steps, triangle, "full")[_REACH - 1 : 1 - _REACH]
    np.abs(contrast, out=contrast)
    peaks = np.flatnonzero(contrast > _CLEAR_JUMP * noise * math.sqrt(2 / _REACH))
    nearby = contrast.take(peaks[:, None] + np.arange(-(_REACH // 2), _REACH // 2 + 1), mode="clip")
    keep[peaks[contrast[peaks] >= nearby.max(axis=1)]] = False
    return steps, keep


def _window_sums(steps: Floats, keep: Bools, pairs: Floats) -> list[Floats]:
    """Per window, the count of steps and three of their powers; then pairs and their squares."""
    parts = int(min(max(steps.size // _LEAST_WINDOW, 1), _WINDOWS))
    index = np.arange(parts)
    starts = index * (steps.size // parts) + np.minimum(index, steps.size % parts)
    whole = keep[1:] & keep[:-1]
    whole[starts[1:] - 1] = False
    sizes = np.abs(steps, out=steps)
    sizes *= keep
    sums = [np.add.reduceat(keep, starts, dtype=np.int32).astype(float)]
    sums.append(np.add.reduceat(sizes, starts))
    sums += [np.add.reduceat(np.square(sizes, out=sizes), starts) for _ in range(2)]
    pairs *= whole
    return [*sums, np.array([np.count_nonzero(whole)]), np.array([pairs @ pairs])]


def _examine(values: Floats, edges: Ints, weights: Floats | None = None) -> dict[str, _Finding]:
    steps, keep = _without_jumps(values, edges)
    pairs = steps[1:] + steps[:-1]
    if weights is not None:  # Each difference in units of its own standard deviation.
        steps *= np.sqrt(2 / (1 / weights[1:] + 1 / weights[:-1]))
        pairs *= np.sqrt(2 / (1 / weights[2:] + 1 / weights[:-2]))
    count, first, second, fourth, pairs, lagged = _window_sums(steps, keep, pairs)
    n, live = count.sum(), second > _TINY
    if pairs.sum() < _LEAST_PAIRS or not live.any():
        return {}

    # Differences two apart have 1 + ρ times the variance of neighbours', for an AR(1).
    rho = min(MOST_RHO, lagged.sum() / pairs.sum() / (second.sum() / n) - 1)
    chance = (_RHO_SCORE + _RHO_SKEW / math.sqrt(n)) / math.sqrt(n)
    dependence = _Finding(rho, rho / max(_LEAST_RHO, chance))

    # Within windows, so that uneven variance is not called heavy tails. A difference has half
    # the excess kurtosis of the noise.
    kurtosis = (count[live] + 3) * fourth[live] / second[live] ** 2
    excess = 2 * (np.average(kurtosis, weights=count[live]) - 3)
    chance = (
        2 * math.sqrt(_KURTOSIS_VARIANCE / n) * (_KURTOSIS_SCORE + _KURTOSIS_SKEW / math.sqrt(n))
    )
    tails = _Finding(excess, excess / max(_LEAST_KURTOSIS, chance))

    full = count >= _LEAST_WINDOW / 2
    if not (full & live).any():
        return {"dependent_noise": dependence, "heavy_tails": tails}
    level, average = first[full] / count[full], first.sum() / n
    scatter = np.mean(count[live] * second[live] / first[live] ** 2) - 1
    error = np.sqrt(_SIZE_OVERLAP * max(scatter, _SIZE_SCATTER) / count[full])
    rise = (level / average - 1) / np.maximum(_LEAST_RISE, _LEVEL_SCORE * error)
    unevenness = _Finding(level.max() / average, rise.max())
    return {"dependent_noise": dependence, "heavy_tails": tails, "uneven_variance": unevenness}


_MESSAGES = {
    "dependent_noise": "Neighbouring points are correlated (ρ ≈ {:.2f}).",
    "heavy_tails": "The noise has heavy tails or outliers (excess kurtosis ≈ {:.1f}).",
    "uneven_variance": "The noise is uneven: in one stretch it is {:.2f} times its average.",
}


def _failed(readings: list[dict[str, _Finding]], needed: float) -> dict[str, float]:
    flaws = {}
    for code in _MESSAGES:
        figures = [r[code].figure for r in readings if code in r and r[code].strength > needed]
        if figures:
            flaws[code] = max(figures)
    return flaws


def _grid_flaws(values: Floats, inside: Bools) -> dict[str, float]:
    """A grid is read along each axis in turn, as a line with a group per run of cells inside."""
    readings = []
    for axis in range(values.ndim):
        rows = np.moveaxis(inside, axis, -1)
        firsts = np.diff(rows, prepend=False)[rows]
        edges = np.append(np.flatnonzero(firsts), firsts.size)
        readings.append(_examine(np.moveaxis(values, axis, -1)[rows], edges))
    return _failed(readings, _GRID_FACTOR)


@per_signal
def flaws_of(signal: Signal) -> dict[str, float]:
    """The figure of each check that fails. The faces of real boxes must not explain it."""
    if signal.z.ndim == 1:
        return _failed([_examine(signal.z, signal.edges, signal.weights)], 1.0)
    inside = signal.cells_inside()
    flaws = _grid_flaws(signal.z, inside)
    if not flaws or not is_searchable(inside.shape):
        return flaws
    remaining = _grid_flaws(without_plain_boxes(signal), inside)
    return {code: figure for code, figure in flaws.items() if code in remaining}


def is_plain_between(signal: Signal, bounds: Ints) -> bool:
    """Whether the noise passes every check with ease, once the steps at `bounds` are left out."""
    findings = _examine(signal.z, bounds, signal.weights).values()
    return bool(findings) and all(finding.strength < _WITH_EASE for finding in findings)


def _cure(signal: Signal, code: str) -> str:
    """On a grid, the local method takes the noise to be of one size."""
    is_only_uneven = code == "uneven_variance" and "dependent_noise" not in flaws_of(signal)
    method = "robust" if signal.z.ndim > 1 and is_only_uneven else "local"
    return f"The intervals may be too narrow; use --method {method}."


def diagnose(signal: Signal) -> list[Notice]:
    return [
        Notice(code, f"{_MESSAGES[code].format(figure)} {_cure(signal, code)}")
        for code, figure in flaws_of(signal).items()
    ]
