"""Checks that the noise is independent, light-tailed and even, as a Gaussian K assumes.

They work on differences, less those at clear jumps, so no segmentation can sway them. Each needs
a deviation that is both unlikely by chance and large enough to matter.
"""

import math
from dataclasses import dataclass

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.model.findings import Notice
from posir_cli.model.values import quantile_of, thinned

_LEAST_PAIRS = 27  # Of differences: about 30 points. Fewer can show nothing.
_WINDOWS, _LEAST_WINDOW = 20, 50  # Stretches to compare, each with its own level to about 10%.
_REACH = 6  # Points on either side that a jump is judged by.
_CLEAR_JUMP = 3.7  # Standard errors of that contrast; noise exceeds it at one place in 5,000.
_DIFFERENCE_QUARTILE = 1.627  # Of |difference|, for unit Gaussian noise: 1.150 · √2.
_TINY = 1e-150  # A sum of squares below it has a square that underflows.
MOST_RHO = 0.99  # The estimate can pass 1, which no correlation does.

# A warning needs so many standard errors, plus a term over √n for the skew of a small sample.
# Together, the three fire on about 1.5% of Gaussian signals (benchmarks/alarms.py).
_RHO_SCORE, _RHO_SKEW = 3.1, 12
_KURTOSIS_SCORE, _KURTOSIS_SKEW = 2.7, 8
_LEVEL_SCORE = 3.6
# It also needs a deviation large enough to move the error level, however long the signal.
_LEAST_RHO, _LEAST_KURTOSIS, _LEAST_RISE = 0.01, 0.2, 0.08
# Under Gaussian noise, where neighbouring differences have the correlation -1/2:
_KURTOSIS_VARIANCE = 27  # n · variance of their kurtosis, 24 · (1 + 2/16).
_SIZE_SCATTER = 0.57  # Variance of |difference| over its squared mean, π/2 - 1.
_SIZE_OVERLAP = 1.45  # The factor on that in a long sum, as neighbours share a point.


@dataclass(frozen=True)
class Check:
    """A measured figure, and its deviation as a multiple of the one that earns a warning."""

    figure: float
    strength: float


def _without_jumps(values: Floats, edges: Ints) -> tuple[Floats, Bools]:
    """First differences, and which of them lie within a group and at no clear jump."""
    differences = np.diff(values)
    keep = np.ones(differences.size, bool)
    keep[edges[1:-1] - 1] = False
    differences *= keep
    sample = np.abs(thinned(differences))
    noise = quantile_of(sample, 0.75) / _DIFFERENCE_QUARTILE or sample.mean()
    # The mean of the next points less that of the last: a triangular filter of the differences.
    triangle = 1 - np.abs(np.arange(1 - _REACH, _REACH)) / _REACH
    contrast = np.convolve(differences, triangle, "full")[_REACH - 1 : 1 - _REACH]
    np.abs(contrast, out=contrast)
    peaks = np.flatnonzero(contrast > _CLEAR_JUMP * noise * math.sqrt(2 / _REACH))
    nearby = contrast.take(peaks[:, None] + np.arange(-(_REACH // 2), _REACH // 2 + 1), mode="clip")
    keep[peaks[contrast[peaks] >= nearby.max(axis=1)]] = False
    return differences, keep


def _window_sums(differences: Floats, keep: Bools, pairs: Floats) -> list[Floats]:
    """Return six sums: per window, of 1, |d|, d² and d⁴; in all, of 1 and d² at lag two."""
    parts = int(min(max(differences.size // _LEAST_WINDOW, 1), _WINDOWS))
    index = np.arange(parts)
    starts = index * (differences.size // parts) + np.minimum(index, differences.size % parts)
    whole = keep[1:] & keep[:-1]
    whole[starts[1:] - 1] = False
    sizes = np.abs(differences, out=differences)
    sizes *= keep
    sums = [np.add.reduceat(keep, starts, dtype=np.int32).astype(float)]
    sums.append(np.add.reduceat(sizes, starts))
    sums += [np.add.reduceat(np.square(sizes, out=sizes), starts) for _ in range(2)]
    pairs *= whole
    return [*sums, np.array([np.count_nonzero(whole)]), np.array([pairs @ pairs])]


def examine(values: Floats, edges: Ints, weights: Floats | None = None) -> dict[str, Check]:
    """Return each check that the data suffice for, by the code of its warning.

    `values` lie along a line, in groups that end at `edges`. With `weights`, a point is expected
    to have the variance σ² / weight.
    """
    differences, keep = _without_jumps(values, edges)
    at_lag_two = differences[1:] + differences[:-1]
    if weights is not None:  # Each difference in units of its own standard deviation.
        differences *= np.sqrt(2 / (1 / weights[1:] + 1 / weights[:-1]))
        at_lag_two *= np.sqrt(2 / (1 / weights[2:] + 1 / weights[:-2]))
    count, first, second, fourth, pairs, lagged = _window_sums(differences, keep, at_lag_two)
    n, varying = count.sum(), second > _TINY
    if pairs.sum() < _LEAST_PAIRS or not varying.any():
        return {}

    checks = {
        "dependent_noise": _dependence(lagged.sum() / pairs.sum(), second.sum() / n, n),
        "heavy_tails": _tails(count[varying], second[varying], fourth[varying], n),
    }
    if np.any(varying & (count >= _LEAST_WINDOW / 2)):
        checks["uneven_variance"] = _unevenness(count, first, second)
    return checks


def _dependence(at_lag_two: float, at_lag_one: float, n: float) -> Check:
    """Check ρ, from the mean squares of `n` differences. For an AR(1) their ratio is 1 + ρ."""
    rho = min(MOST_RHO, at_lag_two / at_lag_one - 1)
    by_chance = (_RHO_SCORE + _RHO_SKEW / math.sqrt(n)) / math.sqrt(n)
    return Check(rho, rho / max(_LEAST_RHO, by_chance))


def _tails(count: Floats, second: Floats, fourth: Floats, n: float) -> Check:
    """Check the excess kurtosis: within windows, so that uneven variance does not pass for it."""
    kurtosis = (count + 3) * fourth / second**2
    excess = 2 * (np.average(kurtosis, weights=count) - 3)  # A difference has half the noise's.
    standard_error = 2 * math.sqrt(_KURTOSIS_VARIANCE / n)
    by_chance = standard_error * (_KURTOSIS_SCORE + _KURTOSIS_SKEW / math.sqrt(n))
    return Check(excess, excess / max(_LEAST_KURTOSIS, by_chance))


def _unevenness(count: Floats, first: Floats, second: Floats) -> Check:
    """Check the largest mean |difference| of a window, over that of the whole signal."""
    varying, full = second > _TINY, count >= _LEAST_WINDOW / 2
    ratios = first[full] / count[full] / (first.sum() / count.sum())
    scatter = np.mean(count[varying] * second[varying] / first[varying] ** 2) - 1
    standard_errors = np.sqrt(_SIZE_OVERLAP * max(scatter, _SIZE_SCATTER) / count[full])
    strengths = (ratios - 1) / np.maximum(_LEAST_RISE, _LEVEL_SCORE * standard_errors)
    return Check(ratios.max(), strengths.max())


_MESSAGES = {
    "dependent_noise": "Neighbouring points are correlated (ρ ≈ {:.2f}).",
    "heavy_tails": "The noise has heavy tails or outliers (excess kurtosis ≈ {:.1f}).",
    "uneven_variance": "The noise is uneven: in one stretch it is {:.2f} times its average.",
}


def failed(readings: list[dict[str, Check]], strength: float = 1.0) -> dict[str, float]:
    """Return the worst figure of each check that passes `strength` in one of `readings`."""
    flaws = {}
    for code in _MESSAGES:
        figures = [r[code].figure for r in readings if code in r and r[code].strength > strength]
        if figures:
            flaws[code] = max(figures)
    return flaws


def flaw_warning(code: str, figure: float, method: str) -> Notice:
    """Return the warning for a failed check, naming the `method` that allows for it."""
    cure = f"The intervals may be too narrow; use --method {method}."
    return Notice(code, f"{_MESSAGES[code].format(figure)} {cure}")
