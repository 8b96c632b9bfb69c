"""Populations of curves, and the studies that `coverage` draws from them."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.checks import check_count, check_shape
from posir_cli.core.signals.signal import Groups, as_floats
from posir_cli.errors import DataError, UsageError
from posir_cli.experiments.coverage.harness import Row
from posir_cli.experiments.coverage.trials import joined
from posir_cli.methods.replicates.design import Contrast
from posir_cli.methods.replicates.samples import Curves
from posir_cli.nulls.simulation.noises import Noise

_MOST_VALUES = 10**8  # In one study: 0.8 GB.
_WIDEST_SPREAD = 10**6  # Either way from 1. Beyond it, one condition leaves the other no digits.


@dataclass(frozen=True)
class Population:
    """Curves with this true `mean`. `draw(rng, count)` returns a column for each of `count`.

    `identity` tells populations apart in a checkpoint. No region crosses the `groups`.
    """

    name: str
    identity: str
    mean: Floats
    draw: Callable[[np.random.Generator, int], Floats]
    groups: Groups | None = None

    @classmethod
    def of_noise(cls, noise: Noise, n: int) -> "Population":
        """Return the population whose curves are `n` points of `noise`."""
        mean = np.zeros(check_shape(1, n))
        return cls(noise.name, noise.name, mean, partial(_of_noise, noise, mean.size))

    @classmethod
    def of_samples(cls, samples: ArrayLike, groups: ArrayLike | Groups | None) -> "Population":
        """Return the population whose curves are the columns of `samples`, all equally likely."""
        values = as_floats(samples)
        if values.ndim != 2 or values.shape[1] < 2 or np.isinf(values).any():
            raise DataError(
                "Drawing replicates takes finite values, with a row per position and a column for "
                "each of several samples. Give such a table, or a named noise."
            )
        digest = hashlib.sha256(repr(values.shape).encode() + values.tobytes())
        parts = None if groups is None else Groups.of(groups)
        if parts is not None:
            digest.update(parts.codes.astype(np.int64).tobytes())
        rows, columns = values.shape
        progress.note(
            f"Drawing with replacement from {columns:,} samples of {rows:,} positions. In a small "
            "study, samples that are drawn twice raise the error."
        )
        draw = partial(_of_columns, values)
        return cls("resampled", digest.hexdigest()[:16], Curves(values).means, draw, parts)


def _of_noise(noise: Noise, n: int, rng: np.random.Generator, count: int) -> Floats:
    return noise.draw(rng, (count, n)).T


def _of_columns(values: Floats, rng: np.random.Generator, count: int) -> Floats:
    return values[:, rng.integers(values.shape[1], size=count)]


@dataclass(frozen=True)
class Study:
    """One group, or two conditions with the same true mean. Each field has an entry for each.

    `sizes` count the samples, `spreads` multiply their deviations from the true mean, and each
    value is lost, independently, with the chance `missing`.
    """

    sizes: tuple[int, ...]
    spreads: tuple[float, ...]
    missing: tuple[float, ...]

    @classmethod
    def of(
        cls,
        replicates: int | Sequence[int],
        spread: Sequence[float] | None,
        missing: float | Sequence[float] | None,
    ) -> "Study":
        """Return the checked study. The arguments are those of `posir_cli.coverage`."""
        counts = np.ravel(replicates).tolist()
        sizes = tuple(check_count("A number of replicates", count) for count in counts)
        if len(sizes) not in (1, 2):
            raise UsageError(
                "Count the samples of one group, as in --replicates 8, or those of two conditions."
            )
        spreads = [1.0] * len(sizes) if spread is None else np.ravel(spread).tolist()
        if spread is not None and (len(sizes), len(spreads)) != (2, 2):
            raise UsageError(
                "--spread takes a standard deviation for each of two conditions. Give two numbers "
                "of replicates and two spreads, or leave it out."
            )
        if not all(1 / _WIDEST_SPREAD <= one <= _WIDEST_SPREAD for one in spreads):
            raise UsageError(f"Take each --spread from {1 / _WIDEST_SPREAD} to {_WIDEST_SPREAD:,}.")
        shares = np.ravel(0 if missing is None else missing).tolist()
        shares *= len(sizes) if len(shares) == 1 else 1
        if len(shares) != len(sizes) or not all(0 <= share < 1 for share in shares):
            raise UsageError(
                "--missing is a share, at least 0 and under 1. Give one, or one for each condition."
            )
        return cls(sizes, tuple(map(float, spreads)), tuple(map(float, shares)))

    @property
    def design(self) -> Contrast:
        """The columns of a draw that belong to each condition."""
        first, rest = tuple(range(self.sizes[0])), tuple(range(self.sizes[0], sum(self.sizes)))
        return Contrast((first, rest), ("A", "B")) if rest else Contrast((first,))

    def identity(self) -> Row:
        """Return what tells studies apart in a checkpoint."""
        return {"replicates": self.sizes, "spread": self.spreads, "missing": self.missing}

    def labels(self) -> Row:
        """Return the same, as the columns of a row of results."""
        return {name: joined(numbers) for name, numbers in self.identity().items()}

    def truth(self, population: Population) -> Floats:
        """Return the curve that the study estimates: the mean, or a difference of 0."""
        return population.mean if len(self.sizes) == 1 else np.zeros(population.mean.size)

    def draw(self, population: Population, rng: np.random.Generator) -> Floats:
        """Return the values of one study, with a row per position and a column per sample."""
        if population.mean.size * sum(self.sizes) > _MOST_VALUES:
            raise UsageError(
                f"A simulated study may have {_MOST_VALUES:,} values. "
                "Take fewer replicates, or fewer positions."
            )
        conditions, mean = [], population.mean[:, None]
        for size, spread, share in zip(self.sizes, self.spreads, self.missing, strict=True):
            values = population.draw(rng, size)
            if spread != 1:
                values = mean + spread * (values - mean)
            if share:
                values = np.where(rng.random(values.shape) < share, np.nan, values)
            conditions.append(values)
        return np.hstack(conditions)
