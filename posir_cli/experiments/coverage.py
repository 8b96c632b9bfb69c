"""How often some eligible interval misses, by Monte Carlo, and how wide the intervals are."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.checks import (
    DEFAULT_SEED,
    check_choice,
    check_count,
    check_finite,
    check_shape,
    check_trajectories,
    listed,
)
from posir_cli.core.rule import SegmentationRule
from posir_cli.core.sheet import Sheet
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import UsageError
from posir_cli.experiments.misses import BINS, Case, draw_cells
from posir_cli.experiments.populations import Population, Study
from posir_cli.experiments.replicates import replicate_coverage
from posir_cli.experiments.resampling import resampled
from posir_cli.experiments.shapes import grids_of, shape_coverage
from posir_cli.experiments.stretches import (
    STRETCH_COUNTERS,
    Trial,
    counter_sizes,
    draw_counts,
    records,
)
from posir_cli.methods.registry import method_named, settings_of
from posir_cli.nulls.simulation.checkpoint import Checkpoint
from posir_cli.nulls.simulation.noises import parse_noise
from posir_cli.nulls.simulation.plan import Plan, batch_size
from posir_cli.nulls.simulation.runner import tally
from posir_cli.nulls.table import QuantileTable
from posir_cli.parts import Options

_LINE, _GRID_SIDE, _CURVE = 1000, 30, 100  # Default sizes, which take seconds.
# They place an error of 5% to ± 0.2 points, or ± 0.7 where each signal needs its own calibration.
_TRAJECTORIES, _LEARNT_TRAJECTORIES = 10_000, 1000
# Batches, and so what a seed gives, depend on these. A bootstrap scans a signal 1,000 times.
_LEARNING_COST, _REGION_COST, _MOST_IN_BATCH = 1000, 50, 1000
_LARGEST_JUMP = 10**6  # In σ. Far larger ones leave no digits for the noise.
# Of what is counted under a pooled σ̂, a K by length, `changes` or resampled noise. Raise it when
# those procedures change, so that a resumed run says that it mixes two.
_REVISION = 2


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
    block: int | None = None,
    jump_size: float | None = None,
    replicates: int | Sequence[int] | None = None,
    spread: Sequence[float] | None = None,
    missing: float | Sequence[float] | None = None,
    groups: ArrayLike | Groups | None = None,
    shape: str | None = None,
    fwhm: float | Sequence[float] | None = None,
    mask: ArrayLike | None = None,
) -> Sheet:
    """Return the share of simulated signals in which any eligible interval misses.

    Each signal is fitted as `posir_cli.fit` would. There is a row for each combination of `noise`,
    `n`, `delta` and `alpha`.

    Parameters
    ----------
    noise : str or list of str, default "gaussian"
        Named noises of variance 1, such as "t:3", "ar1:0.6" or "wander:0.99:0.3".
        `posir coverage --help` lists them.
    residuals : array, optional
        Real noise, in its own order, to resample instead. With `replicates`, a column per sample:
        they are drawn with replacement, and their mean is the true curve.
    dim : int, default 1
        The number of axes.
    n : int or list of int, optional
        Points a side. By default 1,000, or 30 on a grid, or 100 with `replicates`.
    delta, alpha, sigma, method, multiscale, table
        As in `posir_cli.fit`. `delta` and `alpha` may be lists.
    jumps : int, default 0
        How many jumps (on a grid, boxes) of 1.5 to 3 σ each signal has. Under
        `shape="any"`, round blobs of 3 to 6 σ.
    n_bkps : int, optional
        The breakpoints behind a pooled σ̂. By default the segmentation is automatic.
    trajectories : int, optional
        How many signals to draw. By default 10,000, or 1,000 where each needs its own calibration.
    seed, jobs, scheduler, checkpoint
        As in `posir_cli.simulate`.
    changes : bool, default False
        Count as an error a stretch of `posir_cli.changes` that holds no true change.
    block : int, optional
        Resample so many successive `residuals` at a time. By default it follows their dependence.
    jump_size : float, optional
        With `changes`, make every jump so many σ, up or down.
    replicates : int or pair of int, optional
        Draw so many samples, as one group or as two conditions, and fit them as replicates.
    spread : pair of float, optional
        The factor on the standard deviation of each of the two conditions.
    missing : float or pair of float, optional
        The share of the replicates' values that are lost at random, in all or in each condition.
    groups : array, optional
        With `replicates`, a label for each row of `residuals`. No region crosses groups.
    shape : {"box", "any"}, optional
        The regions of a grid. By default boxes or, with `replicates`, every set of cells.
    fwhm : float or list of float, optional
        Under `shape="any"`, the smoothness that the local method is told, in cells.
    mask : array, optional
        Under `shape="any"`, the grid to simulate on: the cells that are not 0.

    Returns
    -------
    Sheet
        `error_level` with its `se`, and `width_ratio`: the median half-width over that of an
        oracle, which knows the scan's true quantile under this noise. If widths differ from region
        to region, it is taken on a tenth of the signal. With `changes`: the true changes `located`
        in a signal and their mean `stretch_length`, then `place_coverage`, the share of those whose
        interval for the place holds the true breakpoint, and `place_length`, its median points.
        With `replicates`: the share of runs that `warned`, the share that missed `unwarned`, the
        median `k`, and `k_ratio`, which is that over the true quantile of the largest statistic.
        The note of positions that were left out counts as no warning. Under `shape="any"`:
        `warned`, `unwarned`, and `naive_error`, the share of runs in which the ordinary z or t
        interval misses for some cluster beyond 2.3 standard deviations. Single maps share their
        calibrations, whose own Monte Carlo error is not in `se`.

    Examples
    --------
    >>> row = coverage(n=50, delta=1.0, sigma=1, trajectories=4000).records()[0]
    >>> abs(row["error_level"] - 0.05) < 4 * row["se"]
    True
    """
    base = settings_of(sigma=sigma, method=method, seed=seed, table=table, multiscale=multiscale)
    deltas: list[Any] = [None] if delta is None else sorted(map(float, listed(delta)))
    count = _LEARNT_TRAJECTORIES if trajectories is None else trajectories
    running = seed, jobs, scheduler, checkpoint
    if replicates is None:
        of_replicates = {"--spread": spread, "--missing": missing, "--by": groups}
        _refuse(
            {flag: value is not None for flag, value in of_replicates.items()},
            "describes replicates. Give their number, as in --replicates 8, or leave it out.",
        )
    study = None if replicates is None else Study.of(replicates, spread, missing)
    if _is_any_shape(shape, dim, study):
        idle = {"--noise FILE": residuals, "--delta": delta, "--table": table, "--by": groups}
        idle |= {"--n-bkps": n_bkps, "--block": block, "--jump-size": jump_size}
        given = {flag: value is not None for flag, value in idle.items()} | {"--changes": changes}
        _refuse(given, "does not apply to regions of any shape. Leave it out.")
        _refuse({"--n": n is not None and mask is not None}, "is set by --mask. Leave it out.")
        widths = None if fwhm is None else np.ravel(fwhm).astype(float).tolist()
        told: Options = {"method": method, "sigma": base.sigma, "multiscale": multiscale}
        options = [told | {"fwhm": widths, "alpha": float(a)} for a in listed(alpha)]
        grids = grids_of(dim, listed(_GRID_SIDE if n is None else n), mask)
        noises = list(map(parse_noise, listed(noise)))
        return shape_coverage(noises, grids, jumps, study, options, count, *running)
    of_any_shape = {"--fwhm": fwhm is not None, "--mask": mask is not None}
    _refuse(of_any_shape, "is for regions of any shape here. Add --shape any, or leave it out.")
    if study is not None:
        of_one_signal = {"--jumps": jumps != 0, "--changes": changes}
        of_one_signal |= {"--n-bkps": n_bkps is not None, "--block": block is not None}
        of_one_signal |= {"--jump-size": jump_size is not None, "--table": table is not None}
        _refuse(of_one_signal, "does not apply to replicates. Leave it out.")
        shared: Options = {"method": method, "sigma": base.sigma, "multiscale": multiscale}
        options = [shared | {"delta": d, "alpha": float(a)} for d in deltas for a in listed(alpha)]
        populations = _populations(noise, n, residuals, groups)
        return replicate_coverage(populations, study, options, count, *running)
    learns = method_named(method).resamples or base.multiscale or changes
    if changes and (dim != 1 or sigma == "pooled"):
        raise UsageError("--changes needs a line, and no --sigma pooled. Leave those out.")
    if jump_size is not None:
        if not (changes and jumps):
            raise UsageError("--jump-size needs --changes and --jumps. Add those, or leave it out.")
        if not 0 < (jump_size := check_finite("--jump-size", jump_size)) <= _LARGEST_JUMP:
            raise UsageError(
                f"--jump-size is {jump_size:g}. Take one above 0 and at most {_LARGEST_JUMP:,}."
            )
    if trajectories is None:
        trajectories = _LEARNT_TRAJECTORIES if learns else _TRAJECTORIES
    if n_bkps is not None and sigma != "pooled":
        raise UsageError("--n-bkps matters only to --sigma pooled. Add that, or leave it out.")
    if residuals is not None:
        noises = [resampled(residuals, block)]
    elif block is None:
        noises = list(map(parse_noise, listed(noise)))
    else:
        raise UsageError("--block is for noise from a file. Name one in --noise, or leave it out.")
    shapes = [
        check_shape(dim, side)
        for side in listed((_LINE if dim == 1 else _GRID_SIDE) if n is None else n)
    ]
    grid = [[replace(base, delta=d, alpha=float(a)) for a in listed(alpha)] for d in deltas]
    jumps, rule = check_count("--jumps", jumps, 0), SegmentationRule(n_bkps, engine="pruned")
    cases = [Case.of(law, sides, grid, jumps, rule) for law in noises for sides in shapes]

    cost = _REGION_COST if base.multiscale else _LEARNING_COST if learns else 1
    points = sum(math.prod(case.shape) for case in cases) * cost
    count = check_trajectories(trajectories)
    plan = Plan(partial(draw_cells, cases), count, batch_size((points,), _MOST_IN_BATCH), seed)
    run = {"sigma": base.sigma, "method": method, "jumps": jumps, "trajectories": count}
    run |= {"multiscale": True} if base.multiscale else {}
    run |= {} if jump_size is None else {"jump_size": jump_size}
    names = [law.identity or law.name for law in noises]
    settings: dict[str, Any] = {"command": "coverage", "noise": names}
    settings |= {"n": shapes, "delta": deltas, "alpha": cases[0].alphas, "seed": seed, **run}
    settings |= {"n_bkps": n_bkps, "table": table and table.checksum(), "batch": plan.batch}
    settings |= {"changes": True} if changes else {}
    settings |= {} if block is None else {"block": block}
    is_revised = base.multiscale or base.sigma == "pooled" or residuals is not None or changes
    revision = _REVISION if is_revised else 0
    store = None if checkpoint is None else Checkpoint(checkpoint, settings, revision)
    if changes:
        trials = [
            Trial(c.noise, c.shape[0], one, jumps, jump_size)
            for c in cases
            for row in grid
            for one in row
        ]
        plan = replace(plan, draw=partial(draw_counts, trials))
        cells, earlier = sum(counter_sizes(trials)), STRETCH_COUNTERS * len(trials)
        counts = tally(plan, cells, jobs, scheduler, store, earlier_cells=earlier)
        return Sheet.of(records(trials, counts, count, run))
    counts = tally(plan, BINS * len(cases) * cases[0].histograms, jobs, scheduler, store)
    parts = zip(cases, np.split(counts.reshape(-1, BINS), len(cases)), strict=True)
    return Sheet.of([record for case, part in parts for record in case.records(part, run)])


def _is_any_shape(shape: str | None, dim: int, study: Study | None) -> bool:
    """Return whether every set of cells is covered, as it is for replicates on a grid."""
    if shape is None:
        return study is not None and dim != 1
    is_any = check_choice("--shape", shape, ["box", "any"]) == "any"
    _refuse({"--shape": dim == 1}, "is for images and volumes. Add --dim 2 or 3, or leave it out.")
    _refuse({"--shape box": study is not None and not is_any}, "is for one map. Leave it out.")
    return is_any


def _refuse(given: dict[str, bool], reason: str) -> None:
    """Raise an error for the first flag that is `given`. The `reason` follows its name."""
    for flag, is_given in given.items():
        if is_given:
            raise UsageError(f"{flag} {reason}")


def _populations(
    noise: str | Sequence[str],
    n: int | Sequence[int] | None,
    samples: ArrayLike | None,
    groups: ArrayLike | Groups | None,
) -> list[Population]:
    """Return the populations to draw replicates from: the `samples`, or each `noise` at each n."""
    if samples is not None:
        _refuse({"--n": n is not None}, "is the length of the given samples. Leave it out.")
        return [Population.of_samples(samples, groups)]
    _refuse({"--by": groups is not None}, "labels the rows of given samples. Leave it out.")
    lengths = listed(_CURVE if n is None else n)
    return [Population.of_noise(parse_noise(law), one) for law in listed(noise) for one in lengths]
