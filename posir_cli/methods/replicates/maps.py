"""Replicates on a grid, in regions of any shape."""

from functools import cache, cached_property, partial

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.guarantee import Calibration
from posir_cli.methods.replicates.jackknife import typical_error
from posir_cli.methods.replicates.population import Population
from posir_cli.methods.replicates.rotation import turns, welch_df
from posir_cli.methods.replicates.samples import Replicates
from posir_cli.methods.replicates.skewness import skewed_samples
from posir_cli.nulls import student
from posir_cli.nulls.distributions import normal_score
from posir_cli.regions.sets.errors import SetErrors
from posir_cli.regions.sets.lattice import Lattice
from posir_cli.regions.sets.noise import SetNoise
from posir_cli.regions.sets.prices import draws_for, price_null


def _scales_of(variances: Floats) -> Floats:
    return np.sqrt(np.where(variances > 0, variances, 1))  # Where all agree, a typical one.


class _Influences:
    """Each sample's influence on the cells `rows`, by arm, in `unit`: a typical standard error."""

    def __init__(self, replicates: Replicates, rows: Ints) -> None:
        self.rows, self.sizes = rows, np.array(replicates.sizes)
        terms = [arm.influence(rows) for arm in replicates.arms]
        self.unit, self.variances = typical_error(np.hstack(terms), self.sizes[0])
        self.terms = [own / self.unit for own in terms]
        self.squares = [np.sum(own**2, axis=1) for own in self.terms]
        self.is_complete = replicates.is_complete(rows)

    def error_of(self, cells: Ints) -> float:
        """Return the standard error of the mean over `cells`."""
        square = sum(np.sum(own[cells].mean(axis=0) ** 2) for own in self.terms)
        return self.unit * float(_scales_of(np.array(square)))

    def rotated(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return a rotation of the residuals, and the standard errors that the rest gives."""
        gaussian = not self.is_complete
        errors = [own @ turns(rng, own.shape[1:], 1, gaussian)[:, 0] for own in self.terms]
        parts = zip(self.squares, errors, self.sizes, strict=True)
        rests = [(whole * (m - 1) - error**2) / (m - 2) for whole, error, m in parts]
        return np.sum(errors, axis=0), _scales_of(np.sum(rests, axis=0))


class SamplesInSets(Population, SetNoise):
    """Each cell has the standard error that the samples show there."""

    @cached_property
    def influences(self) -> _Influences:
        return _Influences(self.replicates, np.flatnonzero(self.signal.cells_inside()))

    def errors(self) -> SetErrors:
        own, grid = self.influences, self.signal
        scales = _scales_of(np.sum(own.squares, axis=0))
        # A cell with fewer samples has a heavier tail. It is matched where the largest cell lies.
        if not own.is_complete:
            counts = np.column_stack([arm.counts[own.rows] for arm in self.replicates.arms])
            kinds, which = np.unique(counts, axis=0, return_inverse=True)
            dfs = [welch_df(own.variances * own.sizes / m, m - 1) for m in (own.sizes, *kinds)]
            critical = student.critical(self.settings.alpha / grid.n, dfs)
            scales *= np.maximum(critical[1:] / critical[0], 1)[which.ravel()]
        return SetErrors(Lattice(grid.cells_inside()), own.unit, scales, own.error_of)


def set_null(noise: SamplesInSets, errors: SetErrors) -> Calibration:
    """Return the null distribution by rotations of the samples, each with its own errors."""
    own, settings, n = noise.influences, noise.settings, noise.signal.n
    null = price_null(errors.lattice, own.rotated, settings.alpha, settings.seed)
    source = f"minimum cuts in {draws_for(n, settings.alpha):,} rotations of the samples"
    score = normal_score(settings.alpha / n)
    checked = noise.replicates.arms, own.rows, own.variances, score, settings.seed
    return Calibration(null, source, cache(partial(skewed_samples, *checked)))
