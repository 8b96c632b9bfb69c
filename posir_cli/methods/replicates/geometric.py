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


def some_regions(least: int, spans: Ints, most: int) -> Ints:
    """Return the start and end of all regions within `spans`, or of about `most` that vary alike.

    Those are evenly spread over a geometric family.
    """
    longest = max(int(np.diff(spans).max()), least)
    levels = every_region(least, longest)
    if count_regions(levels, spans) > most:
        levels = geometric_family(least, longest, 2)
    thinning, found = count_regions(levels, spans) // (most + 1) + 1, [np.empty((0, 2), np.int64)]
    for stride, fewest, greatest in levels.tolist():
        starts = np.concatenate([np.arange(a, b, stride * thinning) for a, b in spans.tolist()])
        limits = spans[np.searchsorted(spans[:, 0], starts, side="right") - 1, 1]
        for length in range(fewest * stride, greatest * stride + 1, stride):
            own = starts[starts + length <= limits]
            found.append(np.column_stack([own, own + length]))
    return np.vstack(found)
