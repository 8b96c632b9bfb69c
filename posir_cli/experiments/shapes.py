"""`coverage` of regions of any shape: how often some set of cells is missed, by the real fit."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Bools, Floats, Ints, Shape
from posir_cli.checks import check_count, check_shape, check_trajectories
from posir_cli.core.fit import Fit
from posir_cli.core.sheet import Sheet
from posir_cli.core.signals.masks import masked
from posir_cli.errors import DataError, UsageError
from posir_cli.experiments import naive
from posir_cli.experiments.populations import Population, Study
from posir_cli.experiments.replicates import NOT_DOUBTS, joined
from posir_cli.nulls.simulation.checkpoint import Checkpoint
from posir_cli.nulls.simulation.noises import Noise, random_blobs
from posir_cli.nulls.simulation.plan import Plan
from posir_cli.nulls.simulation.runner import tally
from posir_cli.parts import Options, fit_of

# What a seed gives depends on these. A study has a calibration of its own, which takes seconds.
_MAPS_IN_BATCH, _STUDIES_IN_BATCH = 10, 1
_REVISION = 0  # Raise it when the fit of any shape changes, so that a resumed run says so.
_OUTCOMES = (2, 2, 2)  # A case's counts: by missed, by warned, and by the naive interval's miss.
_CELLS = math.prod(_OUTCOMES)


def grids_of(dim: int, sides: Sequence[int], mask: ArrayLike | None) -> list[Bools]:
    """Return the cells inside each grid: those of the `mask`, or all `sides` ** `dim` of them."""
    if check_count("--dim", dim) < 2:
        raise UsageError("Regions of any shape are for images and volumes. Add --dim 2 or 3.")
    if mask is None:
        return [np.ones(check_shape(dim, side), bool) for side in sides]
    if np.ndim(mask) != dim:
        raise UsageError(f"--dim is {dim}. Give a --mask with so many axes, or change --dim.")
    return [~np.isnan(masked(np.ones(np.shape(mask)), mask))]


def _columns(noise: Noise, shape: Shape, rng: np.random.Generator, count: int) -> Floats:
    return noise.draw(rng, (count, *shape)).reshape(count, -1).T


@dataclass(frozen=True)
class _Case:
    """One map, or a `study`, of `noise` and so many `blobs`, fitted with these `options`."""

    noise: Noise
    inside: Bools
    blobs: int
    study: Study | None
    options: Options

    def outcome(self, rng: np.random.Generator) -> int:
        """Return the count that a new run adds to."""
        truth = random_blobs(self.inside, self.blobs, rng)
        try:
            if self.study is None:
                fit, naive_missed = self._of_map(truth, rng)
            else:
                fit, naive_missed = self._of_study(self.study, truth, rng)
            guarantee = fit.guarantee
        except DataError as error:
            raise DataError(f"A simulated grid cannot be fitted. {error.message}") from error
        missed = guarantee.errors.largest(fit.signal.raw - truth) > guarantee.q
        warned = any(notice.code not in NOT_DOUBTS for notice in fit.warnings)
        return int(np.ravel_multi_index((int(missed), int(warned), int(naive_missed)), _OUTCOMES))

    def _fit(self, values: Floats, own: Options) -> Fit:
        mask = None if self.inside.all() else self.inside
        return fit_of(values, self.options | own | {"grid": True, "shape": "any", "mask": mask})

    def _of_map(self, truth: Floats, rng: np.random.Generator) -> tuple[Fit, bool]:
        """Return the fit of a new map, and whether the naive interval missed."""
        values = np.where(self.inside, truth + self.noise.draw(rng, (1, *truth.shape))[0], np.nan)
        fit, reference = self._fit(values, {}), naive.reference_fields(self.noise.name, truth.shape)
        return fit, naive.misses_on_map(values, truth, reference, self.options["alpha"])

    def _of_study(self, study: Study, truth: Floats, rng: np.random.Generator) -> tuple[Fit, bool]:
        """Return the same for a new study. Of two conditions, the first has the blobs."""
        name, draw = self.noise.name, partial(_columns, self.noise, truth.shape)
        samples = study.draw(Population(name, name, np.zeros(truth.size), draw), rng)
        samples[:, : study.sizes[0]] += truth.reshape(-1, 1)
        own: Options = {"design": study.design, "seed": int(rng.integers(2**31))}
        fit = self._fit(samples.reshape(*truth.shape, -1), own)
        conditions = [samples[:, list(columns)] for columns in study.design.columns]
        inside, alpha = ~np.isnan(fit.signal.raw), self.options["alpha"]
        return fit, naive.misses_on_replicates(conditions, truth, inside, alpha)

    def record(self, counts: Ints) -> dict[str, Any]:
        """Return the row of results that the case's `counts` give."""
        runs, side, options = int(counts.sum()), max(self.inside.shape), self.options
        counts = counts.reshape(_OUTCOMES)
        level, method = int(counts[1].sum()) / runs, options["method"]
        row: dict[str, Any] = {"noise": self.noise.name, "dim": self.inside.ndim, "n": side}
        if (study := self.study) is not None:
            row |= {"replicates": joined(study.sizes), "spread": joined(study.spreads)}
            row |= {"missing": joined(study.missing)}
        if study is None or method == "local":
            row |= {"sigma": options["sigma"]}
        if (fwhm := options["fwhm"]) is not None:
            row |= {"fwhm": joined(np.ravel(fwhm).tolist())}
        return (
            row
            | {"alpha": options["alpha"], "delta": 1 / side}  # A single cell has an interval.
            | {"error_level": level, "se": math.sqrt(level * (1 - level) / runs)}
            | {"warned": int(counts[:, 1].sum()) / runs, "unwarned": int(counts[1, 0].sum()) / runs}
            | {"naive_error": int(counts[:, :, 1].sum()) / runs}
            | {"method": "replicates" if study and method != "local" else method}
            | {"jumps": self.blobs, "trajectories": runs}
        )


def _draw_outcomes(cases: list[_Case], rng: np.random.Generator, count: int) -> Ints:
    """Return the counts that `count` runs of each case add to, one case after another."""
    outcomes = [[case.outcome(rng) for _ in range(count)] for case in cases]
    return np.array(outcomes) + _CELLS * np.arange(len(cases))[:, None]


def shape_coverage(
    noises: Sequence[Noise],
    grids: Sequence[Bools],
    blobs: int,
    study: Study | None,
    options: Sequence[Options],
    trajectories: int,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    checkpoint: str | Path | None,
) -> Sheet:
    """Return a row for each of the `noises`, on each of the `grids`, under each of the `options`.

    Those are the fit's, with `alpha`, `method`, `sigma` and `fwhm` at least. With no `study`, a run
    is one map. The rest is as in `posir_cli.coverage`.
    """
    # Maps share a seed, and so their calibrations. Under the run's own, they would be its fields.
    shared: Options = {"seed": seed + 1}
    cases = [
        _Case(noise, inside, check_count("--jumps", blobs, 0), study, one | shared)
        for noise in noises
        for inside in grids
        for one in options
    ]
    batch = _MAPS_IN_BATCH if study is None else _STUDIES_IN_BATCH
    plan = Plan(partial(_draw_outcomes, cases), check_trajectories(trajectories), batch, seed)

    settings: dict[str, Any] = {"command": "coverage", "shape": "any", "jumps": blobs}
    settings |= {"noise": [noise.name for noise in noises], "n": [one.shape for one in grids]}
    settings |= {"mask": [hashlib.sha256(one.tobytes()).hexdigest()[:16] for one in grids]}
    if study is not None:
        settings |= {"replicates": study.sizes, "spread": study.spreads, "missing": study.missing}
    settings |= {name: [dict(one)[name] for one in options] for name in options[0]}
    settings |= {"seed": seed, "trajectories": plan.trajectories, "batch": batch}
    store = None if checkpoint is None else Checkpoint(checkpoint, settings, _REVISION)

    counts = tally(plan, _CELLS * len(cases), jobs, scheduler, store).reshape(-1, _CELLS)
    return Sheet.of([case.record(own) for case, own in zip(cases, counts, strict=True)])
