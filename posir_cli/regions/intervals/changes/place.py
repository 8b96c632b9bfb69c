"""The likelihood-ratio interval for the place of an abrupt change (Siegmund 1988)."""

import math
from collections.abc import Callable

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.segmentation.split import split_gains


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
    # On either side of the true place, the log likelihood rises by an exponential variable at most.
    critical = -2 * math.log(alpha / (1 + math.sqrt(1 - alpha)))
    plausible = splits[gains[best] - gains <= critical * variance * factors]
    return min(split, int(plausible[0])), max(split, int(plausible[-1]))
