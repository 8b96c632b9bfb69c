"""Null distributions of the scan statistic: K from α, and p from a statistic, as inverses.

Tails rest on the large-deviation approximation to P(G > b) of Siegmund and Venkatraman (1995). The
expected number of separate exceedances is P(|N| > b) times, for each axis, the effective number of
independent intervals on it. posir never uses this as it is, only in ratios anchored to a simulated
table: toward smaller p, finer resolution and smaller δ.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from statistics import NormalDist
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Floats
from posir_cli.nulls.table import QuantileTable

# Simpson's rule on [0, 1]. The share of an axis that an interval covers is δ to these powers.
_NODES = np.linspace(0, 1, 65)
_SIMPSON = np.array([1, *[4, 2] * 31, 4, 1]) / 192


def normal_tail(z: ArrayLike) -> Floats:
    """Return P(|N| > z) for a standard normal N."""
    scaled = np.asarray(z, dtype=float) / math.sqrt(2)
    return np.array([math.erfc(x) for x in scaled.ravel().tolist()]).reshape(scaled.shape)


def log_normal_tail(z: Floats) -> Floats:
    """Return log P(|N| > z). From z = 30, an asymptotic series avoids underflow."""
    far = np.maximum(z, 30)
    series = -(far**2) / 2 - np.log(far * math.sqrt(math.pi / 2)) + np.log1p(-1 / (far**2 + 3))
    return np.where(z < 30, np.log(normal_tail(np.minimum(z, 30))), series)


def overshoot(x: Floats) -> Floats:
    """Siegmund's ν: the share of a Brownian motion's exceedances that a random walk sees."""
    half = np.maximum(x, 1e-9) / 2
    centred = np.tanh(math.sqrt(2 / math.pi) * (half + 0.044715 * half**3)) / 2  # Φ - ½ ± 0.0002
    density = np.exp(-(half**2) / 2) / math.sqrt(2 * math.pi)
    return centred / half / (half * (centred + 0.5) + density)


def effective_intervals(b: Floats, delta: float, n: float) -> Floats:
    """Return the effective number of independent intervals on an axis, at each threshold `b`.

    The axis has `n` points, and intervals cover at least the share `delta` of it. The number is 1
    for the whole axis, plus a term for the edge of the set of intervals, plus one for its inside.
    The last is Siegmund and Venkatraman's, with lengths shifted by half a point. The second is that
    of a moving sum of the least length. At p = 0.0005 and δ ≤ 0.3, their sum is within about 10% of
    the bundled 1D table.
    """
    share = delta**_NODES
    length = share - 0.5 / n
    discreteness = overshoot(b[:, None] / np.sqrt(n * length)) ** 2
    density = (1 - share) * share / length**2 * discreteness
    inside = b**4 / 4 * -math.log(delta) * (density @ _SIMPSON)
    edge = b**2 * (1 - delta) / delta * overshoot(b / math.sqrt(n * delta)) ** 2
    return 1 + edge + inside


def multiscale_log_rate(q: Floats, delta: float, n: float) -> Floats:
    """Return the log of the expected number of exceedances of q + √(2 log(e n / L)), for each q.

    L is an interval's length. The other arguments and the three terms are those of
    `effective_intervals`.
    """
    share = delta**_NODES
    length = share - 0.5 / n
    b = q[:, None] + np.sqrt(2 - 2 * np.log(share))
    discreteness = overshoot(b / np.sqrt(n * length)) ** 2
    density = (1 - share) * share / length**2 * discreteness
    counts = b**4 / 4 * -math.log(delta) * density * _SIMPSON
    counts[:, 0] += 1  # The whole axis.
    least = b[:, -1]  # The threshold at the least length, for the edge term.
    counts[:, -1] += least**2 * (1 - delta) / delta * overshoot(least / math.sqrt(n * delta)) ** 2
    tails = log_normal_tail(b)
    return tails[:, 0] + np.log(np.sum(counts * np.exp(tails - tails[:, :1]), axis=1))


P_FLOOR = 1e-300
# Normal scores at which tails are extended, out to P_FLOOR.
_FAR_Z = np.array([*np.arange(0.5, 8, 0.25), *np.geomspace(8, 39, 20)])
# Statistics at which the rate of exceedances is tabulated.
_B = np.array([*np.arange(0.05, 10, 0.1), *np.geomspace(10, 60, 40)])


class NullDistribution(Protocol):
    """The distribution of the scan statistic when the data are noise alone."""

    def k(self, alpha: float) -> float:
        """Return the critical value K, which the statistic exceeds with probability `alpha`."""

    def p(self, statistic: ArrayLike) -> Floats:
        """Return the p-value of each `statistic`."""

    def is_bound(self, p: Floats) -> Bools:
        """Return where `p` is only an upper bound."""


def normal_score(alpha: float) -> float:
    """Return the z at which P(|N| > z) = `alpha`, for a standard normal N."""
    return -NormalDist().inv_cdf(max(alpha / 2, 5e-324))


def _log_rate(z: Floats) -> Floats:
    """log λ, where 1 - exp(-λ) = P(|N| > z)."""
    near = np.log(-np.log1p(-normal_tail(np.minimum(z, 8))))
    return np.where(z < 8, near, log_normal_tail(z))


def continued(z: Floats, k: Floats, log_rate: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """Return the normal scores `z` and their quantiles `k`, both extended into the far tail.

    `log_rate(b)` is the log of the expected number of exceedances of b. Only its fall beyond the
    last quantile is used, so it may be off by a constant.
    """
    far = _FAR_Z[z[-1] + 0.1 < _FAR_Z]
    b = k[-1] + np.append(0, np.geomspace(0.05, 50, 48))
    rate = log_rate(b)
    fall_at_b = np.maximum.accumulate(rate[0] - rate)
    fall_wanted = _log_rate(z[-1:]) - _log_rate(far)
    far_k = np.sqrt(np.interp(fall_wanted, fall_at_b, b**2))  # The fall is nearly linear in b².
    return np.append(z, far), np.append(k, far_k)


def continue_tail(z: Floats, k: Floats, axes: Sequence[tuple[float, int]]) -> tuple[Floats, Floats]:
    """Return `continued` for the scan without a penalty. `axes` holds each axis's δ and n."""
    if all(delta == 1 for delta, _ in axes):
        far = _FAR_Z[z[-1] + 0.1 < _FAR_Z]
        return np.append(z, far), np.append(k, far + k[-1] - z[-1])

    def log_rate(b: Floats) -> Floats:
        return log_normal_tail(b) + sum(np.log(effective_intervals(b, *axis)) for axis in axes)

    return continued(z, k, log_rate)


@lru_cache(maxsize=8)
def _continued_rows(table: QuantileTable) -> Callable[[int], tuple[Floats, Floats]]:
    """Return `continue_tail` of each row of `table`, as a function that remembers its answers."""
    z = np.array([normal_score(alpha) for alpha in table.alphas])

    @cache
    def of_row(row: int) -> tuple[Floats, Floats]:
        axis = max(table.deltas[row], 1 / table.n), table.n
        return continue_tail(z, np.array(table.k[row]), [axis] * table.dim)

    return of_row


def _surface(table: QuantileTable, least_delta: float) -> tuple[Floats, Floats, Floats]:
    """Return √(-log δ), the normal scores of α, and K over both, in which it is nearly linear.

    It stops at the first δ under `least_delta`, as each row takes time to continue.
    """
    deltas = table.deltas[: sum(delta >= least_delta for delta in table.deltas) + 1]
    scores, quantiles = zip(*map(_continued_rows(table), range(len(deltas))), strict=True)
    return np.sqrt(-np.log(deltas)), scores[0], np.maximum.accumulate(quantiles, axis=0)


class InterpolatedNull:
    """A null distribution whose quantiles `k` are interpolated in the normal score `z` of α.

    `growth` is the log of a factor on the rate of exceedances, at the statistics `_B`: it carries a
    table to data with more points. `origin` is the least value that the statistic can take.
    """

    def __init__(
        self, z: Floats, k: Floats, growth: Floats | None = None, origin: float = 0.0
    ) -> None:
        self.least = float(k[0])
        # A curve that stops short of p = 0.99 says nothing of larger p but that they are ≤ 1.
        self.reaches_one = z[0] <= normal_score(0.99)
        self.scores, self.quantiles = np.append(0, z), np.append(origin, k)
        self.growth = growth

    @classmethod
    def simulated(
        cls, maxima: Floats, alphas: Sequence[float], axes: Sequence[tuple[float, int]]
    ) -> "InterpolatedNull":
        """Build it from the `maxima` of Gaussian trajectories of the data's own shape.

        Quantiles are taken at `alphas`, in falling order. `axes` holds each axis's δ and n.
        """
        z = np.array([normal_score(alpha) for alpha in alphas])
        k = np.quantile(maxima, 1 - np.array(alphas), method="weibull")
        return cls(*continue_tail(z, k, axes))

    @classmethod
    def from_table(
        cls, table: QuantileTable, delta: float, shape: Sequence[int]
    ) -> "InterpolatedNull":
        """Build it from `table`, at its resolution on each axis, or that of `shape` if finer."""
        places, z, surface = _surface(table, delta)
        tabled = max(delta, table.deltas[-1])
        k = np.array([np.interp(math.sqrt(-math.log(tabled)), places, row) for row in surface.T])
        if max(shape) <= table.n or delta == 1:
            return cls(z, k)
        before = effective_intervals(_B, max(tabled, 1 / table.n), table.n)
        sides = [max(side, table.n) for side in shape]
        after = [effective_intervals(_B, max(delta, 1 / side), side) for side in sides]
        growth = np.log(np.array(after) / before).sum(axis=0)
        return cls(z, k, np.maximum(growth, 0))

    def _tail(self, statistic: ArrayLike) -> Floats:
        p = normal_tail(np.interp(np.asarray(statistic, float), self.quantiles, self.scores))
        if self.growth is None:
            return p
        factor = np.exp(np.interp(np.maximum(statistic, self.least), _B, self.growth))
        with np.errstate(divide="ignore"):
            return -np.expm1(np.log1p(-p) * factor)

    def p(self, statistic: ArrayLike) -> Floats:
        known = self.reaches_one | (np.asarray(statistic) >= self.least)
        return np.where(known, np.maximum(self._tail(statistic), P_FLOOR), 1.0)

    def is_bound(self, p: Floats) -> Bools:
        return (p <= P_FLOOR) | ((p == 1) & (not self.reaches_one))

    def k(self, alpha: float) -> float:
        low = float(np.interp(normal_score(alpha), self.scores, self.quantiles))
        if self.growth is None:
            return low
        high = float(self.quantiles[-1])
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if self._tail(middle) > alpha else (low, middle)
        return high


class EmpiricalNull:
    """The null distribution of a Monte Carlo test on B simulated `maxima`.

    p is (1 + the number of maxima ≥ the statistic) / (B + 1), so p ≤ α exactly when the statistic
    exceeds K.
    """

    def __init__(self, maxima: Floats) -> None:
        self.maxima = np.sort(maxima)
        self.p_values = np.arange(maxima.size + 1, 0, -1) / (maxima.size + 1)

    def k(self, alpha: float) -> float:
        return float(self.maxima[np.count_nonzero(self.p_values > alpha) - 1])

    def p(self, statistic: ArrayLike) -> Floats:
        return self.p_values[np.searchsorted(self.maxima, np.asarray(statistic))]

    def is_bound(self, p: Floats) -> Bools:
        return p <= self.p_values[-1]
