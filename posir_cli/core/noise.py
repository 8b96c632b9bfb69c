"""Noise taken as independent: the estimates of σ, and the checks of that assumption.

The checks ask whether the noise is independent, light-tailed and even, as a Gaussian K assumes.
They work on differences, less those at clear jumps, so no segmentation can sway them. Each needs
a deviation that is both unlikely by chance and large enough to matter.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.outliers import typical_noise
from posir_cli.core.settings import FROM_SEGMENTS
from posir_cli.core.signals.line import Line
from posir_cli.core.signals.signal import Signal
from posir_cli.errors import DataError, NoNoiseError
from posir_cli.numerics.values import quantile_of, spans_of, thinned

_WITH_EASE = 0.6  # Of the deviation that earns a warning: about two standard errors.


def _squares(stack: Floats) -> Floats:
    """Return the sum of squares of each signal of a stack."""
    rows = stack.reshape(len(stack), -1)
    return np.einsum("ij,ij->i", rows, rows)


def _diff(stack: Floats, edges: Ints, weights: Floats | None) -> Floats:
    """Return √(mean squared first difference / 2), within groups and along every axis."""
    total, count = np.zeros(len(stack)), 0
    for axis in range(1, stack.ndim):
        differences = np.diff(stack, axis=axis)
        differences[:, edges[1:-1] - 1] = 0.0
        if weights is not None:
            differences *= np.sqrt(2 / (1 / weights[1:] + 1 / weights[:-1]))
        total += _squares(differences)
        count += differences[0].size - (edges.size - 2)
    if count == 0:
        raise DataError(
            "Every group has a single point, so differences cannot measure the noise. "
            "Check --by, or give --sigma."
        )
    return np.sqrt(total / (2 * count))


def _pooled(stack: Floats, spans: Ints, weights: Floats | None) -> Floats:
    """Return √(residual sum of squares / degrees of freedom), about the mean of each span."""
    spans = spans[spans[:, 1] > spans[:, 0]]
    freedom = np.sum(spans[:, 1] - spans[:, 0] - 1)
    if freedom == 0:
        raise DataError("No segment has two points, so there is no pooled σ. Use --sigma diff.")
    total = np.zeros(len(stack))
    for start, end in spans.tolist():
        part = stack[:, start:end] - stack[:, start, None]
        own = None if weights is None else weights[start:end]
        part -= np.average(part, axis=1, weights=own, keepdims=True)
        total += _squares(part if own is None else part * np.sqrt(own))
    return np.sqrt(total / freedom)


def estimate(
    method: str,
    stack: Floats,
    edges: Ints,
    spans: Ints | None = None,
    weights: Floats | None = None,
) -> Floats:
    """Return σ̂ for each signal of a `stack`, whose first axis counts the signals.

    `method` is one of `SIGMAS`. `edges` are the ends of the groups. `spans` are the segments to
    pool, in points; by default, the groups.

    `segment` has no single value, so what concerns the whole signal uses the pooled one. With
    `weights`, σ is that of a point of weight 1.
    """
    if method == "diff":
        return _diff(stack, edges, weights)
    if method == "global":
        return _pooled(stack.reshape(len(stack), -1), np.array([[0, stack[0].size]]), weights)
    return _pooled(stack, spans_of(edges) if spans is None else spans, weights)


def estimate_inside(method: str, stack: Floats, inside: Bools) -> Floats:
    """Return σ̂ for each grid of a `stack`, from its cells `inside` alone."""
    if method == "global":
        return stack[:, inside].std(axis=1, ddof=1)
    total, count = np.zeros(len(stack)), 0
    for axis in range(inside.ndim):
        both = np.delete(inside, 0, axis) & np.delete(inside, -1, axis)
        total += _squares(np.diff(stack, axis=axis + 1) * both)
        count += int(np.count_nonzero(both))
    if count == 0:
        raise DataError("No two cells of the mask are neighbours. Check it, or give --sigma.")
    return np.sqrt(total / (2 * count))


def in_data_unit(signal: Signal, standardised: float) -> float:
    """Return a σ̂ of `signal.z` in the unit of the data. One of 0 is refused."""
    sigma = float(standardised) * signal.scale
    if sigma == 0:
        where = " within each segment or group" if np.ptp(signal.z) else ""
        raise NoNoiseError(
            f"{signal.subject} is constant{where}, so its noise cannot be estimated. "
            "Check the column, or give a known σ, as in --sigma 0.5."
        )
    return sigma


def sigma_from_segments(choice: str | float) -> Notice:
    """Return the warning for a σ̂ taken about segments whose fitting is not allowed for."""
    message = (
        f"--sigma {choice} is too small if the segments were fitted to these data, "
        "and the intervals then miss more often. --sigma diff is safe."
    )
    return Notice("sigma_from_segments", message)


_LEAST_PAIRS = 27  # Of differences: about 30 points. Fewer can show nothing.
_WINDOWS, _LEAST_WINDOW = 20, 50  # Stretches to compare, each with its own level to about 10%.
_REACH = 6  # Points on either side that a jump is judged by.
# The mean of the next points less that of the last is this filter of the differences.
_TRIANGLE = 1 - np.abs(np.arange(1 - _REACH, _REACH)) / _REACH
_AROUND_PEAK = np.arange(-(_REACH // 2), _REACH // 2 + 1)  # A jump's contrast is the largest here.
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


class _Window(NamedTuple):
    """A stretch of differences d: their number, and the sums of |d|, d² and d⁴."""

    size: int
    first: float
    second: float
    fourth: float

    @property
    def is_full(self) -> bool:
        """Whether it has enough differences to show a level of its own."""
        return self.size >= _LEAST_WINDOW / 2


def _without_jumps(values: Floats, edges: Ints) -> tuple[Floats, Bools]:
    """First differences, and which of them lie within a group and at no clear jump."""
    differences = values[1:] - values[:-1]
    keep = np.ones(differences.size, bool)
    keep[edges[1:-1] - 1] = False
    differences *= keep
    sample = np.abs(thinned(differences))
    noise = quantile_of(sample, 0.75) / _DIFFERENCE_QUARTILE or sample.mean()
    contrast = np.convolve(differences, _TRIANGLE, "full")[_REACH - 1 : 1 - _REACH]
    np.abs(contrast, out=contrast)
    peaks = np.flatnonzero(contrast > _CLEAR_JUMP * noise * math.sqrt(2 / _REACH))
    nearby = contrast.take(peaks[:, None] + _AROUND_PEAK, mode="clip")
    keep[peaks[contrast[peaks] >= nearby.max(axis=1)]] = False
    return differences, keep


def _windows(differences: Floats, keep: Bools) -> tuple[Ints, list[_Window]]:
    """Return where each window starts, and its sums over the `differences` to `keep`.

    This overwrites the `differences`.
    """
    parts = min(max(differences.size // _LEAST_WINDOW, 1), _WINDOWS)
    length, longer = divmod(differences.size, parts)
    starts = np.array([index * length + min(index, longer) for index in range(parts)])
    sizes = np.abs(differences, out=differences)
    sizes *= keep
    sums = [np.add.reduceat(keep, starts, dtype=np.int32), np.add.reduceat(sizes, starts)]
    sums += [np.add.reduceat(np.square(sizes, out=sizes), starts) for _ in range(2)]
    return starts, list(map(_Window, *(one.tolist() for one in sums)))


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
    starts, windows = _windows(differences, keep)
    is_pair = keep[1:] & keep[:-1]
    is_pair[starts[1:] - 1] = False
    pairs, varying = np.count_nonzero(is_pair), [one for one in windows if one.second > _TINY]
    if pairs < _LEAST_PAIRS or not varying:
        return {}

    at_lag_two *= is_pair
    n, squares = sum(one.size for one in windows), sum(one.second for one in windows)
    checks = {
        "dependent_noise": _dependence(float(at_lag_two @ at_lag_two / pairs), squares / n, n),
        "heavy_tails": _tails(varying, n),
    }
    if any(one.is_full for one in varying):
        checks["uneven_variance"] = _unevenness(windows, varying, n)
    return checks


def _dependence(at_lag_two: float, at_lag_one: float, n: float) -> Check:
    """Check ρ, from the mean squares of `n` differences. For an AR(1) their ratio is 1 + ρ."""
    rho = min(MOST_RHO, at_lag_two / at_lag_one - 1)
    by_chance = (_RHO_SCORE + _RHO_SKEW / math.sqrt(n)) / math.sqrt(n)
    return Check(rho, rho / max(_LEAST_RHO, by_chance))


def _tails(varying: list[_Window], n: int) -> Check:
    """Check the excess kurtosis: within windows, so that uneven variance does not pass for it."""
    weighted = sum(one.size * (one.size + 3) * one.fourth / one.second**2 for one in varying)
    kurtosis = weighted / sum(one.size for one in varying)
    excess = 2 * (kurtosis - 3)  # A difference has half the noise's.
    standard_error = 2 * math.sqrt(_KURTOSIS_VARIANCE / n)
    by_chance = standard_error * (_KURTOSIS_SCORE + _KURTOSIS_SKEW / math.sqrt(n))
    return Check(excess, excess / max(_LEAST_KURTOSIS, by_chance))


def _unevenness(windows: list[_Window], varying: list[_Window], n: int) -> Check:
    """Check the largest mean |difference| of a window, over that of the whole signal."""
    mean_size = sum(one.first for one in windows) / n
    scatter = sum(one.size * one.second / one.first**2 for one in varying) / len(varying) - 1
    variance = _SIZE_OVERLAP * max(scatter, _SIZE_SCATTER)
    ratios, strengths = [], []
    for one in windows:
        if one.is_full:
            by_chance = _LEVEL_SCORE * math.sqrt(variance / one.size)
            ratios.append(one.first / one.size / mean_size)
            strengths.append((ratios[-1] - 1) / max(_LEAST_RISE, by_chance))
    return Check(max(ratios), max(strengths))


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


def flaw_warning(code: str, figure: float) -> Notice:
    """Return the warning for a failed check."""
    cure = "One σ may make the intervals too narrow. By default, posir measures each region's own."
    return Notice(code, f"{_MESSAGES[code].format(figure)} {cure}")


class PlainNoise:
    """The noise of `line`. A point's variance is taken as σ² / `precisions`, if there are any."""

    def __init__(self, line: Line, precisions: Floats | None = None) -> None:
        self.line, self.precisions = line, precisions

    @cached_property
    def typical(self) -> float:
        """The standard deviation of `line.z` without its outliers and jumps. It is no σ̂."""
        return typical_noise(self.line.z, self.line.edges)

    @cached_property
    def flaws(self) -> dict[str, float]:
        """The figure of each check of independent, light-tailed and even noise that fails."""
        checks = examine(self.line.z, self.line.edges, self.precisions)
        return failed([checks])

    def warnings(self) -> list[Notice]:
        """Return a warning for each of the `flaws`."""
        return [flaw_warning(*flaw) for flaw in self.flaws.items()]

    def is_plain_between(self, bounds: Ints) -> bool:
        """Return whether every check passes with ease, once the jumps at `bounds` are left out."""
        checks = examine(self.line.z, bounds, self.precisions).values()
        return bool(checks) and all(check.strength < _WITH_EASE for check in checks)

    def sigma(self, choice: str | float, spans: Ints | None = None) -> float:
        """Return σ̂ in the data's unit, by the `choice` of `--sigma`.

        `spans` are the segments, in slots, that a pooled estimate needs.
        """
        if not isinstance(choice, str):
            return choice
        line, points = self.line, None
        if choice in FROM_SEGMENTS:
            assert spans is not None
            points = line.points(spans[np.argsort(spans[:, 0], kind="stable")])
            points = points[points[:, 1] > points[:, 0]]
            overlap = np.any(points[1:, 0] < points[:-1, 1])
            if overlap and choice == "pooled":
                raise DataError("The regions overlap, so they have no pooled σ. Use --sigma diff.")
            if overlap:
                choice = "diff"  # Only the global test needs it: each region has a σ of its own.
        (sigma,) = estimate(choice, line.z[None], line.edges, points, self.precisions)
        return in_data_unit(line, sigma)
