"""The place of a change: Siegmund's (1988) likelihood-ratio interval, or a gradual one's span."""

import math
from collections.abc import Callable

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.segmentation.split import split_gains


def _critical(alpha: float) -> float:
    """On either side of the true place, the log likelihood rises by an exponential at most."""
    return -2 * math.log(alpha / (1 + math.sqrt(1 - alpha)))


def place_interval(
    values: Floats,
    split: int,
    variance: float,
    alpha: float,
    weights: Floats | None = None,
    dependence: Callable[[Ints], Floats] | None = None,
) -> tuple[int, int]:
    """Return the first and the last split of `values` that fit nearly as well as the best.

    `values` hold one change, and the interval holds its estimate `split`. A point has the
    `variance`, over its weight. If the noise is dependent, `dependence` gives the factor on the
    variance of a sum of so many points.
    """
    gains, splits = split_gains(values, weights), np.arange(1, values.size)
    best = int(gains.argmax())
    factors = dependence(np.abs(splits - splits[best]).clip(1)) if dependence else 1.0
    plausible = splits[gains[best] - gains <= _critical(alpha) * variance * factors]
    return min(split, int(plausible[0])), max(split, int(plausible[-1]))


def ramp_reach(
    values: Floats, split: int, variance: float, alpha: float, dependence: Callable[[Ints], Floats]
) -> int:
    """Return how far a gradual change reaches to each side of `split`, or 0 if it may be abrupt.

    It is gradual if a straight ramp about `split` fits clearly better than any step. The arguments
    are those of `place_interval`.
    """
    n = values.size
    reaches = np.arange(min(split, n - split))
    # A ramp is the mean of the steps at the splits that it spans, so its products are theirs.
    widths, tails = 2 * reaches + 1, np.cumsum(np.cumsum(values.mean() - values))
    products = (tails[split + reaches - 1] - np.append(0, tails)[split - reaches - 1]) / widths
    squares = split * (n - split) / n - (widths - 1 / widths) / 6
    gains = products**2 / squares
    best = int(gains.argmax())
    needed = _critical(alpha) * variance * dependence(widths[best : best + 1])[0]
    return best if gains[best] - split_gains(values, None).max() > needed else 0
