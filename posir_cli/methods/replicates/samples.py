"""Samples at the same positions: their mean curve, and each sample's influence on it.

An *arm* is a set of independent samples: one group, one of two conditions, or the differences
within pairs. The estimate at a position is the mean of the one arm, or the first's less the
second's.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Replication
from posir_cli.core.signals.signal import as_floats
from posir_cli.errors import DataError
from posir_cli.methods.replicates.design import Contrast

_ROUNDING = 1e-13  # Relative. A smaller residual is that of samples that agree.


@dataclass(frozen=True)
class Arm:
    """`values` have a row per position and a column per sample, with NaN where one is missing.

    `weights` are each sample's own, if it has any, in units of its mean weight.
    """

    values: Floats
    weights: Floats | None = None

    @cached_property
    def counts(self) -> Ints:
        """The number of samples with a value, at each position."""
        return np.count_nonzero(~np.isnan(self.values), axis=1)

    def count_within(self, rows: Ints) -> int:
        """Return the number of samples with a value at any of the positions `rows`."""
        if self.counts[rows].max() == self.values.shape[1]:
            return self.values.shape[1]
        return int(np.count_nonzero(~np.isnan(self.values[rows]).all(axis=0)))

    def shares(self, rows: Ints | slice = slice(None)) -> Floats:
        """Return each sample's share in the mean, at the positions `rows`."""
        weights = np.where(
            np.isnan(self.values[rows]), 0.0, 1.0 if self.weights is None else self.weights[rows]
        )
        totals = weights.sum(axis=1, keepdims=True)
        weights /= np.where(totals > 0, totals, np.nan)
        return weights

    @cached_property
    def means(self) -> Floats:
        """The mean over samples, at each position."""
        if self.weights is None and self.counts.min() == self.values.shape[1]:
            return self.values.mean(axis=1)
        return np.einsum("ij,ij->i", self.shares(), np.nan_to_num(self.values))

    def influence(self, rows: Ints) -> Floats:
        """Return the terms of the jackknife, whose squares sum to the variance of `means`.

        Leaving a sample out moves the mean by its residual times share / (1 - share).
        """
        size, means, shares = self.values.shape[1], self.means[rows, None], self.shares(rows)
        terms = np.nan_to_num(self.values[rows] - means, copy=False)
        terms[np.abs(terms) <= _ROUNDING * np.abs(means)] = 0
        terms *= shares / np.maximum(1 - shares, _ROUNDING)
        terms *= np.sqrt((size - 1) / size)
        return terms


class Replicates:
    """The samples in the columns of `values` that a `contrast` takes.

    `weights`, if any, have the shape of `values`: each sample's own.
    """

    def __init__(self, values: Floats, contrast: Contrast, weights: ArrayLike | None = None):
        self.contrast = contrast
        own = None if weights is None else _relative(as_floats(weights), values)
        if own is not None:
            values = np.where(own > 0, values, np.nan)
            own = None if np.allclose(own[own > 0], 1, rtol=_ROUNDING, atol=0) else own
        self.conditions = [
            Arm(values[:, columns], None if own is None else own[:, columns])
            for columns in contrast.columns
        ]
        self.arms = self.conditions
        if contrast.paired:
            first, second = self.conditions
            differences = first.values - second.values
            if first.weights is not None and second.weights is not None:
                own = _harmonic_mean([first.weights, second.weights])
            self.arms = [Arm(differences, own)]
            absent = np.isnan(differences)  # Half a pair counts for neither condition.
            self.conditions = [
                Arm(np.where(absent, np.nan, c.values), own) for c in (first, second)
            ]

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of samples in each arm."""
        return tuple(arm.values.shape[1] for arm in self.arms)

    def estimate(self, least: int) -> Floats:
        """Return the estimate at each position, or NaN where an arm has under `least` values."""
        means = [np.where(arm.counts >= least, arm.means, np.nan) for arm in self.arms]
        return np.sum([a * m for a, m in zip(self.contrast.coefficients, means, strict=True)], 0)

    def position_weights(self) -> Floats | None:
        """Return each position's weight in a region: the mean weight of its values."""
        means = [
            np.where(np.isnan(arm.values), 0, arm.weights).sum(axis=1) / arm.counts.clip(1)
            for arm in self.arms
            if arm.weights is not None
        ]
        return _harmonic_mean(means) if means else None

    def is_complete(self, rows: Ints) -> bool:
        """Return whether all samples count alike at each of the positions `rows`."""
        return all(
            arm.weights is None and arm.counts[rows].min() == size
            for arm, size in zip(self.arms, self.sizes, strict=True)
        )

    def summary(self) -> Replication:
        """Return what a result records of the design."""
        contrast = self.contrast
        return Replication(contrast.conditions, tuple(map(len, contrast.columns)), contrast.paired)


def _harmonic_mean(weights: list[Floats]) -> Floats:
    """Return the weight of a difference, whose variance is the sum of its terms'."""
    with np.errstate(divide="ignore"):
        return len(weights) / np.sum([1 / one for one in weights], axis=0)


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
