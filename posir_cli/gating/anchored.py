"""The critical value for regions that all end at one point, or at one of a few."""

import math
from collections.abc import Sequence
from functools import lru_cache

_HALVINGS, _LARGEST_K = 50, 40.0


def chance_beyond(k: float, spans: Sequence[float]) -> float:
    """Return the chance that any region's mean lies over `k` standard errors from its own.

    The regions that end at one point differ in length alone. Over the log of their length, their
    scores are an Ornstein-Uhlenbeck process, which crosses ± k at the rate k φ(k) (Siegmund 1985).
    `spans` has the longest length over the shortest, for each such point. As lengths are whole
    numbers, the true chance is smaller.
    """
    density = math.exp(-(k**2) / 2) / math.sqrt(2 * math.pi)
    return sum(math.erfc(k / math.sqrt(2)) + k * density * math.log(span) for span in spans)


@lru_cache(maxsize=1024)
def anchored_k(alpha: float, *spans: float) -> float:
    """Return the K at which `chance_beyond` is `alpha`.

    >>> round(anchored_k(0.05, 1), 2)
    1.96
    """
    low, high = 1.0, _LARGEST_K  # The chance falls from 1 on.
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if chance_beyond(middle, spans) > alpha else (low, middle)
    return high
