"""The one loop of `coverage`: seeded batches of runs, their counts, the checkpoint and the rows.

A kind of study gives an `Experiment`, which is a list of cases. All that a case learns from its
runs is whole numbers in named counters, so batches add up to the same rows wherever they ran.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from posir_cli.arrays import Ints, Shape
from posir_cli.core.sheet import Sheet
from posir_cli.nulls.simulation.checkpoint import Checkpoint
from posir_cli.nulls.simulation.plan import Plan
from posir_cli.nulls.simulation.runner import tally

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
    and says so if it has an earlier `revision` of the procedure. The `newer_counters` are those
    that such a checkpoint may lack: they are stored after all the others.
    """

    cases: Sequence[Case]
    trajectories: int
    batch: int
    identity: dict[str, Any]
    revision: int = 0
    newer_counters: tuple[str, ...] = ()

    def layout(self) -> list[tuple[int, str, Shape]]:
        """Return the case, name and shape of each counter, in the order of a checkpoint."""
        counters = [
            (index, name, shape)
            for index, case in enumerate(self.cases)
            for name, shape in case.counters.items()
        ]
        return sorted(counters, key=lambda counter: counter[1] in self.newer_counters)

    def size(self, without: tuple[str, ...] = ()) -> int:
        """Return how many numbers the counters hold in all, `without` those so named."""
        return sum(math.prod(shape) for _, name, shape in self.layout() if name not in without)

    def by_case(self, totals: Ints) -> list[Counts]:
        """Return each case's counters, as views of the flat `totals`."""
        counts: list[Counts] = [{} for _ in self.cases]
        start = 0
        for index, name, shape in self.layout():
            end = start + math.prod(shape)
            counts[index][name] = totals[start:end].reshape(shape)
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
) -> Sheet:
    """Run the `experiment` and return its rows. The rest is as in `posir_cli.simulate`."""
    runs = experiment.trajectories
    plan = Plan(partial(_run_batch, experiment), runs, experiment.batch, seed)
    identity = {"command": "coverage", **experiment.identity}
    identity |= {"seed": seed, "trajectories": runs, "batch": plan.batch}
    store = None if checkpoint is None else Checkpoint(checkpoint, identity, experiment.revision)

    earlier_size = experiment.size(without=experiment.newer_counters)
    totals = tally(plan, experiment.size(), jobs, scheduler, store, earlier_size)
    return Sheet.of(experiment.rows(totals, runs))


def _run_batch(experiment: Experiment, rng: np.random.Generator, runs: int) -> Ints:
    """Return each place in the flat totals, as often as so many `runs` of each case add to it."""
    totals = np.zeros(experiment.size(), np.int64)
    for case, counts in zip(experiment.cases, experiment.by_case(totals), strict=True):
        case.count(rng, runs, counts)
    places = np.flatnonzero(totals)
    return places.repeat(totals[places])


def error_columns(misses: int, runs: int) -> Row:
    """Return the share of the `runs` that missed, and its binomial standard error."""
    level = misses / runs
    return {"error_level": level, "se": math.sqrt(level * (1 - level) / runs)}
