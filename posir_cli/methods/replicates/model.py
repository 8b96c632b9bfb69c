"""From a contrast to its linear model on independent *units*, by least squares at each position.

A unit is a sample or, if the samples have subjects, a subject. Its samples are then reduced first:
to their mean, to the difference of its two conditions, or to its own slope.

The estimate is a′y. Its HC2 variance (MacKinnon and White 1985) is the sum of the squares of the
values' *influence*, a r / √(1 - h), where r is a residual and h a leverage. That is Student's
variance for one group, and Welch's for two. Over a region the influence adds up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.errors import DataError
from posir_cli.methods.replicates.contrast import Contrast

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


_ORDERING_ROWS = 500  # Samples that agree on so many, evenly spread, may as well swap places.
_DEPENDENT = 1e-8  # Of a column's length. If others explain all but this, it is theirs.


class Unit(NamedTuple):
    """The `columns` of one subject's samples, and the `model` that makes one value of them."""

    columns: Ints
    model: LinearModel


@dataclass(frozen=True)
class Design:
    """The linear `model` of some units.

    Attributes
    ----------
    columns : those of the samples, in an order that their values alone decide.
    subjects : the units, unless each sample is one.
    sizes : the number of units in each *stratum*, in which they lie in turn. A stratum is a
        condition that is compared between units, and has a variance of its own.
    within : whether the effect is measured within each subject.
    """

    columns: Ints
    subjects: list[Unit] | None
    sizes: tuple[int, ...]
    model: LinearModel
    within: bool

    @property
    def has_slope(self) -> bool:
        """Whether the effect is a slope between units. The means come first in the model."""
        return not self.model.contrast[0]

    @property
    def df(self) -> int:
        """The residual degrees of freedom."""
        return int(np.subtract(*self.model.matrix.shape))


def design_of(contrast: Contrast, values: Floats) -> Design:
    """Return the design of `contrast`, whose samples are columns of `values`.

    Their order in the table or in the sheet has no say, so neither has it in a simulated K.
    """
    columns = np.concatenate(contrast.columns).astype(np.int64)
    order = np.lexsort(values[:: len(values) // _ORDERING_ROWS + 1, columns])
    sizes = list(map(len, contrast.columns))
    signs = np.repeat([1.0, -1.0][: len(sizes)], sizes)[order]
    columns = columns[order]
    numbers = {name: _coded(np.array(cells)[order]) for name, cells in contrast.covariates.items()}
    slope = numbers.pop(contrast.slope) if contrast.slope else None
    if not (subjects := contrast.subjects):
        return _between(columns, None, signs, slope, numbers, contrast)

    own: dict[object, list[int]] = {}
    for index, sample in enumerate(order.tolist()):
        own.setdefault(subjects[sample], []).append(index)
    members = list(own.values())
    slope_within = slope if slope is not None and _varies_within(slope, members) else None
    units = [Unit(columns[one], _own_model(signs, slope_within, one, contrast)) for one in members]

    def of_subjects(cells: Floats) -> Floats:
        return np.array([cells[one[0]] for one in members])

    # A covariate that varies within subjects is reduced as the values are.
    within, reduced = contrast.paired or slope_within is not None, {}
    for name in [name for name, cells in numbers.items() if _varies_within(cells, members)]:
        cells = numbers.pop(name)
        pairs = zip(units, members, strict=True)
        reduced[name] = np.array([unit.model.coefficients @ cells[one] for unit, one in pairs])
    numbers = {name: of_subjects(cells) for name, cells in numbers.items()}
    slope = None if slope is None or slope_within is not None else of_subjects(slope)
    signs = np.ones(len(units)) if contrast.paired else of_subjects(signs)
    uncentred = list(reduced) if within else None
    return _between(columns, units, signs, slope, numbers | reduced, contrast, uncentred)


def _coded(cells: np.ndarray) -> Floats:
    """Return a column of numbers as it is, and a factor as a column for each level but one."""
    if cells.dtype.kind == "f":
        return cells[:, None]
    levels = np.unique(cells)
    return (cells[:, None] == levels[min(1, levels.size - 1) :]).astype(float)


def _varies_within(cells: Floats, members: list[list[int]]) -> bool:
    return any(np.ptp(cells[one], axis=0).any() for one in members)


def _terms(signs: Floats, slope: Floats | None) -> tuple[Floats, Floats]:
    """Return a mean, and any slope, for each condition in its order; and the contrast of those."""
    kinds = np.array(list(dict.fromkeys(signs.tolist())))
    means = (signs[:, None] == kinds).astype(float)
    if slope is None:
        return means, kinds
    slopes = means * (slope - slope.T @ means / means.sum(axis=0))
    return np.hstack([means, slopes]), np.append(0 * kinds, kinds)


def _own_model(signs: Floats, slope: Floats | None, own: list[int], of: Contrast) -> LinearModel:
    signs = signs[own] if of.paired else np.ones(len(own))
    return LinearModel(*_terms(signs, None if slope is None else slope[own]))


def _between(
    columns: Ints,
    subjects: list[Unit] | None,
    signs: Floats,
    slope: Floats | None,
    covariates: dict[str, Floats],
    contrast: Contrast,
    differences: Sequence[str] | None = None,
) -> Design:
    """Return the design of units whose conditions have these `signs`.

    Covariates are centred, so that a mean is that at their average. If the effect is within
    subjects, those that are `differences` are not: the effect is that where they are 0.
    """
    order = np.argsort(signs != signs[0], kind="stable")
    main, weights = _terms(signs[order], None if slope is None else slope[order])
    count = len(set(signs.tolist()))
    effect = "the conditions" if count > 1 or contrast.paired else "the mean"
    if contrast.slope and slope is None:
        effect = f'the slope on "{contrast.slope}"'
    terms = {effect: main[:, :count]}
    if slope is not None:
        terms[f'"{contrast.slope}"'] = main[:, count:]
    for name in sorted(covariates):
        cells = covariates[name][order]
        terms[f'"{name}"'] = cells if name in (differences or ()) else cells - cells.mean(axis=0)
    matrix = np.hstack(list(terms.values()))
    model = LinearModel(matrix, np.pad(weights, (0, matrix.shape[1] - weights.size)))
    if len(terms) > 1 and (fault := _fault(terms, model, "subjects" if subjects else "samples")):
        causes = [one.message for one in contrast.warnings if any(n in one.message for n in terms)]
        raise DataError(" ".join([fault, *causes]))
    sizes = tuple(main[:, :count].sum(axis=0).astype(int).tolist())
    if subjects is None:
        return Design(columns[order], None, sizes, model, False)
    return Design(columns, [subjects[i] for i in order], sizes, model, differences is not None)


def _fault(terms: dict[str, Floats], model: LinearModel, units: str) -> str | None:
    """Return why a design cannot tell its `terms` apart or leaves no residual, if that is so."""
    names = np.repeat(list(terms), [columns.shape[1] for columns in terms.values()])
    count, named = len(model.matrix), [name for name in terms if name.startswith('"')]
    if count <= names.size:
        return (
            f"The model has {names.size:,} parameters for {count:,} {units}, which leaves no "
            f"residual. Leave out some of {', '.join(named)}. A column that is not all numbers is "
            "a factor, and each of its levels takes a parameter."
        )
    lengths = np.linalg.norm(model.matrix, axis=0)
    if not lengths.all():
        return (
            f"The column {names[lengths.argmin()]} does not vary among the {units} that are "
            f"compared{', on average' * (units == 'subjects')}, so it explains nothing. "
            "Leave it out."
        )
    _, singular, directions = np.linalg.svd(model.matrix / lengths, full_matrices=False)
    if singular[-1] < _DEPENDENT:
        at_fault = list(dict.fromkeys(names[np.abs(directions[-1]) > _DEPENDENT**0.5].tolist()))
        return (
            f"The design is confounded: {' and '.join(at_fault)} cannot be told apart, since one "
            f"follows from the rest among these {units}. Leave one out, or add {units} that break "
            "the tie."
        )
    if model.hangs_on_one(model.fit(np.zeros((1, count)))).any():
        return (
            f"With {', '.join(named)} in the model, the effect hangs on one of the {units} alone, "
            f"so its error cannot be estimated. Leave a column out, or add {units}."
        )
    return None
