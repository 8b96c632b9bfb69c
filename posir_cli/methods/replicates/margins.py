"""The margins of regions whose K is a t quantile on their own degrees of freedom."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.core.margins import Margins
from posir_cli.nulls.student import converted

_HALVINGS = 60  # Of the range that holds the statistic: enough for a double.


def student_ks(q: Floats | float, full_df: float, dfs: Floats, shifts: Floats) -> Floats:
    """Return the t on each of `dfs` that is as rare as q + `shifts` is on `full_df`."""
    return converted(np.maximum(q + shifts, 0), full_df, dfs)


@dataclass(frozen=True)
class StudentMargins(Margins):
    """A half-width is a sum of terms: each of `errors` times one of the `student_ks`.

    There is a row per term, and `error` is their sum.
    """

    errors: Floats
    dfs: Floats
    shifts: Floats
    full_df: float

    def __add__(self, other: Margins) -> Margins:
        assert isinstance(other, StudentMargins)
        errors, dfs = np.vstack([self.errors, other.errors]), np.vstack([self.dfs, other.dfs])
        terms = errors, dfs, np.vstack([self.shifts, other.shifts])
        return StudentMargins(self.error + other.error, self.penalty, *terms, self.full_df)

    def __getitem__(self, chosen: Ints | Bools | slice) -> Margins:
        terms = self.errors[:, chosen], self.dfs[:, chosen], self.shifts[:, chosen]
        return StudentMargins(self.error[chosen], self.penalty[chosen], *terms, self.full_df)

    def statistic(self, gaps: ArrayLike) -> Floats:
        # The answer lies between those that each term would give if all terms were like it.
        bounds = converted(super().statistic(gaps), self.dfs, self.full_df) - self.shifts
        low, high = bounds.min(axis=0), bounds.max(axis=0)
        for _ in range(_HALVINGS if np.any(low < high) else 0):
            middle = np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2)
            ks = student_ks(middle, self.full_df, self.dfs, self.shifts)
            spans = np.sum(ks * self.errors, axis=0) > np.abs(gaps)
            low, high = np.where(spans, low, middle), np.where(spans, middle, high)
        return low
