"""Student's t: its tails, and the null distribution of the largest of many."""

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats
from posir_cli.nulls.distributions import InterpolatedNull, normal_score

_LEAST_TAIL = 1e-100  # SciPy's inverse is reliable down to here.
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


def largest_t_null(alphas: Floats, tails: Floats, df: float, regions: int) -> InterpolatedNull:
    """Return the null distribution of the largest |t| over so many `regions`.

    It exceeds the t of each of `tails` with the chance in `alphas`, which fall. Beyond the last,
    the number of regions that count as independent grows as t², until all do.
    """
    k, far_tails = critical(tails, df), tails[-1] * 10**-_FALLS
    far_tails = far_tails[far_tails > _LEAST_TAIL]
    far_k, tests = critical(far_tails, df), alphas[-1] / tails[-1]
    far_alphas = far_tails * np.minimum(tests * (far_k / k[-1]) ** 2, max(tests, regions))
    scores = np.array([normal_score(alpha) for alpha in (*alphas, *far_alphas)])
    return InterpolatedNull(np.maximum.accumulate(scores), np.append(k, far_k))
