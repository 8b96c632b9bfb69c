"""Studies of replicate curves: one group, or two conditions, drawn from a population."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.checks import check_count, check_shape
from posir_cli.core.signals.signal import Groups, as_floats
from posir_cli.errors import DataError, UsageError
from posir_cli.experiments.coverage.harness import (
    DataSet,
    Experiment,
    Row,
    Trial,
    by_keyword,
    is_one_signal,
    joined,
)
from posir_cli.experiments.coverage.options import CoverageOptions
from posir_cli.keywords import Options
from posir_cli.methods.registry import BY_SAMPLES
from posir_cli.methods.replicates.contrast import Contrast
from posir_cli.methods.replicates.samples import Curves
from posir_cli.nulls.noises import Noise
from posir_cli.nulls.simulation import batch_size
from posir_cli.parts import fit_of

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
    """One sample drawn over and over has no spread, and is no study."""
    while np.ptp(chosen := rng.integers(values.shape[1], size=count)) == 0 and count > 1:
        continue
    return values[:, chosen]


@dataclass(frozen=True)
class Sampling:
    """One group, or two conditions with the same true mean. Each field has an entry for each.

    `sizes` count the samples, `spreads` multiply their deviations from the true mean, and each
    value is lost, independently, with the chance `missing`. A study that follows a sheet has its
    `contrast`. A subject's samples then share half of their variance. Under a slope in one group,
    two `spreads` are those at its ends.
    """

    sizes: tuple[int, ...]
    spreads: tuple[float, ...]
    missing: tuple[float, ...]
    contrast: Contrast | None = None

    @classmethod
    def of(
        cls,
        replicates: int | Sequence[int] | Contrast,
        spread: Sequence[float] | None,
        missing: float | Sequence[float] | None,
    ) -> "Sampling":
        """Return the checked study. The arguments are those of `posir_cli.coverage`."""
        if isinstance(replicates, Contrast):
            contrast, counts = replicates, list(map(len, replicates.columns))
        else:
            contrast, counts = None, np.ravel(replicates).tolist()
        sizes = tuple(check_count("A number of replicates", count) for count in counts)
        if len(sizes) not in (1, 2):
            raise UsageError(
                "Count the samples of one group, as in --replicates 8, or those of two conditions."
            )
        spreads = [1.0] * len(sizes) if spread is None else np.ravel(spread).tolist()
        has_two = len(sizes) == 2 or (contrast is not None and contrast.slope is not None)
        if spread is not None and not (has_two and len(spreads) == 2):
            raise UsageError(
                "--spread takes a standard deviation for each of two conditions, or for each end "
                "of a slope. Give two numbers of replicates and two spreads, or leave it out."
            )
        if not all(1 / _WIDEST_SPREAD <= one <= _WIDEST_SPREAD for one in spreads):
            raise UsageError(f"Take each --spread from {1 / _WIDEST_SPREAD} to {_WIDEST_SPREAD:,}.")
        shares = np.ravel(0 if missing is None else missing).tolist()
        shares *= len(sizes) if len(shares) == 1 else 1
        if len(shares) != len(sizes) or not all(0 <= share < 1 for share in shares):
            raise UsageError(
                "--missing is a share, at least 0 and under 1. Give one, or one for each condition."
            )
        return cls(sizes, tuple(map(float, spreads)), tuple(map(float, shares)), contrast)

    @property
    def design(self) -> Contrast:
        """The columns of a draw that belong to each condition."""
        first, rest = tuple(range(self.sizes[0])), tuple(range(self.sizes[0], sum(self.sizes)))
        plain = Contrast((first, rest), ("A", "B")) if rest else Contrast((first,))
        return (
            replace(self.contrast, columns=plain.columns, warnings=()) if self.contrast else plain
        )

    def identity(self) -> Row:
        """Return what tells studies apart in a checkpoint."""
        identity: Row = {"replicates": self.sizes, "spread": self.spreads, "missing": self.missing}
        if self.contrast is not None:
            identity["design"] = hashlib.sha256(repr(self.design).encode()).hexdigest()[:16]
        return identity

    def labels(self) -> Row:
        """Return the same, as the columns of a row of results."""
        return {name: joined(own) for name, own in self.identity().items() if name != "design"}

    def truth(self, population: Population) -> Floats:
        """Return the curve that the study estimates: the mean, or a difference or slope of 0."""
        return np.zeros(population.mean.size) if self.design.is_difference else population.mean

    def _spread_of_samples(self) -> Floats:
        """Between the ends of a slope, the spread grows by the same factor with each unit."""
        if len(self.spreads) == len(self.sizes):
            return np.repeat(self.spreads, self.sizes)
        slope = np.array(self.design.covariates[self.design.slope or ""], float)
        return np.exp(np.interp(slope, [slope.min(), slope.max()], np.log(self.spreads)))

    def draw(self, population: Population, rng: np.random.Generator) -> Floats:
        """Return the values of one study, with a row per position and a column per sample."""
        if population.mean.size * sum(self.sizes) > _MOST_VALUES:
            raise UsageError(
                f"A simulated study may have {_MOST_VALUES:,} values. "
                "Take fewer replicates, or fewer positions."
            )
        conditions, mean, spreads = [], population.mean[:, None], self._spread_of_samples()
        names, subjects = np.unique(self.design.subjects, return_inverse=True)
        shared = population.draw(rng, names.size) - mean if names.size else None
        for columns, share in zip(map(list, self.design.columns), self.missing, strict=True):
            values = population.draw(rng, len(columns))
            if shared is not None:
                values = mean + (values - mean + shared[:, subjects[columns]]) / 2**0.5
            if np.any(spreads != 1):
                values = mean + spreads[columns] * (values - mean)
            if share:
                values = np.where(rng.random(values.shape) < share, np.nan, values)
            conditions.append(values)
        return np.hstack(conditions)


_POSITIONS = 100  # The default of `n`, which takes seconds.
# Batches, and so what a seed gives, depend on these. A batch takes a second or so.
_CALIBRATION_COST, _MOST_IN_BATCH = 100, 25
_REVISION = 3  # Raise it when the fit of replicates changes, so that no older run resumes.


@dataclass(frozen=True)
class CurveStudies:
    """The scenario of a `sampling` of a `population`."""

    population: Population
    sampling: Sampling
    noun: ClassVar[str] = "study"
    has_naive: ClassVar[bool] = False

    def draw(self, rng: np.random.Generator) -> DataSet:
        values = self.sampling.draw(self.population, rng)
        options: Options = {"design": self.sampling.design, "groups": self.population.groups}
        options["seed"] = int(rng.integers(2**31))  # Each study has its own calibration.
        return DataSet(values, self.sampling.truth(self.population), options)

    def labels(self, options: Options) -> tuple[Row, Row]:
        before: Row = {"noise": self.population.name, "n": self.population.mean.size}
        before |= self.sampling.labels() | {
            "alpha": options["alpha"],
            "delta": self._delta(options),
        }
        return before, {"method": options["method"] if is_one_signal(options) else BY_SAMPLES}

    def _delta(self, options: Options) -> object:
        if options["delta"] is not None:
            return options["delta"]
        if not is_one_signal(options):
            return 1 / self.population.mean.size  # A single position has an interval.
        data = self.draw(np.random.default_rng(0))
        settings = fit_of(data.values, options | data.options | {"as_is": True}).settings
        return settings.eligible(self.population.mean.shape).deltas[0]


def replicate_experiment(asked: CoverageOptions) -> Experiment:
    """Return the experiment with a case for each population, δ and α."""
    assert asked.replicates is not None
    sampling = Sampling.of(asked.replicates, asked.spread, asked.missing)
    of_one_signal = "jumps", "changes", "n_bkps", "block", "jump_size", "table"
    asked.refuse(*of_one_signal, reason="does not apply to replicates. Leave it out.")
    populations = _populations(asked)
    options = [
        asked.options | {"delta": delta, "alpha": alpha}
        for delta in asked.deltas
        for alpha in asked.alphas
    ]
    cases = [
        Trial(CurveStudies(population, sampling), one)
        for population in populations
        for one in options
    ]

    lengths = [population.mean.size for population in populations]
    values = sum(lengths) * len(options) * sum(sampling.sizes)
    batch = batch_size((values * _CALIBRATION_COST,), _MOST_IN_BATCH)
    identity = sampling.identity() | {"noise": [one.identity for one in populations], "n": lengths}
    return Experiment(cases, asked.runs(), batch, identity | by_keyword(options), [_REVISION])


def _populations(asked: CoverageOptions) -> list[Population]:
    """Return the populations to draw from: the given samples, or each noise at each n."""
    if asked.residuals is not None:
        asked.refuse("n", reason="is the length of the given samples. Leave it out.")
        return [Population.of_samples(asked.residuals, asked.groups)]
    asked.refuse("groups", reason="labels the rows of given samples. Leave it out.")
    lengths = asked.sides(_POSITIONS)
    return [Population.of_noise(noise, n) for noise in asked.noises() for n in lengths]
