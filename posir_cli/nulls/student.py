"""Student's t: its tails, and the null distribution of the largest of many."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats
from posir_cli.nulls.distributions import InterpolatedNull, normal_score

_LEAST_TAIL = 1e-100  # SciPy's inverse is reliable down to here.
_CRAIG_POINTS = 40  # Of the integral, and of its inverse. They place a quantile to 0.1%.
# By these powers of ten a single region's tail falls, beyond the last simulated quantile.
_FALLS = np.append(np.arange(0.25, 12, 0.25), np.geomspace(12, 80, 30))


def tail(t: ArrayLike, df: ArrayLike) -> Floats:
    """Return P(|T| > `t`)."""
    from scipy.special import stdtr

    return np.maximum(2 * stdtr(df, -np.abs(t)), _LEAST_TAIL)


def critical(p: ArrayLike, df: ArrayLike) -> Floats:
    """Return the t whose `tail` is `p`."""
    from scipy.special import stdtrit

    return np.abs(stdtrit(df, np.maximum(p, _LEAST_TAIL) / 2))


def converted(t: ArrayLike, df: ArrayLike, to_df: ArrayLike) -> Floats:
    """Return the statistic on `to_df` degrees of freedom that is as rare as `t` is on `df`."""
    return np.where(np.equal(df, to_df), t, critical(tail(t, df), to_df))


def weighted_critical(p: Floats, weights: Floats) -> Floats:
    """Return the x that |Z| / √(Σ λ χ²₁) exceeds with the chance `p`, for these `weights` λ.

    Craig's formula (1991) gives that tail as (2 / π) ∫ Π (1 + λ x² / sin² θ)^(-1/2) dθ, from 0 to
    π / 2. It is inverted as a ratio to Student's quantile, which changes slowly with log p.
    """
    df, (nodes, spans) = weights.sum() ** 2 / np.sum(weights**2), _quadrature()
    x = critical(np.geomspace(0.99, p.min(), _CRAIG_POINTS), df)
    ratios = (x[:, None] / np.sin(nodes)) ** 2  # All rows at once would take 26 kB a weight.
    logs = np.array([np.log1p(np.outer(row, weights)).sum(axis=1) for row in ratios])
    tails = np.exp(-logs / 2) @ spans
    x, tails = x[tails > _LEAST_TAIL], tails[tails > _LEAST_TAIL]
    return critical(p, df) * np.interp(-np.log(p), -np.log(tails), x / critical(tails, df))


@cache
def _quadrature() -> tuple[Floats, Floats]:
    """Return Gauss's nodes between 0 and π / 2, and their weights in a mean."""
    nodes, weights = np.polynomial.legendre.leggauss(_CRAIG_POINTS)
    return (nodes + 1) * np.pi / 4, weights / 2


def largest_t_null(
    alphas: Floats, tails: Floats, weights: Floats, regions: int, widening: float = 1.0
) -> InterpolatedNull:
    """Return the null distribution of the largest |t| over so many `regions`.

    Its squared standard error has χ² terms of these `weights`. It exceeds the t of each of `tails`,
    times the `widening`, with the chance in `alphas`, which fall. Beyond the last, the number of
    regions that count as independent grows as t², until all do.
    """
    far_tails = tails[-1] * 10**-_FALLS
    far_tails = far_tails[far_tails > _LEAST_TAIL]
    k, far_k = weighted_critical(tails, weights), weighted_critical(far_tails, weights)
    tests = alphas[-1] / tails[-1]
    far_alphas = far_tails * np.minimum(tests * (far_k / k[-1]) ** 2, max(tests, regions))
    scores = np.array([normal_score(alpha) for alpha in (*alphas, *far_alphas)])
    widened = np.maximum.accumulate(k * widening)
    quantiles = np.append(widened, far_k * widened[-1] / k[-1])
    return InterpolatedNull(np.maximum.accumulate(scores), quantiles)
