"""Replicates on a grid, in regions of any shape."""

from functools import cached_property

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import Calibration, Guarantee
from posir_cli.methods.replicates.population import Population, has_fault, huge_values
from posir_cli.methods.replicates.rotation import turns
from posir_cli.methods.replicates.samples import Replicates
from posir_cli.methods.replicates.spread import USUAL_ALPHA, Skew, Spread, skew_of
from posir_cli.nulls import student
from posir_cli.regions.sets.lattice import Lattice
from posir_cli.regions.sets.noise import SetErrors, SetNoise
from posir_cli.regions.sets.prices import draws_for, price_null

_LOUD = 4  # Times the upper quartile of the cells' standard errors.


def _scales_of(variances: Floats) -> Floats:
    return np.sqrt(np.where(variances > 0, variances, 1))  # Where all agree, a typical one.


class _Influences:
    """Each unit's influence on the cells `rows`, as `terms` in a typical standard error."""

    def __init__(self, replicates: Replicates, rows: Ints, seed: int) -> None:
        self.rows, self.terms = rows, replicates.influence(rows)
        self.spread = Spread.of(replicates.design, self.terms)
        self.terms /= self.spread.sigma
        self.faults = has_fault(replicates, rows, self.spread.sigma)
        self._whitened = self.terms @ self.spread.whitening(np.random.default_rng(seed))
        # A very loud cell would decide the largest ratio of every rotation, so it is capped.
        scales = _scales_of(np.sum(self.terms**2, axis=1))
        self.scales = np.minimum(scales, _LOUD * np.quantile(scales, 0.75))
        self.excess = scales - self.scales
        self._whitened *= (self.scales / scales)[:, None]
        self._squares = np.sum(self._whitened**2, axis=1)

    def error_of(self, cells: Ints) -> float:
        """Return the standard error of the mean over `cells`."""
        return self.spread.sigma * float(_scales_of(np.sum(self.terms[cells].mean(axis=0) ** 2)))

    def rotated(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return a rotation of the residuals, and the standard errors that the rest gives."""
        count = self._whitened.shape[1]
        along = self._whitened @ turns(rng, count, 1)[:, 0]
        return along * count**0.5, _scales_of((self._squares - along**2) * count / (count - 1))


class SamplesInSets(Population, SetNoise):
    """Each cell has the standard error that the samples show there."""

    @cached_property
    def influences(self) -> _Influences:
        rows = np.flatnonzero(self.signal.cells_inside())
        return _Influences(self.replicates, rows, self.settings.seed)

    @cached_property
    def skew(self) -> Skew | None:
        """The units' skewness, if it matters. A fault is none."""
        own = self.influences
        return skew_of(self.replicates, own.rows[~own.faults], own.spread, self.settings.seed)

    def warnings(self, guarantee: Guarantee) -> list[Notice]:
        def cell(row: int) -> str:
            return f"cell {tuple(map(int, np.unravel_index(row, self.signal.z.shape)))}"

        far = self.influences.rows[self.influences.faults]
        return [*huge_values(self.replicates, far, cell), *super().warnings(guarantee)]

    def errors(self) -> SetErrors:
        own, grid = self.influences, self.signal
        scales, k = own.scales.copy(), float(student.critical(USUAL_ALPHA / grid.n, own.spread.df))
        if self.skew:
            # A set's half-width has room to spare for its shape, so half of the widening serves.
            scales = np.maximum(scales, np.median(scales)) * (1 + self.skew.widening(k)) / 2
        # A cell with fewer samples has a heavier tail. It is matched where the largest cell lies.
        if not self.replicates.is_complete(own.rows):
            counts = np.column_stack([one.counts[own.rows] for one in self.replicates.strata])
            kinds, which = np.unique(counts, axis=0, return_inverse=True)
            dfs = np.append(own.spread.df, own.spread.df_with(kinds))
            critical = student.critical(self.settings.alpha / grid.n, dfs)
            scales *= (critical[1:] / critical[0])[which.ravel()]
        lattice, slack = Lattice(grid.cells_inside()), k * own.excess if own.excess.any() else None
        return SetErrors(lattice, own.spread.sigma, scales, own.error_of, slack)


def set_null(noise: SamplesInSets, errors: SetErrors) -> Calibration:
    """Return the null distribution by rotations of the samples, each with its own errors."""
    own, settings, n = noise.influences, noise.settings, noise.signal.n
    null = price_null(errors.lattice, own.rotated, settings.alpha, settings.seed)
    source = f"minimum cuts in {draws_for(n, settings.alpha):,} rotations of the samples"
    return Calibration(null, source, lambda: [noise.skew.warning()] if noise.skew else [])
