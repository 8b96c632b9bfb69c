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

from posir_cli.arrays import Bools, Floats, Ints, Shape
from posir_cli.calibration.gaussian import Studentised
from posir_cli.checks import DEFAULT_SEED, check_count, check_shape, check_trajectories, listed
from posir_cli.distribution.table import QuantileTable
from posir_cli.errors import UsageError
from posir_cli.experiments.simulate import binned_quantiles
from posir_cli.experiments.stretches import COUNTERS, Trial, draw_counts
from posir_cli.methods.registry import METHODS, check_grid, establish, settings_of
from posir_cli.model.sheet import Sheet
from posir_cli.model.signal import Signal
from posir_cli.montecarlo.checkpoint import Checkpoint
from posir_cli.montecarlo.noises import Noise, parse_noise, random_means, resampled
from posir_cli.montecarlo.plan import Plan, batch_size, chunks
from posir_cli.montecarlo.runner import tally
from posir_cli.scanning.batch import BatchScanner
from posir_cli.segmentation import SegmentationRule
from posir_cli.settings import Eligible, Settings

# Widths and maxima are counted in logarithmic bins, from 2^-6 to 2^10 noise deviations.
_PER_OCTAVE, _LOWEST, _BINS = 128, -6, 16 * 128
_LINE, _GRID_SIDE = 1000, 30  # Default sizes, which take seconds.
# They place an error of 5% to ± 0.2 points, or ± 0.7 where each signal needs its own calibration.
_TRAJECTORIES, _LEARNT_TRAJECTORIES = 10_000, 1000
# Batches, and so what a seed gives, depend on these. A bootstrap scans a signal 1,000 times.
_LEARNING_COST, _REGION_COST, _MOST_IN_BATCH = 1000, 50, 1000


@dataclass(frozen=True)
class _Case:
    """One noise at one size. `k` has a row per δ and a column per α, if the law is fixed."""

    noise: Noise
    shape: Shape
    settings: list[Settings]
    eligible: list[Eligible]
    alphas: list[float]
    jumps: int
    spread: Studentised
    k: Floats | None

    @property
    def histograms(self) -> int:
        """For each δ: the scan's maximum, then per α the widths that cover and those that miss."""
        return len(self.eligible) * (1 + 2 * len(self.alphas))

    def _oracle_lengths(self) -> list[Shape]:
        """Every method's width is set against the same oracle: the paper's, at the paper's δ."""
        return [
            replace(one, multiscale=False).eligible(self.shape).lengths for one in self.settings
        ]

    def cells(self, rng: np.random.Generator, count: int) -> Ints:
        scan = BatchScanner(self.shape, self._oracle_lengths())
        first = np.arange(0, self.histograms, 1 + 2 * len(self.alphas))
        found = []
        for stack in chunks(count, self.shape):
            values = self.noise.draw(rng, stack)
            maxima = scan(values)
            noise = values.copy()
            for row in values if self.jumps else ():
                row += random_means(self.shape, self.jumps, rng)
            if self.settings[0].multiscale:
                widths, missed = self._by_region(values, noise)
            else:
                widths = self._widths(values, rng)
                missed = maxima[:, :, None] > widths
            kinds = first[:, None] + 1 + 2 * np.arange(len(self.alphas)) + missed
            found += [
                (_BINS * first + _bin(maxima)).ravel(),
                (_BINS * kinds + _bin(widths)).ravel(),
            ]
        return np.concatenate(found)

    def _by_region(self, values: Floats, noise: Floats) -> tuple[Floats, Bools]:
        """K · σ on a typical tenth, and whether any interval misses, per signal, δ and α."""
        widths = np.empty((len(values), len(self.eligible), len(self.alphas)))
        missed, tenths = np.empty(widths.shape, bool), _tenths(self.shape)
        for index, place in np.ndindex(widths.shape[:2]):
            settings = self.settings[place]
            strictest = replace(settings, alpha=min(self.alphas), seed=settings.seed + 1)
            found = establish(Signal(values[index], grid=len(self.shape) > 1), strictest)
            q = np.array([found.null.k(alpha) for alpha in self.alphas])
            ks = q[:, None] + found.error_model.penalties(tenths)
            widths[index, place] = np.median(ks * found.sigmas(tenths), axis=1)
            missed[index, place] = found.error_model.largest(noise[index]) > q
        return widths, missed

    def _widths(self, values: Floats, rng: np.random.Generator) -> Floats:
        """K · σ̂ for each signal, δ and α."""
        edges = np.array([0, self.shape[0]])
        if self.k is not None:
            sigma = np.broadcast_to(self.spread.estimate(values, edges), len(values))
            return sigma[:, None, None] * self.k
        widths = np.empty((len(values), len(self.eligible), len(self.alphas)))
        for signal, rows in zip(values, widths, strict=True):
            seed = int(rng.integers(2**31))
            for settings, row in zip(self.settings, rows, strict=True):
                # Such a method's half-widths do not depend on the σ that it reports.
                strictest = replace(settings, alpha=min(self.alphas), sigma=1.0, seed=seed)
                law = establish(Signal(signal, grid=signal.ndim > 1), strictest).null
                row[:] = [law.k(alpha) for alpha in self.alphas]
        return widths


def _tenths(shape: Shape) -> Ints:
    """Ten boxes along the diagonal, each with about a tenth of the points."""
    sides = np.ceil(np.array(shape) * 0.1 ** (1 / len(shape))).astype(np.int64)
    starts = np.linspace(0, shape - sides, 10).astype(np.int64)
    return np.stack([starts, starts + sides], axis=1)


def _bin(values: Floats) -> Ints:
    octaves = np.log2(np.maximum(values, 2.0**_LOWEST)) - _LOWEST
    return np.minimum(octaves * _PER_OCTAVE, _BINS - 1).astype(np.int64)


def _draw(cases: list[_Case], rng: np.random.Generator, count: int) -> Ints:
    offsets = itertools.accumulate((_BINS * case.histograms for case in cases), initial=0)
    return np.concatenate([c.cells(rng, count) + at for c, at in zip(cases, offsets, strict=False)])


def _case(
    noise: Noise, shape: Shape, grid: list[list[Settings]], jumps: int, rule: SegmentationRule
) -> _Case:
    """`grid` has a row of settings per δ, rising, and a column per α."""
    settings, eligible = grid[0][0], [row[0].eligible(shape) for row in grid]
    check_grid(shape, eligible[0], settings, is_masked=False)
    if shape[0] < 2 or (len(shape) == 1 and jumps >= shape[0]):
        raise UsageError(f"--n {shape[0]} is too small. It needs 2 points, and more than --jumps.")
    if settings.sigma == "segment" or (settings.sigma == "pooled" and len(shape) > 1):
        raise UsageError(f"coverage cannot use --sigma {settings.sigma} here. Use diff or global.")
    if settings.sigma == "pooled" and settings.multiscale:
        raise UsageError(
            "coverage cannot use --sigma pooled with --multiscale. Use diff or global."
        )
    estimate = settings.sigma if isinstance(settings.sigma, str) else None
    own_cut = rule if estimate == "pooled" else None
    spread = Studentised(shape, eligible[0].lengths, (0, shape[0]), estimate, None, own_cut)

    alphas, fixed_law, ks = [one.alpha for one in grid[0]], METHODS[settings.method].fixed_law, None
    if fixed_law is not None and not settings.multiscale:
        seed = settings.seed + 1  # So that the calibration never sees the signals it is tried on.
        ks = (1.0 if estimate else float(settings.sigma)) * np.array(
            [
                [fixed_law(spread, least, replace(one, seed=seed))[0].k(one.alpha) for one in row]
                for least, row in zip(eligible, grid, strict=True)
            ]
        )
    return _Case(noise, shape, [row[0] for row in grid], eligible, alphas, jumps, spread, ks)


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
    multiscale: bool = False,
    changes: bool = False,
) -> Sheet:
    """The share of simulated signals in which any eligible interval misses, per combination.

    Noise has variance 1, and is drawn from `residuals` if they are given. `width_ratio` is the
    median half-width over the oracle's, which knows the scan's true quantile under that noise;
    if widths differ from region to region, it is taken on a tenth of the signal.
    A pooled σ̂ comes from a cut at `n_bkps` breakpoints, or from an automatic one.
    With `changes`, an error is a stretch of `posir_cli.changes` that holds no true change.

    >>> row = coverage(n=50, delta=1.0, sigma=1, trajectories=4000).records()[0]
    >>> abs(row["error_level"] - 0.05) < 4 * row["se"]
    True
    """
    base = settings_of(sigma=sigma, method=method, seed=seed, table=table, multiscale=multiscale)
    learns = METHODS[method].fixed_law is None or base.multiscale or changes
    if changes and (dim != 1 or sigma == "pooled"):
        raise UsageError("--changes needs a line, and no --sigma pooled. Leave those out.")
    if trajectories is None:
        trajectories = _LEARNT_TRAJECTORIES if learns else _TRAJECTORIES
    if n_bkps is not None and sigma != "pooled":
        raise UsageError("--n-bkps matters only to --sigma pooled. Add that, or leave it out.")
    noises = list(map(parse_noise, listed(noise))) if residuals is None else [resampled(residuals)]
    shapes = [
        check_shape(dim, side)
        for side in listed((_LINE if dim == 1 else _GRID_SIDE) if n is None else n)
    ]
    deltas: list[Any] = [None] if delta is None else sorted(map(float, listed(delta)))
    grid = [[replace(base, delta=d, alpha=float(a)) for a in listed(alpha)] for d in deltas]
    jumps, rule = check_count("--jumps", jumps, 0), SegmentationRule(n_bkps, engine="pruned")
    cases = [_case(law, shape, grid, jumps, rule) for law in noises for shape in shapes]

    cost = _REGION_COST if base.multiscale else _LEARNING_COST if learns else 1
    points = sum(math.prod(case.shape) for case in cases) * cost
    count = check_trajectories(trajectories)
    plan = Plan(partial(_draw, cases), count, batch_size((points,), _MOST_IN_BATCH), seed)
    run = {"sigma": base.sigma, "method": method, "jumps": jumps, "trajectories": count}
    run |= {"multiscale": True} if base.multiscale else {}
    names = [law.identity or law.name for law in noises]
    settings: dict[str, Any] = {"command": "coverage", "noise": names}
    settings |= {"n": shapes, "delta": deltas, "alpha": cases[0].alphas, "seed": seed, **run}
    settings |= {"n_bkps": n_bkps, "table": table and table.checksum(), "batch": plan.batch}
    settings |= {"changes": True} if changes else {}
    store = None if checkpoint is None else Checkpoint(checkpoint, settings)
    if changes:
        trials = [
            Trial(c.noise, c.shape[0], one, jumps) for c in cases for row in grid for one in row
        ]
        plan = replace(plan, draw=partial(draw_counts, trials))
        rows = tally(plan, COUNTERS * len(trials), jobs, scheduler, store).reshape(-1, COUNTERS)
        return Sheet.of([t.record(row, count) | run for t, row in zip(trials, rows, strict=True)])
    counts = tally(plan, _BINS * len(cases) * cases[0].histograms, jobs, scheduler, store)
    parts = zip(cases, np.split(counts.reshape(-1, _BINS), len(cases)), strict=True)
    return Sheet.of([record for case, part in parts for record in _records(case, part, run)])
