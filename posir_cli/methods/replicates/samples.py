"""Samples at the same positions: their estimate, and each unit's influence on it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Notice, Replication, Segment
from posir_cli.core.signals.signal import as_floats
from posir_cli.errors import DataError
from posir_cli.methods.replicates.contrast import Contrast
from posir_cli.methods.replicates.model import ROUNDING, Fitted, Unit, design_of
from posir_cli.numerics.values import mean_of

_VALUES_AT_ONCE = 1 << 19  # So that a genome needs no more memory than its sums.


@dataclass(frozen=True)
class Curves:
    """`values` have a row per position and a column per curve, with NaN where one is missing.

    `weights` are each curve's own, if it has any, in units of its mean weight.
    """

    values: Floats
    weights: Floats | None = None

    def __getitem__(self, index: object) -> "Curves":
        weights = None if self.weights is None else self.weights[index]  # type: ignore[call-overload]
        return Curves(self.values[index], weights)  # type: ignore[call-overload]

    @cached_property
    def counts(self) -> Ints:
        """The number of curves with a value, at each position."""
        return np.count_nonzero(~np.isnan(self.values), axis=1)

    def count_within(self, rows: Ints) -> int:
        """Return the number of curves with a value at any of the positions `rows`."""
        if self.counts[rows].max() == self.values.shape[1]:
            return self.values.shape[1]
        return int(np.count_nonzero(~np.isnan(self.values[rows]).all(axis=0)))

    def shares(self) -> Floats:
        """Return each curve's share in the mean, at each position."""
        weights = np.where(
            np.isnan(self.values), 0.0, 1.0 if self.weights is None else self.weights
        )
        totals = weights.sum(axis=1, keepdims=True)
        weights /= np.where(totals > 0, totals, np.nan)
        return weights

    @cached_property
    def means(self) -> Floats:
        """The mean over curves, at each position."""
        if self.weights is None and self.counts.min() == self.values.shape[1]:
            return self.values.mean(axis=1)
        return np.einsum("ij,ij->i", self.shares(), np.nan_to_num(self.values))


class Replicates:
    """The samples in the columns of `values` that a `contrast` takes.

    `weights`, if any, have the shape of `values`: each sample's own.

    Attributes
    ----------
    units : the curves of the independent units, in the order of the `design`.
    strata : the same, for each stratum.
    """

    def __init__(self, values: Floats, contrast: Contrast, weights: ArrayLike | None = None):
        own = None if weights is None else _relative(as_floats(weights), values)
        if own is not None:
            values = np.where(own > 0, values, np.nan)
            own = None if np.allclose(own[own > 0], 1, rtol=ROUNDING, atol=0) else own
        self.samples, self.contrast = Curves(values, own), contrast
        self.design = design = design_of(contrast, values)
        if design.subjects is None:
            self.units = Curves(*(_taken(one, design.columns) for one in (values, own)))
        else:
            self.units = _reduced(self.samples, design.subjects)
        stops = np.cumsum(design.sizes).tolist()
        self.strata = [
            self.units[:, b - size : b] for b, size in zip(stops, design.sizes, strict=True)
        ]

    @cached_property
    def conditions(self) -> list[Curves]:
        """The curves of each condition, in the contrast's order. A subject has one in each."""
        arms, subjects = self.contrast.columns, self.design.subjects
        if subjects is None:
            if len(arms) == 1:
                return self.strata
            return self.strata if self.design.columns[0] in arms[0] else self.strata[::-1]
        found = []
        for arm in map(set, arms):
            of_each = ([c for c in unit.columns.tolist() if c in arm] for unit in subjects)
            means = [self.samples[:, columns].means for columns in of_each if columns]
            if self.design.within and len(means) == len(subjects):
                # Half a pair counts for neither condition.
                known = np.where(np.isnan(self.units.values), np.nan, np.column_stack(means))
                found.append(Curves(known, self.units.weights))
            else:
                owns = [unit.columns[0] in arm for unit in subjects]
                weights = None if self.units.weights is None else self.units.weights[:, owns]
                found.append(Curves(np.column_stack(means), weights))
        return found

    def fits(self, rows: Ints) -> Iterator[tuple[slice, Fitted]]:
        """Yield a part of `rows` at a time, and the model's fit at those positions."""
        step = max(_VALUES_AT_ONCE // self.units.values.shape[1], 1)
        for first in range(0, rows.size, step):
            part = slice(first, min(first + step, rows.size))
            own = self.units[rows[part]]
            yield part, self.design.model.fit(own.values, own.weights)

    def influence(self, rows: Ints) -> Floats:
        """Return each unit's influence on the estimate, at the positions `rows`."""
        terms = np.empty((rows.size, self.units.values.shape[1]))
        for part, fitted in self.fits(rows):
            terms[part] = self.design.model.influence(fitted)
        return terms

    def estimate(self, least: int) -> Floats:
        """Return the estimate at each position, or NaN where a stratum has under `least` values.

        If that is over 1, the estimate must have a standard error too.
        """
        estimates = np.full(len(self.units.values), np.nan)
        rows = np.flatnonzero(np.min([one.counts for one in self.strata], axis=0) >= least)
        for part, fitted in self.fits(rows):
            lacks = (least > 1) & self.design.model.hangs_on_one(fitted).any(axis=1)
            estimates[rows[part]] = np.where(lacks, np.nan, fitted.estimates)
        return estimates

    def position_weights(self) -> Floats | None:
        """Return each position's weight in a region, from the mean weights of its strata.

        It is their harmonic mean, since the variance of a difference is the sum of its terms'.
        """
        means = [
            np.where(np.isnan(one.values), 0, one.weights).sum(axis=1) / one.counts.clip(1)
            for one in self.strata
            if one.weights is not None
        ]
        with np.errstate(divide="ignore"):
            return len(means) / np.sum(np.reciprocal(means), axis=0) if means else None

    def is_complete(self, rows: Ints) -> bool:
        """Return whether all units count alike at each of the positions `rows`."""
        return self.units.weights is None and all(
            one.counts[rows].min() == one.values.shape[1] for one in self.strata
        )

    def summary(self) -> Replication:
        """Return what a result records of the design."""
        contrast = self.contrast
        adjusted = {n: cells for n, cells in contrast.covariates.items() if n != contrast.slope}
        subjects = (
            tuple(one.values.shape[1] for one in self.conditions) if contrast.subjects else ()
        )
        return Replication(
            contrast.conditions,
            tuple(map(len, contrast.columns)),
            contrast.paired,
            adjusted=tuple(adjusted),
            factors=tuple(name for name, cells in adjusted.items() if isinstance(cells[0], str)),
            slope=contrast.slope,
            subjects=subjects,
            within=self.design.within,
            unused=contrast.unused,
        )


def _taken(table: Floats | None, columns: Ints) -> Floats:
    """Return some `columns` of `table`, with each row in one piece of memory."""
    return table if table is None else table.take(columns, axis=1)  # type: ignore[return-value]


def _reduced(samples: Curves, subjects: list[Unit]) -> Curves:
    """Return each subject's own estimate, and its precision if the samples have weights."""
    values, weights = np.empty((2, len(samples.values), len(subjects)))
    for index, (columns, model) in enumerate(subjects):
        own = samples[:, columns]
        fitted = model.fit(own.values, own.weights)
        values[:, index] = fitted.estimates
        if own.weights is not None:
            variances = fitted.coefficients**2 / np.where(own.weights > 0, own.weights, 1)
            precisions = np.sum(model.coefficients**2) / variances.sum(axis=1).clip(ROUNDING**2)
            weights[:, index] = np.where(np.isnan(fitted.estimates), 0, precisions)
    return Curves(values, None if samples.weights is None else weights)


def _relative(weights: Floats, values: Floats) -> Floats:
    """Return each sample's `weights` over their mean, so that a deep sample is still one sample."""
    if weights.shape != values.shape:
        raise DataError("Give one weight per position, or one for each value of each sample.")
    if np.any(weights < 0):
        raise DataError(
            f"A weight of data row {np.argwhere(weights < 0)[0, 0]} is negative. "
            "Make it 0 to leave the value out."
        )
    weights = np.where(np.isnan(values), 0, np.nan_to_num(weights))
    means = weights.sum(axis=0) / np.count_nonzero(weights, axis=0).clip(1)
    return weights / np.where(means > 0, means, 1)


LEAST_VALUES = 2  # In each stratum at a position: one more than the jackknife leaves out.
LEAST_IN_CELL = 4  # The same on a grid, where every cell has an interval of its own.
_MEAN_ONLY = Notice(
    "mean_curve",
    "--method local analyses the samples' mean as one signal. The intervals speak of these "
    "samples, and not of their population.",
)


@dataclass(frozen=True)
class Estimate:
    """The `Samples` behind a signal: `replicates`, whose rows are positions or else cells.

    Unless the intervals are `of_population`, the estimate is taken for one signal.
    """

    replicates: Replicates
    of_population: bool
    on_grid: bool

    @property
    def least(self) -> int:
        """The values that a row needs in each stratum."""
        if not self.of_population:
            return 1
        return LEAST_IN_CELL if self.on_grid else LEAST_VALUES

    def values(self) -> Floats:
        """Return the estimate in each row, or NaN where too few samples have a value."""
        return self.replicates.estimate(self.least)

    def described(self, segment: Segment, rows: Ints, weights: Floats | None = None) -> Segment:
        """Return `segment` with its standard error and its conditions' means."""
        if not segment.n:
            return segment
        conditions = self.replicates.conditions
        return replace(
            segment,
            se=segment.sigma and segment.sigma / segment.n**0.5,
            condition_means=tuple(mean_of(one.means[rows], weights) for one in conditions),
            condition_counts=tuple(one.count_within(rows) for one in conditions),
        )

    def condition_means(self, rows: Ints) -> dict[str, Floats]:
        names, conditions = self.replicates.contrast.conditions, self.replicates.conditions
        if len(conditions) == 1:
            return {}
        return {name: one.means[rows] for name, one in zip(names, conditions, strict=True)}

    def summary(self) -> Replication:
        return self.replicates.summary()

    def warnings(self) -> list[Notice]:
        of_design = list(self.replicates.contrast.warnings)
        return of_design + [_MEAN_ONLY] * (not self.of_population) + self._left_out()

    def _left_out(self) -> list[Notice]:
        """Return a warning if rows that have values lack the `least` of them in a stratum."""
        least, noun = self.least, "Cells" if self.on_grid else "Positions"
        counts = np.array([one.counts for one in self.replicates.strata])
        filled = counts.any(axis=0)
        if not (lacking := np.count_nonzero(filled & (counts.min(axis=0) < least))):
            return []
        where = " in a condition" * (len(counts) == 2)
        fault = f"under {least} values" if least > 1 else "no value"
        message = f"{noun} with {fault}{where} are left out: {lacking:,} of {filled.sum():,}."
        return [Notice("sparse_positions", message)]
