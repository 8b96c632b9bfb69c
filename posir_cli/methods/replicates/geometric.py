"""Sets of regions of a line: all of them, or a geometric family where all would be too many.

A set is given as *levels*: rows of a stride, and the fewest and the most strides in a region.
"""

import numpy as np

from posir_cli.arrays import Ints


def every_region(least: int, longest: int) -> Ints:
    """Return the levels of all regions from the `least` length to the `longest`."""
    return np.array([[1, least, longest]], np.int64)


def geometric_family(least: int, longest: int, fineness: int) -> Ints:
    """Return the levels of regions whose ends lie on a stride of about their length / `fineness`.

    The shortest of a level may fall short of `least` by part of a stride.
    """
    levels, low = [], least
    while low <= longest:
        stride, high = max(low // fineness, 1), max(2 * low, 2 * fineness)
        levels.append([stride, low // stride, min(high - 1, longest) // stride])
        low = high
    return np.array(levels, np.int64)


def count_regions(levels: Ints, spans: Ints) -> int:
    """Return the number of regions of these `levels` within `spans`."""
    total = 0
    for stride, fewest, most in levels.tolist():
        steps = (spans[:, 1] - spans[:, 0]) // stride
        lengths = (np.minimum(steps, most) - fewest + 1).clip(0)
        total += int(np.sum(lengths * (steps - fewest + 1) - lengths * (lengths - 1) // 2))
    return total
