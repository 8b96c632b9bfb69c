"""The least-squares position of a single breakpoint."""

import numpy as np

from posir_cli.arrays import Floats


def best_split(values: Floats, weights: Floats | None = None, min_size: int = 1) -> int:
    """Return the index i at which fitting one mean to `values[:i]` and one to the rest is best.

    The fit is by least squares, with positive `weights` if given. Each side keeps at least
    `min_size` points, so `values` must have twice as many.

    >>> best_split(np.array([0.0, 0.1, 0.0, 1.0, 1.1]))
    3
    """
    splits = np.arange(min_size, values.size - min_size + 1)
    residuals = values - np.average(values, weights=weights)
    if weights is None:
        left_sum = np.cumsum(residuals)[splits - 1]
        left_weight = splits.astype(float)
        right_weight = values.size - left_weight
    else:
        left_sum = np.cumsum(weights * residuals)[splits - 1]
        left_weight = np.cumsum(weights)[splits - 1]
        right_weight = np.cumsum(weights[::-1])[::-1][splits]  # A difference could round to 0.
    # The CUSUM statistic, up to a constant. Its square is the fall in the residual sum of squares.
    cusum = np.abs(left_sum) / np.sqrt(left_weight * right_weight)
    return int(splits[np.argmax(cusum)])
