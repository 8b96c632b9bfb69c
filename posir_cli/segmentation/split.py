"""The least-squares position of a single breakpoint."""

import numpy as np

from posir_cli.arrays import Floats


def split_gains(values: Floats, weights: Floats | None = None) -> Floats:
    """Return the fall in the residual sum of squares from a split after each value but the last.

    That is the square of the CUSUM statistic. The squares have positive `weights`, if given.
    """
    if weights is None:
        left_sum = np.cumsum(values[:-1] - values.mean())
        left_weight = np.arange(1.0, values.size)
        right_weight = left_weight[::-1]
    else:
        left_sum = np.cumsum(weights * (values - np.average(values, weights=weights)))[:-1]
        left_weight = np.cumsum(weights)[:-1]
        right_weight = np.cumsum(weights[::-1])[::-1][1:]  # A difference could round to 0.
    return left_sum**2 * (1 / left_weight + 1 / right_weight)


def best_split(values: Floats, weights: Floats | None = None, min_size: int = 1) -> int:
    """Return the index i at which fitting one mean to `values[:i]` and one to the rest is best.

    The fit is by least squares, with positive `weights` if given. Each side keeps at least
    `min_size` points, so `values` must have twice as many.

    >>> best_split(np.array([0.0, 0.1, 0.0, 1.0, 1.1]))
    3
    """
    gains = split_gains(values, weights)
    return min_size + int(np.argmax(gains[min_size - 1 : values.size - min_size]))
