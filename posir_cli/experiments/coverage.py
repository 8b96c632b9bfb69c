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
    check_count,
    check_finite,
    check_shape,
    check_trajectories,
    listed,
)
from posir_cli.distribution.table import QuantileTable
from posir_cli.errors import UsageError
from posir_cli.experiments.misses import BINS, Case, draw_cells
from posir_cli.experiments.stretches import (
    STRETCH_COUNTERS,
    Trial,
    counter_sizes,
    draw_counts,
    records,
)
from posir_cli.methods.registry import METHODS, settings_of
from posir_cli.model.sheet import Sheet
from posir_cli.montecarlo.checkpoint import Checkpoint
from posir_cli.montecarlo.noises import parse_noise
from posir_cli.montecarlo.plan import Plan, batch_size
from posir_cli.montecarlo.resampling import resampled
from posir_cli.montecarlo.runner import tally
from posir_cli.segmentation import SegmentationRule

_LINE, _GRID_SIDE = 1000, 30  # Default sizes, which take seconds.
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
        Real noise, in its own order, to resample instead.
    dim : int, default 1
        The number of axes.
    n : int or list of int, optional
        Points a side. By default 1,000, or 30 on a grid.
    delta, alpha, sigma, method, multiscale, table
        As in `posir_cli.fit`. `delta` and `alpha` may be lists.
    jumps : int, default 0
        How many jumps (on a grid, boxes) of 1.5 to 3 σ each signal has.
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

    Returns
    -------
    Sheet
        `error_level` with its `se`, and `width_ratio`: the median half-width over that of an
        oracle, which knows the scan's true quantile under this noise. If widths differ from region
        to region, it is taken on a tenth of the signal. With `changes`: the true changes `located`
        in a signal and their mean `stretch_length`, then `place_coverage`, the share of those whose
        interval for the place holds the true breakpoint, and `place_length`, its median points.

    Examples
    --------
    >>> row = coverage(n=50, delta=1.0, sigma=1, trajectories=4000).records()[0]
    >>> abs(row["error_level"] - 0.05) < 4 * row["se"]
    True
    """
    base = settings_of(sigma=sigma, method=method, seed=seed, table=table, multiscale=multiscale)
    learns = METHODS[method].resamples or base.multiscale or changes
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
    deltas: list[Any] = [None] if delta is None else sorted(map(float, listed(delta)))
    grid = [[replace(base, delta=d, alpha=float(a)) for a in listed(alpha)] for d in deltas]
    jumps, rule = check_count("--jumps", jumps, 0), SegmentationRule(n_bkps, engine="pruned")
    cases = [Case.of(law, shape, grid, jumps, rule) for law in noises for shape in shapes]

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
