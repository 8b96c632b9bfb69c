"""Compiled scans that visit every region, as the R package's C++ does."""

import numba
import numpy as np

from posir_cli.arrays import Floats


@numba.njit(fastmath=True)
def by_length(sums: Floats) -> Floats:
    """The largest |sum| / √length for each length."""
    best = np.zeros(sums.size)
    for length in range(1, sums.size):
        later, largest = sums[length:], 0.0
        for start in range(later.size):
            largest = max(largest, abs(later[start] - sums[start]))
        best[length] = largest / np.sqrt(length)
    return best


@numba.njit(fastmath=True)
def by_shorter_side(sums: Floats, least: int) -> Floats:
    """The largest |sum| / √cells for each shorter side, from `least` up, on a square grid."""
    best = np.zeros(len(sums))
    for height in range(least, len(sums)):
        for top in range(len(sums) - height):
            strip = sums[top + height] - sums[top]
            for width in range(least, strip.size):
                later, largest, side = strip[width:], 0.0, min(height, width)
                for start in range(later.size):
                    largest = max(largest, abs(later[start] - strip[start]))
                best[side] = max(best[side], largest / np.sqrt(height * width))
    return best
