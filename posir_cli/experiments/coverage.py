"""How often some eligible interval misses, by Monte Carlo, and how wide the intervals are."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats, Ints, Shape
from posir_cli.checks import DEFAULT_SEED, check_count, check_shape, listed
from posir_cli.distribution.table import QuantileTable
from posir_cli.errors import UsageError
from posir_cli.experiments.simulate import binned_quantiles
from posir_cli.methods.calibration import Studentised, exact_law, known_sigma_law
from posir_cli.methods.robust import robust_law
from posir_cli.methods.settings import Eligible, Settings
from posir_cli.model.sheet import Sheet
from posir_cli.model.signal import standardise
from posir_cli.montecarlo.checkpoint import Checkpoint
from posir_cli.montecarlo.noises import Noise, parse_noise, resampled
from posir_cli.montecarlo.plan import Plan, batch_size, chunks
from posir_cli.montecarlo.runner import tally
from posir_cli.scanning.batch import BatchScanner
from posir_cli.scanning.grid import check_scannable
from posir_cli.segmentation import CutRule

# Widths and maxima are counted in logarithmic bins, from 2^-6 to 2^10 noise deviations.
_PER_OCTAVE, _LOWEST, _BINS = 128, -6, 16 * 128


def random_means(shape: Shape, jumps: int, rng: np.random.Generator) -> Floats:
    """Jumps of 1.5 to 3, up or down, at random places; on a grid, boxes of those heights."""
    heights, means = rng.uniform(1.5, 3, jumps) * rng.choice([-1, 1], jumps), np.zeros(shape)
    if len(shape) == 1:
        means[1 + rng.choice(shape[0] - 1, jumps, replace=False)] = heights
        return np.cumsum(means)
    for height in heights:
        sides = np.ceil(rng.uniform(0.15, 0.4, len(shape)) * shape).astype(int)
        starts = rng.integers(shape - sides + 1)
        means[tuple(map(slice, starts, starts + sides))] += height
    return means


@dataclass(frozen=True)
class _Case:
    """One noise at one size. `k` has a row per δ and a column per α; the robust method has none."""

    noise: Noise
    shape: Shape
    eligible: list[Eligible]
    alphas: list[float]
    jumps: int
    spread: Studentised
    k: Floats | None

    @property
    def histograms(self) -> int:
        """For each δ: the scan's maximum, then per α the widths that cover and those that miss."""
        return len(self.eligible) * (1 + 2 * len(self.alphas))

    def cells(self, rng: np.random.Generator, count: int) -> Ints:
        scan = BatchScanner(self.shape, [one.lengths for one in self.eligible])
        first = np.arange(0, self.histograms, 1 + 2 * len(self.alphas))
        found = []
        for stack in chunks(count, self.shape):
            values = self.noise.draw(rng, stack)
            maxima = scan(values)
            for row in values if self.jumps else ():
                row += random_means(self.shape, self.jumps, rng)
            widths = self._widths(values, rng)
            missed = maxima[:, :, None] > widths
            kinds = first[:, None] + 1 + 2 * np.arange(len(self.alphas)) + missed
            found += [
                (_BINS * first + _bin(maxima)).ravel(),
                (_BINS * kinds + _bin(widths)).ravel(),
            ]
        return np.concatenate(found)

    def _widths(self, values: Floats, rng: np.random.Generator) -> Floats:
        """K · σ̂ for each signal, δ and α."""
        edges = np.array([0, self.shape[0]])
        if self.k is not None:
            sigma = np.broadcast_to(self.spread.estimate(values, edges), len(values))
            return sigma[:, None, None] * self.k
        widths = np.empty((len(values), len(self.eligible), len(self.alphas)))
        for signal, rows in zip(values, widths, strict=True):
            (z, _, scale), seed = standardise(signal), int(rng.integers(2**31))
            for one, row in zip(self.eligible, rows, strict=True):
                law = robust_law(z, edges, one.lengths, 1 / scale, min(self.alphas), seed)[0]
                row[:] = [law.k(alpha) for alpha in self.alphas]
        return widths


def _bin(values: Floats) -> Ints:
    octaves = np.log2(np.maximum(values, 2.0**_LOWEST)) - _LOWEST
    return np.minimum(octaves * _PER_OCTAVE, _BINS - 1).astype(np.int64)


def _draw(cases: list[_Case], rng: np.random.Generator, count: int) -> Ints:
    offsets = itertools.accumulate((_BINS * case.histograms for case in cases), initial=0)
    return np.concatenate([c.cells(rng, count) + at for c, at in zip(cases, offsets, strict=False)])


def _case(
    noise: Noise, shape: Shape, grid: list[list[Settings]], jumps: int, rule: CutRule
) -> _Case:
    """`grid` has a row of settings per δ, rising, and a column per α."""
    settings, eligible = grid[0][0], [row[0].eligible(shape) for row in grid]
    if len(shape) > 1:
        check_scannable(shape, eligible[0].lengths)
    if shape[0] < 2 or (len(shape) == 1 and jumps >= shape[0]):
        raise UsageError(f"--n {shape[0]} is too small. It needs 2 points, and more than --jumps.")
    if settings.sigma == "segment" or (settings.sigma == "pooled" and len(shape) > 1):
        raise UsageError(f"coverage cannot use --sigma {settings.sigma} here. Use diff or global.")
    estimate = settings.sigma if isinstance(settings.sigma, str) else None
    own_cut = rule if estimate == "pooled" else None
    spread = Studentised(shape, eligible[0].lengths, (0, shape[0]), estimate, None, own_cut)

    def k(one: Eligible, alpha: float) -> float:
        seed = settings.seed + 1  # So that the calibration never sees the signals it is tried on.
        if settings.method == "exact":
            law = exact_law(replace(spread, lengths=one.lengths), alpha, seed)[0]
        else:
            law = known_sigma_law(shape, one, alpha, seed, settings.table)[0]
        return law.k(alpha) * (1.0 if estimate else float(settings.sigma))

    alphas = [one.alpha for one in grid[0]]
    ks = None
    if settings.method != "robust":
        ks = np.array([[k(one, alpha) for alpha in alphas] for one in eligible])
    return _Case(noise, shape, eligible, alphas, jumps, spread, ks)


def _records(case: _Case, counts: Ints, run: dict[str, Any]) -> list[dict[str, Any]]:
    records = []
    for one, histograms in zip(case.eligible, np.split(counts, len(case.eligible)), strict=True):
        for alpha, covered, missed in zip(
            case.alphas, histograms[1::2], histograms[2::2], strict=True
        ):
            level = int(missed.sum()) / run["trajectories"]
            median = binned_quantiles(covered + missed, np.array([0.5]))[0]
            oracle = binned_quantiles(histograms[0], np.array([1 - alpha]))[0]
            records.append(
                {"dim": len(case.shape), "noise": case.noise.name, "n": case.shape[0]}
                | {"alpha": alpha, "delta": one.deltas[0], "error_level": level}
                | {"se": math.sqrt(level * (1 - level) / run["trajectories"])}
                | {"width_ratio": round(float(2 ** ((median - oracle) / _PER_OCTAVE)), 3), **run}
            )
    return records


def coverage(
    *,
    noise: str | Sequence[str] = "gaussian",
    residuals: ArrayLike | None = None,
    dim: int = 1,
    n: int | Sequence[int] | None = None,
    delta: float | Sequence[float] | None = None,
    alpha: float | Sequence[float] = 0.05,
    sigma: str | float = "diff",
    method: str = "table",
    jumps: int = 0,
    n_bkps: int | None = None,
    trajectories: int | None = None,
    seed: int = DEFAULT_SEED,
    table: QuantileTable | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | Path | None = None,
) -> Sheet:
    """The share of simulated signals in which any eligible interval misses, per combination.

    Noise has variance 1, and is drawn from `residuals` if they are given. `width_ratio` is the
    median half-width over the oracle's, which knows the scan's true quantile under that noise.
    A pooled σ̂ comes from a cut at `n_bkps` breakpoints, or from an automatic one.

    >>> row = coverage(n=50, delta=1.0, sigma=1, trajectories=4000).records()[0]
    >>> abs(row["error_level"] - 0.05) < 4 * row["se"]
    True
    """
    if trajectories is None:
        trajectories = 1000 if method == "robust" else 10_000
    if n_bkps is not None and sigma != "pooled":
        raise UsageError("--n-bkps matters only to --sigma pooled. Add that, or leave it out.")
    noises = list(map(parse_noise, listed(noise))) if residuals is None else [resampled(residuals)]
    shapes = [check_shape(dim, side) for side in listed({1: 1000}.get(dim, 30) if n is None else n)]
    deltas: list[Any] = [None] if delta is None else sorted(map(float, listed(delta)))
    base = Settings(sigma=sigma, method=method, seed=seed, table=table)
    grid = [[replace(base, delta=d, alpha=float(a)) for a in listed(alpha)] for d in deltas]
    jumps, rule = check_count("--jumps", jumps, 0), CutRule(n_bkps, engine="pruned")
    cases = [_case(law, shape, grid, jumps, rule) for law in noises for shape in shapes]

    points = sum(math.prod(case.shape) for case in cases) * (1000 if method == "robust" else 1)
    count = check_count("--trajectories", trajectories)
    plan = Plan(partial(_draw, cases), count, batch_size((points,), 1000), seed)
    run = {"sigma": base.sigma, "method": method, "jumps": jumps, "trajectories": count}
    names = [law.identity or law.name for law in noises]
    settings: dict[str, Any] = {"command": "coverage", "noise": names}
    settings |= {"n": shapes, "delta": deltas, "alpha": cases[0].alphas, "seed": seed, **run}
    settings |= {"n_bkps": n_bkps, "table": table and table.checksum(), "batch": plan.batch}
    store = None if checkpoint is None else Checkpoint(checkpoint, settings)
    counts = tally(plan, _BINS * len(cases) * cases[0].histograms, jobs, scheduler, store)
    parts = zip(cases, np.split(counts.reshape(-1, _BINS), len(cases)), strict=True)
    return Sheet.of([record for case, part in parts for record in _records(case, part, run)])
