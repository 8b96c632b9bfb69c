"""A stretch of values to cut, and its best single breakpoint by least squares."""

from dataclasses import dataclass

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.numerics.values import without_means


@dataclass(frozen=True)
class Stretch:
    """The values of one group, with their weights if they have any. It slices as an array does."""

    values: Floats
    weights: Floats | None = None

    @property
    def size(self) -> int:
        return self.values.size

    @property
    def total_weight(self) -> float:
        return self.size if self.weights is None else float(self.weights.sum())

    def __getitem__(self, part: slice) -> "Stretch":
        weights = None if self.weights is None else np.ascontiguousarray(self.weights[part])
        return Stretch(np.ascontiguousarray(self.values[part]), weights)

    def residual_sum(self, breakpoints: list[int]) -> float:
        """Return the weighted sum of squares about the means of the segments between these."""
        squares = (
            without_means(self.values, np.array([0, *breakpoints, self.size]), self.weights) ** 2
        )
        return float(np.sum(squares if self.weights is None else squares * self.weights))


def split_gains(values: Floats, weights: Floats | None = None) -> Floats:
    """Return the fall in the residual sum of squares from a split after each value but the last.

    That is the square of the CUSUM statistic. The squares have positive `weights`, if given.
    """
    if weights is None:
        left_sum = (values[:-1] - values.sum() / values.size).cumsum()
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
