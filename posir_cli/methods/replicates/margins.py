"""The margins of regions that differ in their degrees of freedom, as missing values make them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.core.margins import Margins
from posir_cli.nulls.student import converted

_HALVINGS = 50  # Of the logarithm's range: enough for a double.


@dataclass(frozen=True)
class StudentMargins(Margins):
    """A half-width is a sum of terms: each of `errors` times a K on its own `dfs`.

    That K is as rare as q is on `full_df`. There is a row per term, and `error` is their sum.
    """

    errors: Floats
    dfs: Floats
    full_df: float

    def __add__(self, other: Margins) -> Margins:
        assert isinstance(other, StudentMargins)
        terms = np.vstack([self.errors, other.errors]), np.vstack([self.dfs, other.dfs])
        return StudentMargins(self.error + other.error, self.penalty, *terms, self.full_df)

    def __getitem__(self, chosen: Ints | Bools | slice) -> Margins:
        terms = self.errors[:, chosen], self.dfs[:, chosen]
        return StudentMargins(self.error[chosen], self.penalty[chosen], *terms, self.full_df)

    def statistic(self, gaps: ArrayLike) -> Floats:
        # The answer lies between those that each term's df would give if all terms had it.
        bounds = converted(super().statistic(gaps), self.dfs, self.full_df)
        low, high = bounds.min(axis=0), bounds.max(axis=0)
        for _ in range(_HALVINGS if np.any(low < high) else 0):
            middle = np.sqrt(low * high)
            reach = np.sum(converted(middle, self.full_df, self.dfs) * self.errors, axis=0)
            spans = reach > np.abs(gaps)
            low, high = np.where(spans, low, middle), np.where(spans, middle, high)
        return low
