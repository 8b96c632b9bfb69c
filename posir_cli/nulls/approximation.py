"""The large-deviation approximation to P(G > b), after Siegmund and Venkatraman (1995).

The expected number of separate exceedances is P(|N| > b) times, for each axis, the effective
number of independent intervals on it. posir never uses this as it is, only in ratios anchored to
a simulated table: toward smaller p, finer resolution and smaller δ.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats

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
