"""How much more the mean of a long stretch varies than independent noise would make it."""

import math
from dataclasses import dataclass

import numpy as np

from posir_cli.arrays import Floats

SHORT_ORDER = 2  # Jumps hardly touch lags 1 and 2.
_MOST_ORDER = 12  # And at most the cube root of n, as is usual for a spectrum at zero.
# A fitted jump costs a degree of freedom for its height. Its place costs from none, if the jump
# is plain, to about two, if it is faint and can be put where it fits the noise.
_FREEDOM_PER_JUMP = 2


@dataclass(frozen=True)
class Dependence:
    """`factor` is φ²: the long-run variance over half that of a step. `error` is that of its log.

    `memory` is the long-run variance over that of a point: how many points are worth one.
    """

    factor: float = 1.0
    error: float = 0.0
    memory: float = 1.0


def _autoregression(covariances: Floats, n: int) -> tuple[float, int]:
    """The long-run variance of the autoregression that BIC prefers, and its order (Levinson)."""
    weights, variance = np.zeros(0), float(covariances[0])
    best = (math.inf, variance, 1)
    for order in range(1, covariances.size):
        last = (covariances[order] - weights @ covariances[order - 1 : 0 : -1]) / variance
        if abs(last) >= 1:
            break
        weights = np.append(weights - last * weights[::-1], last)
        variance *= 1 - last**2
        score = n * math.log(variance) + order * math.log(n)
        best = min(best, (score, variance / (1 - weights.sum()) ** 2, order))
    return float(best[1]), best[2]


def dependence_of(residuals: Floats, jumps: int, most_order: int = _MOST_ORDER) -> Dependence:
    """From residuals of even variance, about a fit with so many `jumps`."""
    n = residuals.size
    lags = np.arange(min(most_order, round(n ** (1 / 3))) + 1)
    covariances = np.array([np.dot(residuals[lag:], residuals[: n - lag]) / n for lag in lags])
    step = float(covariances[0] - covariances[1])
    if step <= 0:
        return Dependence()
    # Each degree of freedom of the fit takes the long-run variance over n from every covariance.
    lost = _autoregression(covariances, n)[0] * (1 + _FREEDOM_PER_JUMP * jumps) / n
    long_run, order = _autoregression(covariances + lost, n)
    memory = max(1.0, long_run / float(covariances[0]))
    # Noise that swings can vary more over a few points than in the long run.
    short_runs = np.cumsum(2 * np.cumsum(covariances) - covariances[0]) / (lags + 1)
    factor = max(long_run, float(short_runs.max()), step) / step
    return Dependence(factor, 2 * math.sqrt((memory + order - 1) / n), memory)
