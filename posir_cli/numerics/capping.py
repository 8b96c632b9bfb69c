"""Caps that keep a few large values from swaying a mean square."""

import math

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.numerics.values import mean_square, median_of, thinned

NORMAL_MEDIAN = 0.6745  # The median of |N(0, 1)|.
_ROUNDS = 2  # From the median upward. Further rounds move only tails with no finite variance.

_CAPPED_AT_ONE = 1 - 2 * math.exp(-0.5) / math.sqrt(2 * math.pi)  # The mean of min(N(0, 1)², 1).


def huber_variance(squares: Floats) -> float:
    """Return the s² at which `squares`, capped at s², have the mean that Gaussian ones would.

    That is Huber's M-estimate of scale, with the cap at one standard deviation. It is continuous
    in the data, and stays bounded while over half of the squares do.

    >>> round(huber_variance(np.append(np.ones(99), 1e9)), 2)
    1.96
    """
    ordered = np.sort(squares)
    # Suppose that all after the first few are capped. Each such guess gives an s² no smaller.
    room = _CAPPED_AT_ONE * ordered.size - np.arange(ordered.size)[::-1]
    return float(np.min(ordered.cumsum()[room > 0] / room[room > 0]))


def cap_of(sizes: Floats, reach: float) -> float:
    """Return a cap for the absolute values `sizes`: `reach` times their capped root mean square.

    Zeros do not lower it, so that sparse counts keep all their values.

    >>> cap_of(np.array([0.0] * 99 + [1.0]), 3) > 1
    True
    """
    sample = thinned(sizes)
    positive = sample[sample > 0]
    if not positive.size:
        sample, positive = sizes, sizes[sizes > 0]
    if not positive.size:
        return 0.0
    cap = reach * median_of(positive) / NORMAL_MEDIAN
    for _ in range(_ROUNDS):
        raised = reach * math.sqrt(mean_square(np.minimum(sample, cap)))
        if raised <= cap:
            break
        cap = raised
    return cap


def capped(values: Floats, reach: float) -> Floats:
    """Return `values`, winsorised about 0 at `reach` robust standard deviations."""
    cap = cap_of(np.abs(values), reach)
    return values.clip(-cap, cap)
