"""Studies of regions of any shape: one map, or replicate maps, of noise and round blobs.

Beside posir's error stands that of double dipping: of the ordinary interval of a cluster that the
same data chose by a threshold.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, ClassVar

import numpy as np

from posir_cli.arrays import Bools, Floats, Ints, Shape
from posir_cli.checks import check_count, check_shape
from posir_cli.core.fit import Fit
from posir_cli.core.signals.grid import masked
from posir_cli.errors import UsageError
from posir_cli.experiments.coverage.harness import (
    DataSet,
    Experiment,
    Row,
    Trial,
    by_keyword,
    is_one_signal,
    joined,
)
from posir_cli.experiments.coverage.options import GRID_SIDE, CoverageOptions
from posir_cli.experiments.coverage.replicates import Population, Sampling
from posir_cli.keywords import Options
from posir_cli.methods.registry import BY_SAMPLES
from posir_cli.nulls import student
from posir_cli.nulls.noises import Noise, parse_noise, random_blobs
from posir_cli.nulls.simulation import chunks

THRESHOLD = 2.3  # In standard deviations: a common choice for clusters in brain imaging.
# So many fields place a true standard error to 1.6%. A large grid gets as many as fit in 160 MB,
# and no fewer than place it to 7%.
_MOST_FIELDS, _REFERENCE_VALUES, _FEWEST_FIELDS = 2000, 20_000_000, 100


def clusters(scores: Floats) -> list[Ints]:
    """Return the flat indices of each connected set of `scores` beyond the threshold.

    Cells connect by their faces, and a cluster has one sign. NaN is in none.
    """
    from scipy.ndimage import label

    found = []
    for sign in (1, -1):
        labels, count = label(sign * scores > THRESHOLD)
        found += [np.flatnonzero(labels == index) for index in range(1, count + 1)]
    return found


@lru_cache(maxsize=4)
def reference_fields(noise: str, shape: Shape) -> Floats:
    """Return a fixed sample of the named `noise`, with a row per cell and a column per field."""
    count = int(np.clip(_REFERENCE_VALUES // np.prod(shape), _FEWEST_FIELDS, _MOST_FIELDS))
    law, rng = parse_noise(noise), np.random.default_rng(0)
    fields = np.concatenate([law.draw(rng, stack) for stack in chunks(count, shape)])
    return np.ascontiguousarray(fields.reshape(count, -1).T)


def misses_on_map(values: Floats, truth: Floats, reference: Floats, alpha: float) -> bool:
    """Return whether the z interval of some cluster of `values`, of σ = 1, misses its `truth`.

    A cluster's true standard error is the spread of its mean over the `reference_fields`.
    """
    from scipy.special import ndtri

    errors, z = (values - truth).ravel(), ndtri(1 - alpha / 2)
    return any(
        abs(errors[cells].mean()) > z * np.sqrt(np.mean(reference[cells].mean(axis=0) ** 2))
        for cells in clusters(values)
    )


def _welch(conditions: Sequence[np.ma.MaskedArray]) -> tuple[Floats, Floats, Floats]:
    """Return each row's mean, or difference of two, its standard error and degrees of freedom."""
    means = [one.mean(axis=1) for one in conditions]
    counts = [one.count(axis=1) for one in conditions]
    squares = [one.var(axis=1, ddof=1) / n for one, n in zip(conditions, counts, strict=True)]
    variance = sum(squares)
    df = variance**2 / sum(square**2 / (n - 1) for square, n in zip(squares, counts, strict=True))
    estimate = means[0] - sum(means[1:])
    estimate, variance, df = (np.ma.filled(one, np.nan) for one in (estimate, variance, df))
    return estimate, np.sqrt(np.where(variance > 0, variance, np.nan)), df


def misses_on_replicates(
    conditions: Sequence[Floats], truth: Floats, inside: Bools, alpha: float
) -> bool:
    """Return whether the t interval of the samples' means misses in some cluster of the t map.

    Each of one or two `conditions` has a row per cell and a column per sample. `truth` is the
    grid of the first's mean, less the second's. Only the cells `inside` count.
    """
    arms = [np.ma.masked_invalid(one) for one in conditions]
    estimate, se, _ = _welch(arms)
    arms[0] = arms[0] - truth.reshape(-1, 1)
    for cells in clusters(np.where(inside, (estimate / se).reshape(truth.shape), np.nan)):
        (error,), (se,), (df,) = _welch([one[cells].mean(axis=0)[None] for one in arms])
        if abs(error) > se * student.critical(alpha, [df])[0]:
            return True
    return False


# What a seed gives depends on these. A study has a calibration of its own, which takes seconds.
_MAPS_IN_BATCH, _STUDIES_IN_BATCH = 10, 1
_REVISION = 2  # Raise it when the fit of any shape changes, so that no older run resumes.


@dataclass(frozen=True)
class Maps:
    """The scenario of one map or a `sampling`: `noise` and so many `blobs` on the cells `inside`.

    Single maps share the `seed` of their calibrations, and so the calibrations themselves.
    """

    noise: Noise
    inside: Bools
    blobs: int
    sampling: Sampling | None
    seed: int
    noun: ClassVar[str] = "grid"
    has_naive: ClassVar[bool] = True

    def draw(self, rng: np.random.Generator) -> DataSet:
        truth = random_blobs(self.inside, self.blobs, rng)
        mask = None if self.inside.all() else self.inside
        options: Options = {"grid": True, "shape": "any", "mask": mask}
        if self.sampling is None:
            return self._one_map(truth, options, rng)
        return self._replicate_maps(self.sampling, truth, options, rng)

    def _one_map(self, truth: Floats, options: Options, rng: np.random.Generator) -> DataSet:
        values = np.where(self.inside, truth + self.noise.draw(rng, (1, *truth.shape))[0], np.nan)

        def naive_misses(fit: Fit) -> bool:
            reference = reference_fields(self.noise.name, truth.shape)
            return misses_on_map(values, truth, reference, fit.settings.alpha)

        return DataSet(values, truth, options | {"seed": self.seed}, naive_misses)

    def _replicate_maps(
        self, sampling: Sampling, truth: Floats, options: Options, rng: np.random.Generator
    ) -> DataSet:
        """Return a map for each sample. Of two conditions, the first has the blobs."""
        name, draw = self.noise.name, partial(_columns, self.noise, truth.shape)
        samples = sampling.draw(Population(name, name, np.zeros(truth.size), draw), rng)
        samples[:, : sampling.sizes[0]] += truth.reshape(-1, 1)

        def naive_misses(fit: Fit) -> bool:
            conditions = [samples[:, list(columns)] for columns in sampling.design.columns]
            inside = ~np.isnan(fit.signal.raw)
            return misses_on_replicates(conditions, truth, inside, fit.settings.alpha)

        options = options | {"design": sampling.design, "seed": int(rng.integers(2**31))}
        return DataSet(samples.reshape(*truth.shape, -1), truth, options, naive_misses)

    def labels(self, options: Options) -> tuple[Row, Row]:
        side, method = max(self.inside.shape), options["method"]
        before: Row = {"noise": self.noise.name, "dim": self.inside.ndim, "n": side}
        if self.sampling is not None:
            before |= self.sampling.labels()
        if self.sampling is None or is_one_signal(options):
            before["sigma"] = options["sigma"]
        else:
            method = BY_SAMPLES
        if (fwhm := options["fwhm"]) is not None:
            before["fwhm"] = joined(np.ravel(fwhm).tolist())
        before |= {"alpha": options["alpha"], "delta": 1 / side}  # A single cell has an interval.
        return before, {"method": method, "jumps": self.blobs}


def _columns(noise: Noise, shape: Shape, rng: np.random.Generator, count: int) -> Floats:
    return noise.draw(rng, (count, *shape)).reshape(count, -1).T


def shape_experiment(asked: CoverageOptions) -> Experiment:
    """Return the experiment with a case for each noise, grid and α."""
    sampling = None
    if asked.replicates is not None:
        sampling = Sampling.of(asked.replicates, asked.spread, asked.missing)
        if sampling.design.slope is not None:
            asked.refuse("jumps", reason="is not simulated under a slope. Leave it out.")
    idle = "residuals", "delta", "table", "groups", "n_bkps", "block", "jump_size", "changes"
    asked.refuse(*idle, reason="does not apply to regions of any shape. Leave it out.")
    grids, noises = _grids(asked), asked.noises()
    blobs = check_count("--jumps", asked.jumps, 0)
    fwhm = None if asked.fwhm is None else np.ravel(asked.fwhm).astype(float).tolist()
    options = [asked.options | {"fwhm": fwhm, "alpha": alpha} for alpha in asked.alphas]
    seed = asked.settings.seed + 1  # Under the run's own, a calibration would see its fields.
    cases = [
        Trial(Maps(noise, inside, blobs, sampling, seed), one)
        for noise in noises
        for inside in grids
        for one in options
    ]

    identity: dict[str, Any] = {"shape": "any", "jumps": blobs}
    identity |= {"noise": [noise.name for noise in noises], "n": [one.shape for one in grids]}
    identity["mask"] = [hashlib.sha256(one.tobytes()).hexdigest()[:16] for one in grids]
    if sampling is not None:
        identity |= sampling.identity()
    batch = _MAPS_IN_BATCH if sampling is None else _STUDIES_IN_BATCH
    return Experiment(cases, asked.runs(), batch, identity | by_keyword(options), [_REVISION])


def _grids(asked: CoverageOptions) -> list[Bools]:
    """Return the cells inside each grid: those of the mask, or all the cells at each n."""
    dim, mask = asked.dim, asked.mask
    if mask is not None:
        asked.refuse("n", reason="is set by --mask. Leave it out.")
    if check_count("--dim", dim) < 2:
        raise UsageError("Regions of any shape are for images and volumes. Add --dim 2 or 3.")
    if mask is None:
        return [np.ones(check_shape(dim, side), bool) for side in asked.sides(GRID_SIDE)]
    if np.ndim(mask) != dim:
        raise UsageError(f"--dim is {dim}. Give a --mask with so many axes, or change --dim.")
    return [~np.isnan(masked(np.ones(np.shape(mask)), mask))]
