"""The law of the scan's maximum: K from α, and p from a statistic, as inverses of each other."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from statistics import NormalDist
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Floats
from posir_cli.distribution.approximation import effective_intervals, log_normal_tail, normal_tail
from posir_cli.distribution.table import QuantileTable

P_FLOOR = 1e-300
_FAR_Z = np.array([*np.arange(0.5, 8, 0.25), *np.geomspace(8, 39, 20)])
_B = np.array([*np.arange(0.05, 10, 0.1), *np.geomspace(10, 60, 40)])


class NullDistribution(Protocol):
    def k(self, alpha: float) -> float: ...

    def p(self, statistic: ArrayLike) -> Floats: ...

    def is_bound(self, p: Floats) -> Bools:
        """Where `p` is only an upper bound."""


def normal_score(alpha: float) -> float:
    return -NormalDist().inv_cdf(max(alpha / 2, 5e-324))


def _log_rate(z: Floats) -> Floats:
    """log λ, where 1 - exp(-λ) = P(|N| > z)."""
    near = np.log(-np.log1p(-normal_tail(np.minimum(z, 8))))
    return np.where(z < 8, near, log_normal_tail(z))


def continued(z: Floats, k: Floats, log_rate: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """Extend quantiles `k`, at normal scores `z`, into the far tail, by ratios of a rate."""
    far = _FAR_Z[z[-1] + 0.1 < _FAR_Z]
    b = k[-1] + np.append(0, np.geomspace(0.05, 50, 48))
    rate = log_rate(b)
    fallen = np.maximum.accumulate(rate[0] - rate)
    wanted = _log_rate(z[-1:]) - _log_rate(far)
    return np.append(z, far), np.append(k, np.sqrt(np.interp(wanted, fallen, b**2)))


def continue_tail(z: Floats, k: Floats, axes: Sequence[tuple[float, int]]) -> tuple[Floats, Floats]:
    """The same for the paper's scan. An axis is its δ and n."""
    if all(delta == 1 for delta, _ in axes):
        far = _FAR_Z[z[-1] + 0.1 < _FAR_Z]
        return np.append(z, far), np.append(k, far + k[-1] - z[-1])

    def log_rate(b: Floats) -> Floats:
        return log_normal_tail(b) + sum(np.log(effective_intervals(b, *axis)) for axis in axes)

    return continued(z, k, log_rate)


@lru_cache(maxsize=8)
def _surface(table: QuantileTable) -> tuple[Floats, Floats, Floats]:
    """K over √(-log δ) and the normal score of α, in both of which it is nearly straight."""
    z = np.array([normal_score(alpha) for alpha in table.alphas])
    rows = [
        continue_tail(z, np.array(k), [(max(delta, 1 / table.n), table.n)] * table.dim)
        for delta, k in zip(table.deltas, table.k, strict=True)
    ]
    k = np.maximum.accumulate([row[1] for row in rows], axis=0)
    return np.sqrt(-np.log(table.deltas)), rows[0][0], k


class InterpolatedNull:
    """Quantiles joined by straight lines in the normal score of α.

    `growth` is the log of a factor on the rate of exceedances, at the statistics `_B`. `origin`
    is the least value that the maximum can take.
    """

    def __init__(
        self, z: Floats, k: Floats, growth: Floats | None = None, origin: float = 0.0
    ) -> None:
        self.least = float(k[0])
        # A curve that stops short of p = 0.99 says nothing of larger p but that they are ≤ 1.
        self.whole = z[0] <= normal_score(0.99)
        self.scores, self.quantiles = np.append(0, z), np.append(origin, k)
        self.growth = growth

    @classmethod
    def simulated(
        cls, maxima: Floats, alphas: Sequence[float], axes: Sequence[tuple[float, int]]
    ) -> "InterpolatedNull":
        """From Gaussian trajectories at the data's own shape, at falling `alphas`."""
        z = np.array([normal_score(alpha) for alpha in alphas])
        k = np.quantile(maxima, 1 - np.array(alphas), method="weibull")
        return cls(*continue_tail(z, k, axes))

    @classmethod
    def from_table(
        cls, table: QuantileTable, delta: float, shape: Sequence[int]
    ) -> "InterpolatedNull":
        """At the table's resolution on each axis, or the data's where that is finer."""
        places, z, surface = _surface(table)
        tabled = max(delta, table.deltas[-1])
        k = np.array([np.interp(math.sqrt(-math.log(tabled)), places, row) for row in surface.T])
        if max(shape) <= table.n or delta == 1:
            return cls(z, k)
        before = effective_intervals(_B, max(tabled, 1 / table.n), table.n)
        sides = [max(side, table.n) for side in shape]
        after = [effective_intervals(_B, max(delta, 1 / side), side) for side in sides]
        return cls(z, k, np.maximum(np.log(np.array(after) / before).sum(axis=0), 0))

    def _tail(self, statistic: ArrayLike) -> Floats:
        p = normal_tail(np.interp(np.asarray(statistic, float), self.quantiles, self.scores))
        if self.growth is None:
            return p
        factor = np.exp(np.interp(np.maximum(statistic, self.least), _B, self.growth))
        with np.errstate(divide="ignore"):
            return -np.expm1(np.log1p(-p) * factor)

    def p(self, statistic: ArrayLike) -> Floats:
        known = self.whole | (np.asarray(statistic) >= self.least)
        return np.where(known, np.maximum(self._tail(statistic), P_FLOOR), 1.0)

    def is_bound(self, p: Floats) -> Bools:
        return (p <= P_FLOOR) | ((p == 1) & (not self.whole))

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
    """Simulated maxima as a Monte Carlo test uses them: p ≤ α exactly when the statistic > K."""

    def __init__(self, maxima: Floats) -> None:
        self.maxima = np.sort(maxima)
        self.levels = np.arange(maxima.size + 1, 0, -1) / (maxima.size + 1)

    def k(self, alpha: float) -> float:
        return float(self.maxima[np.count_nonzero(self.levels > alpha) - 1])

    def p(self, statistic: ArrayLike) -> Floats:
        return self.levels[np.searchsorted(self.maxima, np.asarray(statistic))]

    def is_bound(self, p: Floats) -> Bools:
        return p <= self.levels[-1]
