"""The pairs of adjacent windows whose means are compared, to find a change between them."""

import math
from functools import lru_cache

import numpy as np

from posir_cli.arrays import Ints

SHORTEST_WINDOW = 3  # Points. One or two that stand out are outliers.
LONGEST_BURST = 4  # So many that return to their level may be a burst of outliers too.
MOST_RATIO = 4  # Of the two sides. A longer one could narrow the interval by a tenth at most.
_EVERY_LENGTH_TO = 6  # From here on, each length is √2 times the last.


@lru_cache(maxsize=64)
def window_lengths(most: int) -> Ints:
    """Return the lengths that a window may have, up to `most`.

    >>> window_lengths(40).tolist()
    [3, 4, 5, 6, 8, 11, 16, 23, 32]
    """
    geometric = np.round(2 ** (np.arange(2 * math.log2(most) + 1) / 2)).astype(np.int64)
    lengths = np.union1d(np.arange(_EVERY_LENGTH_TO), geometric)
    return lengths[(lengths >= SHORTEST_WINDOW) & (lengths <= most)]


@lru_cache(maxsize=64)
def window_pairs(n: int) -> Ints:
    """Return a row for each pair that fits in `n` points: the left length, and the right."""
    left, right = np.meshgrid(window_lengths(n), window_lengths(n), indexing="ij")
    is_even = np.maximum(left, right) <= MOST_RATIO * np.minimum(left, right)
    return np.stack([left, right], axis=-1)[is_even & (left + right <= n)]


def pairs_up_to(n: int, longest: int) -> Ints:
    """Return the `window_pairs` in which neither window has over `longest` points."""
    pairs = window_pairs(n)
    return pairs[np.maximum(*pairs.T) <= longest]
