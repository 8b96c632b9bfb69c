"""The input of a segmentation engine."""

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
