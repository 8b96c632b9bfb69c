"""How the squared standard error is distributed if the units are Gaussian, and if they are skewed.

Each stratum has a variance of its own, which all positions together show. Under a slope each unit
has, since the ends of a slope weigh most and may differ as conditions do. The influence is then a
linear map of independent standard normals, and its sum of squares a weighted sum of χ² terms.

Skewed units spoil the far tail of a t statistic. If the estimate has the skewness γ, a t test at
the normal score z errs about cosh(γ z³ / 3) times too often. γ is measured on blocks of positions,
and set against rotations of the same residuals, which are Gaussian and keep their dependence.

An interval misses where the samples happen to lack the long tail, and so look quiet. So no region
gets less than the usual standard error of its length. If most positions are skewed, K also grows
by their typical γ. Both rest on quantiles, in which a few odd positions have no say.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.errors import DataError
from posir_cli.methods.replicates.model import Design
from posir_cli.methods.replicates.samples import Replicates
from posir_cli.nulls.distributions import normal_score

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


# K is shaped at this level, and not at the user's, on which p-values must not depend.
USUAL_ALPHA = 0.05
_ROTATIONS, _ALPHA = 199, 0.05  # Of finding skewness in Gaussian samples, at most.
_BLOCK_GROWTH = 4  # From one length of blocks to the next.
_MOST_VALUES = 20_000  # Block means of one length. They place a skewness to about 0.02.
_HARMLESS = 0.7  # γ z³ / 3 at which the error rises by a quarter.
# Two like conditions cancel each other's skewness, and so do the two ends of a slope. They count as
# like if this share of it is left.
_LEFT_OVER = 1 / 3
_POWERS = (2, 8)  # Of γ. One shows a little skewness everywhere, the other much at a few places.
_LEAST_BLOCKS = 5  # Of one length, for their median to speak of most positions.


@dataclass(frozen=True)
class Skew:
    """It matters in regions of up to `reach` positions. Most positions have the `typical` γ."""

    reach: float
    typical: float

    def widening(self, k: float) -> float:
        """Return the factor on the critical value `k`: the first term of Cornish and Fisher."""
        return 1 + self.typical * (2 * k**2 + 1) / (6 * k)

    def warning(self) -> Notice:
        """Return the warning that says what was done."""
        message = (
            "The samples are skewed, or some lie far from the rest. So regions that look "
            "quiet get the usual standard error. Intervals may still miss somewhat more often "
            "than stated, on the side of the long tail."
        )
        return Notice("skewed_samples", message)


def skew_of(replicates: Replicates, rows: Ints, spread: Spread, seed: int) -> Skew | None:
    """Return the units' skewness at the positions `rows`, unless it is too little to matter."""
    if not rows.size:
        return None
    rng, sizes = np.random.default_rng(seed), np.array(replicates.design.sizes)
    cubes = (spread.deviations * replicates.design.model.coefficients) ** 3
    factors = np.add.reduceat(cubes, sizes.cumsum() - sizes) * np.sqrt(sizes)
    may_cancel = abs(cubes.sum()) < _LEFT_OVER * np.abs(cubes).sum()

    lengths = [_BLOCK_GROWTH**power for power in range(rows.size.bit_length())]
    blocks = [_block_residuals(replicates, rows, n, rng) for n in lengths if n <= rows.size]
    strata = np.split(np.vstack(blocks) / spread.deviations, sizes.cumsum()[:-1], axis=1)
    of_all = np.tensordot(factors, [_skewness(residuals, rng) for residuals in strata], 1)

    by_length = dict(
        zip(lengths, np.split(of_all, np.cumsum(list(map(len, blocks)))[:-1], axis=1), strict=False)
    )
    harmless = 3 * _HARMLESS / normal_score(USUAL_ALPHA / rows.size) ** 3

    # Skewness may change its sign along the line, as methylation's does. Even powers show it then.
    anywhere = _clear_skews(by_length, np.mean, () if may_cancel else _POWERS)
    if not (reach := max((length for length, skew in anywhere if skew > harmless), default=0)):
        return None
    many = {length: skews for length, skews in by_length.items() if skews.shape[1] >= _LEAST_BLOCKS}
    mostly = _clear_skews(many, np.median, () if may_cancel else _POWERS[:1]) if many else []
    typical = max((skew for _, skew in mostly), default=0.0)
    return Skew(math.inf if typical else _BLOCK_GROWTH * reach, typical)


def _clear_skews(
    by_length: dict[int, Floats], average: Callable[..., Floats], powers: tuple[int, ...]
) -> list[tuple[int, float]]:
    """Return each length of blocks at which the `average` skewness is beyond chance, and its γ.

    Each length has a column per block, and a row for the data and then for each rotation. γ is
    averaged with its sign, and in these even `powers`.
    """
    statistics, skews = [], []
    for length, own in by_length.items():
        statistics.append(np.abs(average(own, axis=1)))
        skews.append((length, float(statistics[-1][0])))
        for power in powers:
            statistics.append(moments := average(own**power, axis=1))
            skews.append((length, float(max(moments[0] - moments[1:].mean(), 0)) ** (1 / power)))
    table = np.array(statistics)
    spreads = table.std(axis=1, keepdims=True)
    scores = (table - table.mean(axis=1, keepdims=True)) / np.where(spreads > 0, spreads, 1)
    return list(compress(skews, scores[:, 0] > np.quantile(scores.max(axis=0), 1 - _ALPHA)))


def _block_residuals(
    replicates: Replicates, rows: Ints, length: int, rng: np.random.Generator
) -> Floats:
    """Return the units' mean residuals over some blocks of `length` positions."""
    count = max(_MOST_VALUES // sum(replicates.design.sizes), 1)
    starts = np.arange(rows.size // length)
    starts = length * starts[:: -(-starts.size // count)]
    offsets = np.arange(0, length, -(-length // _BLOCK_GROWTH**3))  # A long block is sampled.
    chosen = replicates.units[rows[starts[:, None] + offsets].ravel()]
    residuals = replicates.design.model.fit(chosen.values, chosen.weights).residuals
    residuals /= np.abs(residuals).max() or 1
    borders = np.cumsum(replicates.design.sizes[:-1], dtype=int)
    gaps = np.split(np.isnan(chosen.values), borders, axis=1)
    for own, missing in zip(np.split(residuals, borders, axis=1), gaps, strict=True):
        if missing.any():  # A gap must not pass for a sharp peak at 0.
            spreads = np.sqrt(np.sum(own**2, axis=1) / (np.sum(~missing, axis=1) - 1))
            own += missing * spreads[:, None] * rng.normal(size=missing.shape)
    return residuals.reshape(starts.size, offsets.size, -1).mean(axis=1)


def _skewness(residuals: Floats, rng: np.random.Generator) -> Floats:
    """Return the skewness of the mean of each row of `residuals`: as it is, then by rotation.

    Only the space that the rows span is rotated, so the work is linear in the units.
    """
    centred = residuals - residuals.mean(axis=1, keepdims=True)
    norms = np.linalg.norm(centred, axis=1, keepdims=True)
    centred /= np.where(norms > 0, norms, 1)
    size = centred.shape[1]
    coordinates = centred[:, 1:] + centred[:, :1] / (np.sqrt(size) - 1)  # A reflection drops one.
    if len(centred) < size - 1:
        coordinates = np.linalg.qr(coordinates.T)[1].T

    skews = [np.sum(centred**2 * centred, axis=1)[None]]
    batch = max(_MOST_VALUES * _BLOCK_GROWTH // centred.size, 1)
    for first in range(0, _ROTATIONS, batch):
        noise = rng.normal(size=(min(batch, _ROTATIONS - first), size, coordinates.shape[1]))
        bases, triangles = np.linalg.qr(noise - noise.mean(axis=1, keepdims=True))
        bases *= np.sign(np.diagonal(triangles, axis1=1, axis2=2))[:, None]
        turned = coordinates @ bases.transpose(0, 2, 1)
        skews.append(np.einsum("rbs,rbs,rbs->rb", turned, turned, turned))
    return np.vstack(skews)
