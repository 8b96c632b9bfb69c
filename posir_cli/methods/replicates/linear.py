"""A linear contrast of independent values, by least squares at each position.

The estimate is a′y. Its HC2 variance (MacKinnon and White 1985) is the sum of the squares of the
values' *influence*, a r / √(1 - h), where r is a residual and h a leverage. That is Student's
variance for one group, and Welch's for two. Over a region the influence adds up.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from posir_cli.arrays import Bools, Floats

ROUNDING = 1e-13  # Relative. A smaller residual is that of values that agree.
# Added to the normal equations, which are near 1, so that a position may lack a factor's level.
_RIDGE = 1e-12
_NEAR_ONE = 1 - 1e-6  # A larger leverage is that of a value which is fitted exactly.


class Fitted(NamedTuple):
    """A row per position: the `estimates`, and by value their `coefficients` and `leverages`.

    The `residuals` of missing values are 0. Where the values leave the contrast open, the estimate
    is NaN. If no row lacks a value or has weights, one row of coefficients and leverages serves.
    """

    estimates: Floats
    coefficients: Floats
    leverages: Floats
    residuals: Floats


@dataclass(frozen=True)
class LinearModel:
    """The design `matrix`, of full rank with a row per value, and the `contrast` of its columns.

    The columns must be able to fit a constant.
    """

    matrix: Floats
    contrast: Floats

    @cached_property
    def basis(self) -> Floats:
        """Orthonormal columns that span the design's."""
        return np.linalg.qr(self.matrix)[0]

    @cached_property
    def coefficients(self) -> Floats:
        """The a of the estimate a′y, on complete data."""
        if self._is_by_group:
            return self.matrix @ (self.contrast / self.matrix.sum(axis=0))
        return self.basis @ np.linalg.solve(self.matrix.T @ self.basis, self.contrast)

    @cached_property
    def leverages(self) -> Floats:
        """The diagonal of the hat matrix, on complete data."""
        return np.sum(self.basis**2, axis=1)

    @cached_property
    def factors(self) -> Floats:
        """What turns each residual of complete data into influence."""
        return self._factors(self.coefficients, self.leverages)

    def fit(self, values: Floats, weights: Floats | None = None) -> Fitted:
        """Return the fit to `values`, with a row per position and NaN where one is missing."""
        missing = np.isnan(values)
        if weights is None and not missing.any():
            return self._of_complete(values)
        weights = np.where(missing, 0.0, 1.0 if weights is None else weights)
        known = np.where(missing, 0.0, values)
        with np.errstate(invalid="ignore", divide="ignore"):
            by = self._of_group_means if self._is_by_group else self._of_normal_equations
            fitted = by(known, weights)
        fitted.residuals[missing] = 0
        return fitted

    def influence(self, fitted: Fitted) -> Floats:
        """Return each value's influence. Where values count unevenly, it is the jackknife's."""
        return fitted.residuals * self._factors(fitted.coefficients, fitted.leverages)

    def hangs_on_one(self, fitted: Fitted) -> Bools:
        """Return, by position and value, whether it moves the estimate and yet has no residual."""
        sizes = np.abs(fitted.coefficients)
        counts = sizes > (1 - _NEAR_ONE) * sizes.max(axis=1, keepdims=True)
        return counts & (fitted.leverages > _NEAR_ONE)

    def _factors(self, coefficients: Floats, leverages: Floats) -> Floats:
        """Leaving a value out moves the estimate by a r / (1 - h)."""
        kept = np.sqrt(np.maximum(1 - self.leverages, 0))
        return coefficients * kept / np.where(leverages < _NEAR_ONE, 1 - leverages, np.inf)

    @cached_property
    def _is_by_group(self) -> bool:
        """Whether each value belongs to one column, which is then the mean of a group."""
        return bool(np.isin(self.matrix, (0, 1)).all() and np.all(self.matrix.sum(axis=1) == 1))

    def _of_complete(self, values: Floats) -> Fitted:
        if self._is_by_group:  # A huge value in one group then leaves the other its digits.
            means = values @ self.matrix / self.matrix.sum(axis=0)
            estimates, fits = means @ self.contrast, means @ self.matrix.T
        else:
            centres = values.mean(axis=1, keepdims=True)
            estimates = (values - centres) @ self.coefficients + centres[:, 0] * self._of_constant
            fits = centres + (values - centres) @ self.basis @ self.basis.T
        residuals = _residuals(values, fits)
        return Fitted(estimates, self.coefficients[None], self.leverages[None], residuals)

    def _of_group_means(self, known: Floats, weights: Floats) -> Fitted:
        totals = weights @ self.matrix
        shares = weights / (np.where(totals > 0, totals, 1) @ self.matrix.T)
        means = (shares * known) @ self.matrix
        estimates = np.where(totals.min(axis=1) > 0, means @ self.contrast, np.nan)
        residuals = _residuals(known, means @ self.matrix.T)
        return Fitted(estimates, shares * (self.matrix @ self.contrast), shares, residuals)

    def _of_normal_equations(self, known: Floats, weights: Floats) -> Fitted:
        basis, count = self.basis, self.basis.shape[1]
        weights = np.nan_to_num(weights / weights.mean(axis=1, keepdims=True))
        products = (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)
        normal = (weights @ products).reshape(-1, count, count)
        inverse = np.linalg.inv(normal + _RIDGE * np.eye(count))
        wanted = self.coefficients @ basis
        solved = inverse @ wanted
        is_open = solved @ wanted * np.sqrt(_RIDGE) > wanted @ wanted

        centres = np.mean(weights * known, axis=1, keepdims=True)
        coefficients = weights * (solved @ basis.T)
        estimates = np.sum(coefficients * (known - centres), axis=1)
        estimates += centres[:, 0] * self._of_constant
        betas = np.einsum("tij,tj->ti", inverse, (weights * (known - centres)) @ basis)
        leverages = weights * (inverse.reshape(len(inverse), -1) @ products.T)
        residuals = _residuals(known, centres + betas @ basis.T)
        return Fitted(np.where(is_open, np.nan, estimates), coefficients, leverages, residuals)

    @property
    def _of_constant(self) -> int:
        """The estimate if all values are 1: that is 1 for a mean, and else 0."""
        return round(self.coefficients.sum())


def _residuals(values: Floats, fits: Floats) -> Floats:
    residuals = values - fits
    residuals[np.abs(residuals) <= ROUNDING * np.abs(fits)] = 0
    return residuals
