"""How the squared standard error is distributed, if the units are Gaussian.

Each stratum has a variance of its own, which all positions together show. Under a slope each unit
has, since the ends of a slope weigh most and may differ as conditions do. The influence is then a
linear map of independent standard normals, and its sum of squares a weighted sum of χ² terms.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.errors import DataError
from posir_cli.methods.replicates.model import Design

_TYPICAL_SAMPLE = 20_000  # Positions that place a median to 1%.
_MOST_RATIO = 1e4  # Of two strata's variances. Beyond it, one of them alone counts.
# With more units, the weights of the χ² terms are taken as those of the units themselves.
_MOST_EXACT = 200
_MOST_DIMENSIONS = 64  # Of rotations. More would lower K by under 1%.


@dataclass(frozen=True)
class Spread:
    """The `variances` of the units of a `design`, up to a common factor.

    `sigma` is the standard error of the estimate at a typical position.
    """

    design: Design
    variances: Floats
    sigma: float

    @classmethod
    def of(cls, design: Design, influence: Floats) -> "Spread":
        """Return the spread that the units' `influence` shows, which has a row per position."""
        varied = np.flatnonzero(influence.any(axis=1))
        if not varied.size:
            raise DataError(
                "The samples agree at every position, so their spread cannot be estimated. "
                "Check the columns."
            )
        terms = influence[varied[:: varied.size // _TYPICAL_SAMPLE + 1]]
        largest = np.abs(terms).max(axis=1)
        firsts = np.cumsum((0, *design.sizes[:-1]))
        squares = np.add.reduceat((terms / largest[:, None]) ** 2, firsts, axis=1)
        sigma = float(np.median(largest * np.sqrt(squares.sum(axis=1))))
        variances = _variances(design, squares).repeat(design.sizes)
        if design.has_slope:
            variances *= _own_factors(design, terms / largest[:, None])
        return cls(design, variances, sigma)

    @cached_property
    def deviations(self) -> Floats:
        """Each unit's standard deviation, on the scale where the estimate's is 1."""
        deviations = np.sqrt(self.variances)
        return deviations / np.linalg.norm(deviations * self.design.model.coefficients)

    @cached_property
    def weights(self) -> Floats:
        """The weights λ of the χ² terms, over the true variance of the estimate."""
        model, count = self.design.model, self.deviations.size
        if count > _MOST_EXACT:
            return (self.deviations * model.coefficients) ** 2
        # Without the contrast's signs, even those of zeros, A less B rounds as B less A does.
        unsigned = self._mapped(np.diag(np.sign(model.factors))) + 0.0
        weights = np.linalg.svd(unsigned, compute_uv=False) ** 2
        return weights[weights > np.finfo(float).eps * weights[0]]

    @cached_property
    def df(self) -> float:
        """Satterthwaite's degrees of freedom."""
        df = self.weights.sum() ** 2 / np.sum(self.weights**2)
        return round(min(float(df), self.design.df), 9)

    @cached_property
    def by_stratum(self) -> tuple[Ints, Floats, Floats, float]:
        """The `stops`, `spreads`, `lost` and `efficiency` of `kernels.Unevenness`."""
        model, sizes = self.design.model, np.array(self.design.sizes)
        stops = sizes.cumsum()
        shares = np.add.reduceat((self.deviations * model.coefficients) ** 2, stops - sizes)
        lost = np.add.reduceat(model.leverages, stops - sizes).round(9)
        return stops, shares * sizes, lost, self.df * float(np.sum(shares**2 / (sizes - lost)))

    def df_with(self, counts: Floats | Ints) -> Floats:
        """Return the degrees of freedom where the strata have `counts` units, on the last axis."""
        _, spreads, lost, efficiency = self.by_stratum
        own = spreads / counts
        uncertainty = np.sum(own**2 / np.maximum(counts - lost, 1), axis=-1)
        return np.minimum(efficiency * own.sum(axis=-1) ** 2 / uncertainty, self.df)

    def whitening(self, rng: np.random.Generator) -> Floats:
        """Return the matrix that turns influence into a few independent, equally spread columns.

        There is one more than `df` if the design has so many: few degrees of freedom make the
        statistic rough along the line, and rotations must be no smoother.
        """
        count = min(math.ceil(self.df) + 1, self.design.df, self.weights.size, _MOST_DIMENSIONS)
        mixing = rng.normal(size=(self.deviations.size, count))
        triangle = np.linalg.qr(self._mapped(mixing))[1]
        return mixing @ np.linalg.inv(triangle) / math.sqrt(count)

    def _mapped(self, columns: Floats) -> Floats:
        """Return the standard normals' share in each of these combinations of the influence."""
        basis, scaled = self.design.model.basis, self.design.model.factors[:, None] * columns
        return self.deviations[:, None] * (scaled - basis @ (basis.T @ scaled))


def _variances(design: Design, squares: Floats) -> Floats:
    """Return the strata's variances, given their sums of `squares` of influence by position."""
    if len(design.sizes) == 1:
        return np.ones(1)
    from scipy.special import digamma

    model, is_second = design.model, np.arange(sum(design.sizes)) >= design.sizes[0]
    strata = ~is_second, is_second
    with np.errstate(divide="ignore"):
        logs = np.log(squares / squares.sum(axis=1, keepdims=True)).clip(-math.log(_MOST_RATIO))
    halves = np.array([max(np.sum(1 - model.leverages[own]), 1) / 2 for own in strata])
    seen = np.exp(logs.mean(axis=0) - digamma(halves) + np.log(halves))

    # With covariates, each stratum's residuals hold some of the other's noise.
    expected = np.diag([model.factors[own] ** 2 @ (1 - 2 * model.leverages[own]) for own in strata])
    for row, own in enumerate(strata):
        weighted = model.basis[own].T * model.factors[own] ** 2 @ model.basis[own]
        expected[row] += [np.sum(weighted * (model.basis[s].T @ model.basis[s])) for s in strata]
    variances = np.linalg.lstsq(expected, seen, rcond=None)[0]
    return np.maximum(variances / variances.max(), 1 / _MOST_RATIO)


def _own_factors(design: Design, influence: Floats) -> Floats:
    """Return each unit's variance over the mean one of its stratum, from its `influence`."""
    model = design.model
    counts = model.factors**2 > np.finfo(float).eps * np.max(model.factors**2)
    scales = np.where(counts, model.factors**2 * (1 - model.leverages), np.inf)
    squares = influence**2 / scales
    factors = np.mean(squares / squares.sum(axis=1, keepdims=True), axis=0)
    for own in np.split(factors, np.cumsum(design.sizes[:-1], dtype=int)):
        own[:] = np.maximum(own / (own.mean() or 1), 1 / _MOST_RATIO)
    return factors
