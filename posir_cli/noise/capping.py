"""Caps that keep a few large values from swaying a mean square."""

import math

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.model.values import thinned

NORMAL_MEDIAN = 0.6745  # The median of |N(0, 1)|.
_ROUNDS = 2  # From the median upward. Further rounds move only tails with no finite variance.


def cap_of(sizes: Floats, reach: float) -> float:
    """Return a cap for the absolute values `sizes`: `reach` times their capped root mean square.

    Zeros do not lower it, so that sparse counts keep all their values.

    >>> cap_of(np.array([0.0] * 99 + [1.0]), 3) > 1
    True
    """
    sample = thinned(sizes)
    if not sample.any():
        sample = sizes
    if not sample.any():
        return 0.0
    cap = reach * float(np.median(sample[sample > 0])) / NORMAL_MEDIAN
    for _ in range(_ROUNDS):
        root_mean_square = math.sqrt(np.mean(np.minimum(sample, cap) ** 2))
        cap = max(cap, reach * root_mean_square)
    return cap


def capped(values: Floats, reach: float) -> Floats:
    """Return `values`, winsorised about 0 at `reach` robust standard deviations."""
    cap = cap_of(np.abs(values), reach)
    return np.clip(values, -cap, cap)
