"""Studies of regions of any shape: one map, or replicate maps, of noise and round blobs."""

import hashlib
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from posir_cli.arrays import Bools, Floats, Shape
from posir_cli.checks import check_count, check_shape
from posir_cli.core.fit import Fit
from posir_cli.core.signals.masks import masked
from posir_cli.errors import UsageError
from posir_cli.experiments.coverage import naive
from posir_cli.experiments.coverage.harness import Experiment, Row
from posir_cli.experiments.coverage.populations import Population, Study
from posir_cli.experiments.coverage.request import GRID_SIDE, Request
from posir_cli.experiments.coverage.trials import DataSet, Trial, by_keyword, joined
from posir_cli.nulls.simulation.noises import Noise, random_blobs
from posir_cli.parts import Options

# What a seed gives depends on these. A study has a calibration of its own, which takes seconds.
_MAPS_IN_BATCH, _STUDIES_IN_BATCH = 10, 1
_REVISION = 2  # Raise it when the fit of any shape changes, so that a resumed run says so.


@dataclass(frozen=True)
class Maps:
    """The scenario of one map, or a `study`, of `noise` and so many `blobs` on the cells `inside`.

    Single maps share the `seed` of their calibrations, and so the calibrations themselves.
    """

    noise: Noise
    inside: Bools
    blobs: int
    study: Study | None
    seed: int
    noun: ClassVar[str] = "grid"
    has_naive: ClassVar[bool] = True

    def draw(self, rng: np.random.Generator) -> DataSet:
        truth = random_blobs(self.inside, self.blobs, rng)
        mask = None if self.inside.all() else self.inside
        options: Options = {"grid": True, "shape": "any", "mask": mask}
        if self.study is None:
            return self._one_map(truth, options, rng)
        return self._replicate_maps(self.study, truth, options, rng)

    def _one_map(self, truth: Floats, options: Options, rng: np.random.Generator) -> DataSet:
        values = np.where(self.inside, truth + self.noise.draw(rng, (1, *truth.shape))[0], np.nan)

        def naive_misses(fit: Fit) -> bool:
            reference = naive.reference_fields(self.noise.name, truth.shape)
            return naive.misses_on_map(values, truth, reference, fit.settings.alpha)

        return DataSet(values, truth, options | {"seed": self.seed}, naive_misses)

    def _replicate_maps(
        self, study: Study, truth: Floats, options: Options, rng: np.random.Generator
    ) -> DataSet:
        """Return a map for each sample. Of two conditions, the first has the blobs."""
        name, draw = self.noise.name, partial(_columns, self.noise, truth.shape)
        samples = study.draw(Population(name, name, np.zeros(truth.size), draw), rng)
        samples[:, : study.sizes[0]] += truth.reshape(-1, 1)

        def naive_misses(fit: Fit) -> bool:
            conditions = [samples[:, list(columns)] for columns in study.design.columns]
            inside = ~np.isnan(fit.signal.raw)
            return naive.misses_on_replicates(conditions, truth, inside, fit.settings.alpha)

        options = options | {"design": study.design, "seed": int(rng.integers(2**31))}
        return DataSet(samples.reshape(*truth.shape, -1), truth, options, naive_misses)

    def labels(self, options: Options) -> tuple[Row, Row]:
        side, method = max(self.inside.shape), options["method"]
        before: Row = {"noise": self.noise.name, "dim": self.inside.ndim, "n": side}
        if self.study is not None:
            before |= self.study.labels()
        if self.study is None or method == "local":
            before["sigma"] = options["sigma"]
        else:
            method = "replicates"
        if (fwhm := options["fwhm"]) is not None:
            before["fwhm"] = joined(np.ravel(fwhm).tolist())
        before |= {"alpha": options["alpha"], "delta": 1 / side}  # A single cell has an interval.
        return before, {"method": method, "jumps": self.blobs}


def _columns(noise: Noise, shape: Shape, rng: np.random.Generator, count: int) -> Floats:
    return noise.draw(rng, (count, *shape)).reshape(count, -1).T


def experiment(request: Request) -> Experiment:
    """Return the experiment with a case for each noise, grid and α."""
    study = None
    if request.replicates is not None:
        study = Study.of(request.replicates, request.spread, request.missing)
        if study.design.slope is not None:
            request.refuse("jumps", reason="is not simulated under a slope. Leave it out.")
    idle = "residuals", "delta", "table", "groups", "n_bkps", "block", "jump_size", "changes"
    request.refuse(*idle, reason="does not apply to regions of any shape. Leave it out.")
    grids, noises = _grids(request), request.noises()
    blobs = check_count("--jumps", request.jumps, 0)
    fwhm = None if request.fwhm is None else np.ravel(request.fwhm).astype(float).tolist()
    options = [request.options | {"fwhm": fwhm, "alpha": alpha} for alpha in request.alphas]
    seed = request.settings.seed + 1  # Under the run's own, a calibration would see its fields.
    cases = [
        Trial(Maps(noise, inside, blobs, study, seed), one)
        for noise in noises
        for inside in grids
        for one in options
    ]

    identity: dict[str, Any] = {"shape": "any", "jumps": blobs}
    identity |= {"noise": [noise.name for noise in noises], "n": [one.shape for one in grids]}
    identity["mask"] = [hashlib.sha256(one.tobytes()).hexdigest()[:16] for one in grids]
    if study is not None:
        identity |= study.identity()
    batch = _MAPS_IN_BATCH if study is None else _STUDIES_IN_BATCH
    return Experiment(cases, request.runs(), batch, identity | by_keyword(options), _REVISION)


def _grids(request: Request) -> list[Bools]:
    """Return the cells inside each grid: those of the mask, or all the cells at each n."""
    dim, mask = request.dim, request.mask
    if mask is not None:
        request.refuse("n", reason="is set by --mask. Leave it out.")
    if check_count("--dim", dim) < 2:
        raise UsageError("Regions of any shape are for images and volumes. Add --dim 2 or 3.")
    if mask is None:
        return [np.ones(check_shape(dim, side), bool) for side in request.sides(GRID_SIDE)]
    if np.ndim(mask) != dim:
        raise UsageError(f"--dim is {dim}. Give a --mask with so many axes, or change --dim.")
    return [~np.isnan(masked(np.ones(np.shape(mask)), mask))]
