"""The one loop of `coverage`: seeded batches of runs, their counts, the checkpoint and the rows.

A kind of study gives an `Experiment`, which is a list of cases. All that a case learns from its
runs is whole numbers in named counters, so batches add up to the same rows wherever they ran.

Most cases are a `Trial`: draw a data set, fit it as a user would, and count whether any interval
misses its truth. A new design needs only a `Scenario`, which draws it and labels its rows.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Protocol

import numpy as np

from posir_cli.arrays import Floats, Ints, Shape
from posir_cli.core.findings import Tabulation
from posir_cli.core.fit import Fit
from posir_cli.core.signals.line import Line
from posir_cli.errors import DataError
from posir_cli.experiments.simulate import binned_quantiles
from posir_cli.keywords import Options
from posir_cli.methods.registry import method_named
from posir_cli.nulls.checkpoint import Checkpoint
from posir_cli.nulls.simulation import Plan, tally
from posir_cli.parts import fit_of

Row = dict[str, Any]
Counts = dict[str, Ints]


class Case(Protocol):
    """One way to draw data and to fit them. It must be picklable, for a cluster."""

    @property
    def counters(self) -> dict[str, Shape]:
        """The shape of each counter. Checkpoints store them in this order."""

    def count(self, rng: np.random.Generator, runs: int, counts: Counts) -> None:
        """Draw and fit so many data sets, and add what happened to the `counts`."""

    def rows(self, counts: Counts, runs: int) -> list[Row]:
        """Return the rows of results, from the `counts` of all the `runs`."""


@dataclass(frozen=True)
class Experiment:
    """So many `trajectories` of each of the `cases`, `batch` at a time.

    What a seed gives depends on the `batch`. A checkpoint resumes only under the same `identity`,
    and if its number is among the `revisions` that had today's procedure. The last is today's.
    """

    cases: Sequence[Case]
    trajectories: int
    batch: int
    identity: dict[str, Any]
    revisions: Sequence[int]

    @property
    def size(self) -> int:
        """How many numbers the counters hold in all."""
        return sum(math.prod(shape) for case in self.cases for shape in case.counters.values())

    def by_case(self, totals: Ints) -> list[Counts]:
        """Return each case's counters, as views of the flat `totals`."""
        counts: list[Counts] = [{} for _ in self.cases]
        start = 0
        for case, own in zip(self.cases, counts, strict=True):
            for name, shape in case.counters.items():
                end = start + math.prod(shape)
                own[name] = totals[start:end].reshape(shape)
                start = end
        return counts

    def rows(self, totals: Ints, runs: int) -> list[Row]:
        """Return the rows of results, from the flat `totals` of so many `runs`."""
        counted = zip(self.cases, self.by_case(totals), strict=True)
        return [row for case, counts in counted for row in case.rows(counts, runs)]


def measure(
    experiment: Experiment,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    checkpoint: str | Path | None,
) -> Tabulation:
    """Run the `experiment` and return its rows. The rest is as in `posir_cli.simulate`."""
    runs = experiment.trajectories
    plan = Plan(partial(_count_batch, experiment), runs, experiment.batch, seed)
    identity = {"command": "coverage", **experiment.identity}
    identity |= {"seed": seed, "trajectories": runs, "batch": plan.batch}
    revision = experiment.revisions[-1]
    store = None if checkpoint is None else Checkpoint(checkpoint, identity, revision)
    totals = tally(plan, experiment.size, jobs, scheduler, store)
    return Tabulation.of(experiment.rows(totals, runs))


def _count_batch(experiment: Experiment, rng: np.random.Generator, runs: int) -> Ints:
    """Return each place in the flat totals, as often as so many `runs` of each case add to it."""
    totals = np.zeros(experiment.size, np.int64)
    for case, counts in zip(experiment.cases, experiment.by_case(totals), strict=True):
        case.count(rng, runs, counts)
    places = np.flatnonzero(totals)
    return places.repeat(totals[places])


def error_columns(misses: int, runs: int) -> Row:
    """Return the share of the `runs` that missed, and its binomial standard error."""
    level = misses / runs
    return {"error_level": level, "se": math.sqrt(level * (1 - level) / runs)}


# From 2^-6 to 2^10 noise deviations, in steps of half a percent.
_PER_OCTAVE, _LOWEST, BINS = 128, -6, 16 * 128


def bin_of(values: Floats | float) -> Ints:
    """Return the bin of each value, from 0 to `BINS` - 1."""
    octaves = np.log2(np.maximum(values, 2.0**_LOWEST)) - _LOWEST
    return np.minimum(octaves * _PER_OCTAVE, BINS - 1).astype(np.int64)


def quantile_of(histogram: Ints, level: float) -> float:
    """Return the quantile at `level` of the values whose `bin_of` the `histogram` counts."""
    return float(2 ** (binned_quantiles(histogram, np.array([level]))[0] / _PER_OCTAVE + _LOWEST))


# These warnings describe the input or the method, and give no reason to distrust an interval.
_NOT_DOUBTS = frozenset({"sparse_positions", "mean_curve"})


@dataclass(frozen=True)
class DataSet:
    """Simulated `values`, and the `truth` that their fit estimates, at each row or cell.

    `options` are the keywords of `posir_cli.fit` that go with them, such as the design and the
    seed of the calibration. `naive_misses(fit)` says whether the ordinary interval misses.
    """

    values: Floats
    truth: Floats
    options: Options
    naive_misses: Callable[[Fit], bool] | None = None


class Scenario(Protocol):
    """A source of data sets. `noun` names one in an error.

    If it `has_naive` intervals, their error is reported. Otherwise K is, against its true value.
    """

    noun: ClassVar[str]
    has_naive: ClassVar[bool]

    def draw(self, rng: np.random.Generator) -> DataSet:
        """Return a new data set."""

    def labels(self, options: Options) -> tuple[Row, Row]:
        """Return the columns before and after the results, for fits with these `options`."""


@dataclass(frozen=True)
class Trial:
    """The case in which each data set of a `scenario` is fitted with these `options`."""

    scenario: Scenario
    options: Options

    @property
    def counters(self) -> dict[str, Shape]:
        """The runs by missed, warned and naively missed; and the largest statistic and K."""
        if self.scenario.has_naive:
            return {"outcomes": (2, 2, 2)}
        return {"largest": (BINS,), "k": (BINS,), "outcomes": (2, 2, 1)}

    def count(self, rng: np.random.Generator, runs: int, counts: Counts) -> None:
        for _ in range(runs):
            try:
                data = self.scenario.draw(rng)
                fit = fit_of(data.values, self.options | data.options | {"as_is": True})
                guarantee = fit.guarantee
            except DataError as error:
                message = f"A simulated {self.scenario.noun} cannot be fitted. {error.message}"
                raise DataError(message) from error
            largest = guarantee.errors.largest(_deviations(fit, data.truth))
            missed = largest > guarantee.q
            warned = any(notice.code not in _NOT_DOUBTS for notice in fit.warnings)
            naive_missed = data.naive_misses is not None and data.naive_misses(fit)
            counts["outcomes"][int(missed), int(warned), int(naive_missed)] += 1
            if not self.scenario.has_naive:
                # A K by length is on another scale than its statistic, and has no true quantile.
                counts["largest"][bin_of(largest)] += fit.k == guarantee.q
                counts["k"][bin_of(fit.k)] += 1

    def rows(self, counts: Counts, runs: int) -> list[Row]:
        outcomes = counts["outcomes"]
        results = error_columns(int(outcomes[1].sum()), runs)
        results["warned"] = int(outcomes[:, 1].sum()) / runs
        results["unwarned"] = int(outcomes[1, 0].sum()) / runs
        if self.scenario.has_naive:
            results["naive_error"] = int(outcomes[:, :, 1].sum()) / runs
        else:
            results |= self._k_columns(counts)
        before, after = self.scenario.labels(self.options)
        return [before | results | after | {"trajectories": runs}]

    def _k_columns(self, counts: Counts) -> Row:
        """Return the median K, and its ratio to the true quantile of the largest statistic."""
        k = quantile_of(counts["k"], 0.5)
        if is_one_signal(self.options) or not counts["largest"].any():
            return {"k": round(k, 2), "k_ratio": None}
        true_k = quantile_of(counts["largest"], 1 - self.options["alpha"])
        return {"k": round(k, 2), "k_ratio": round(k / true_k, 3)}


def is_one_signal(options: Options) -> bool:
    """Return whether a fit with these `options` takes the mean of replicates for one signal."""
    return method_named(str(options["method"])).traits.is_local


def _deviations(fit: Fit, truth: Floats) -> Floats:
    """Return the fit's signal less the `truth`. A line keeps only the rows that have a value."""
    signal = fit.signal
    if isinstance(signal, Line):
        truth = truth[signal.rows_of_points(np.arange(signal.n))]
    return signal.raw - truth


def by_keyword(options: Sequence[Options]) -> dict[str, list[Any]]:
    """Return the values that each keyword takes in turn, as a checkpoint records them."""
    return {name: [dict(one)[name] for one in options] for name in options[0]}


def joined(numbers: Sequence[float]) -> str:
    """Return the `numbers` as one cell of a table."""
    return ",".join(f"{number:g}" for number in numbers)
