"""`coverage` of replicates: simulated studies are fitted, and their misses and warnings counted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from posir_cli.arrays import Ints
from posir_cli.checks import check_trajectories
from posir_cli.core.fit import Fit
from posir_cli.core.sheet import Sheet
from posir_cli.core.signals.line import Line
from posir_cli.errors import DataError
from posir_cli.experiments.misses import BINS, bin_of, quantile_of
from posir_cli.experiments.populations import Population, Study
from posir_cli.nulls.simulation.checkpoint import Checkpoint
from posir_cli.nulls.simulation.plan import Plan, batch_size
from posir_cli.nulls.simulation.runner import tally
from posir_cli.parts import Options, fit_of

# Batches, and so what a seed gives, depend on these. A batch takes a second or so.
_CALIBRATION_COST, _MOST_IN_BATCH = 100, 25
_REVISION = 0  # Raise it when the fit of replicates changes, so that a resumed run says so.
# These describe the input or the method, and give no reason to distrust an interval.
NOT_DOUBTS = frozenset({"sparse_positions", "mean_curve"})
# A case's counts: histograms of the largest statistic and of K, then a table of missed by warned.
_K, _OUTCOMES, _CELLS = BINS, 2 * BINS, 2 * BINS + 4


@dataclass(frozen=True)
class _Case:
    """A `study` of a `population`, fitted with these `options` of `posir_cli.fit`."""

    population: Population
    study: Study
    options: Options

    def fit(self, rng: np.random.Generator) -> Fit:
        """Return the fit of a new study, which has its own seed for the calibration."""
        values, seed = self.study.draw(self.population, rng), int(rng.integers(2**31))
        design: Options = {"design": self.study.design, "seed": seed}
        return fit_of(values, self.options | design | {"groups": self.population.groups})

    def cells(self, rng: np.random.Generator) -> Ints:
        """Return the three counts that a new study adds to."""
        try:
            fit = self.fit(rng)
            line, guarantee = fit.signal, fit.guarantee
        except DataError as error:
            raise DataError(f"A simulated study cannot be fitted. {error.message}") from error
        assert isinstance(line, Line)
        truth = self.study.truth(self.population)[line.rows_of_points(np.arange(line.n))]
        largest = guarantee.errors.largest(line.raw - truth)
        missed = largest > guarantee.q
        warned = any(notice.code not in NOT_DOUBTS for notice in fit.warnings)
        statistic, k = bin_of(np.array([largest, fit.k]))
        return np.array([statistic, _K + k, _OUTCOMES + 2 * missed + warned])

    def record(self, counts: Ints) -> dict[str, Any]:
        """Return the row of results that the case's `counts` give."""
        outcomes = counts[_OUTCOMES:].reshape(2, 2)
        runs, alpha, study = int(outcomes.sum()), self.options["alpha"], self.study
        level, k = int(outcomes[1].sum()) / runs, quantile_of(counts[_K:_OUTCOMES], 0.5)
        # The local method has a K for each length, so no one quantile answers to it.
        is_local = self.options["method"] == "local"
        ratio = None if is_local else round(k / quantile_of(counts[:_K], 1 - alpha), 3)
        return (
            {"noise": self.population.name, "n": self.population.mean.size}
            | {"replicates": joined(study.sizes), "spread": joined(study.spreads)}
            | {"missing": joined(study.missing), "alpha": alpha, "delta": self._delta()}
            | {"error_level": level, "se": math.sqrt(level * (1 - level) / runs)}
            | {"warned": int(outcomes[:, 1].sum()) / runs, "unwarned": int(outcomes[1, 0]) / runs}
            | {"k": round(k, 2), "k_ratio": ratio}
            | {"method": "local" if is_local else "replicates", "trajectories": runs}
        )

    def _delta(self) -> Any:
        if self.options["delta"] is not None:
            return self.options["delta"]
        if self.options["method"] != "local":
            return 1 / self.population.mean.size  # A single position has an interval.
        settings = self.fit(np.random.default_rng(0)).settings
        return settings.eligible(self.population.mean.shape).deltas[0]


def joined(numbers: Sequence[float]) -> str:
    """Return the `numbers` as one cell of a table."""
    return ",".join(f"{number:g}" for number in numbers)


def _draw_cells(cases: list[_Case], rng: np.random.Generator, count: int) -> Ints:
    """Return the counts that `count` studies of each case add to, one case after another."""
    cells = [[case.cells(rng) for _ in range(count)] for case in cases]
    return np.array(cells) + _CELLS * np.arange(len(cases))[:, None, None]


def replicate_coverage(
    populations: Sequence[Population],
    study: Study,
    options: Sequence[Options],
    trajectories: int,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    checkpoint: str | Path | None,
) -> Sheet:
    """Return a row of results for each of the `populations`, under each of the fit's `options`.

    Those hold `alpha`, `delta` and `method` at least. The rest is as in `posir_cli.coverage`.
    """
    cases = [_Case(population, study, one) for population in populations for one in options]
    values = sum(case.population.mean.size for case in cases) * sum(study.sizes)
    batch = batch_size((values * _CALIBRATION_COST,), _MOST_IN_BATCH)
    plan = Plan(partial(_draw_cells, cases), check_trajectories(trajectories), batch, seed)

    settings: dict[str, Any] = {"command": "coverage", "replicates": study.sizes}
    settings |= {"spread": study.spreads, "missing": study.missing}
    settings |= {"noise": [one.identity for one in populations]}
    settings |= {"n": [one.mean.size for one in populations]}
    settings |= {name: [dict(one)[name] for one in options] for name in options[0]}
    settings |= {"seed": seed, "trajectories": plan.trajectories, "batch": batch}
    store = None if checkpoint is None else Checkpoint(checkpoint, settings, _REVISION)

    counts = tally(plan, _CELLS * len(cases), jobs, scheduler, store).reshape(-1, _CELLS)
    return Sheet.of([case.record(own) for case, own in zip(cases, counts, strict=True)])
