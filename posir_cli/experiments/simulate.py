"""Quantile tables of the POSIR process by Monte Carlo."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from posir_cli.arrays import Floats, Ints, Shape
from posir_cli.checks import (
    DEFAULT_SEED,
    check_alpha,
    check_delta,
    check_shape,
    check_trajectories,
    listed,
    shortest_length,
)
from posir_cli.errors import UsageError
from posir_cli.methods.registry import tabled_settings
from posir_cli.nulls.checkpoint import Checkpoint
from posir_cli.nulls.noises import GAUSSIAN
from posir_cli.nulls.simulation import Plan, batch_size, chunks, tally
from posir_cli.nulls.table import ALPHAS, LEAST_Q, PAPER_RESOLUTION, QuantileTable
from posir_cli.regions.batch import scanner
from posir_cli.regions.boxes.scan import check_scannable

_PAPER_DELTAS = (0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005)
# Defaults on grids, where smaller boxes or larger sides would take hours.
_LEAST_IMAGE_DELTA, _LEAST_VOLUME_DELTA, _VOLUME_SIDE = 0.01, 0.2, 32
_DELTA_STEPS = 80  # Close enough that interpolation errs less than the simulation does.
_MULTISCALE_STEPS = 12  # q hardly moves with δ.
_DIGITS = 5  # Below the standard error of any run that can be made.
_LEAST_BEYOND = 10  # Trajectories that a quantile needs on either side of it.
# Maxima are counted in bins, so memory is bounded and the order of batches cannot matter.
_BINS_PER_UNIT = 1024
_BINS = 12 * _BINS_PER_UNIT  # No Gaussian scan comes near 12.


def _default_deltas(dim: int, n: int, multiscale: bool) -> list[float]:
    """The paper's values, and a grid even in √(-log δ), along which K is nearly straight."""
    if dim > 2:
        return [1.0, *(delta for delta in _PAPER_DELTAS if delta >= _LEAST_VOLUME_DELTA)]
    least = 1 if dim == 1 else shortest_length(_LEAST_IMAGE_DELTA, n)
    steps = np.linspace(
        0, math.sqrt(math.log(n / least)), _MULTISCALE_STEPS if multiscale else _DELTA_STEPS // dim
    )
    lengths = {round(n * math.exp(-(step**2))) for step in steps}
    lengths |= {shortest_length(delta, n) for delta in _PAPER_DELTAS}
    return [length / n for length in lengths if length >= least]


def _choose_alphas(alphas: Sequence[float] | None, trajectories: int) -> list[float]:
    def needed(alpha: float) -> int:
        return math.ceil(round(_LEAST_BEYOND / min(alpha, 1 - alpha), 6))

    if not alphas:
        alphas = [alpha for alpha in ALPHAS if needed(alpha) <= trajectories] or [0.5]
    for alpha in map(check_alpha, alphas):
        if needed(alpha) > trajectories:
            raise UsageError(
                f"{trajectories:,} trajectories cannot place the quantile for α = {alpha:g}. "
                f"Use --trajectories {needed(alpha)} or more."
            )
    return sorted(set(map(float, alphas)), reverse=True)


def _draw_bins(
    shape: Shape, lengths: list[Shape], multiscale: bool, rng: np.random.Generator, count: int
) -> Ints:
    scan = scanner(shape, lengths, multiscale=multiscale)
    maxima = np.vstack([scan(GAUSSIAN.draw(rng, stack)) for stack in chunks(count, shape)])
    bins = ((maxima - LEAST_Q * multiscale) * _BINS_PER_UNIT).astype(np.int64)
    return np.minimum(bins, _BINS - 1) + _BINS * np.arange(len(lengths))


def binned_quantiles(counts: Ints, levels: Floats) -> Floats:
    """Quantiles of a histogram, in bins, taking it as uniform within each."""
    below = np.cumsum(counts)
    ranks = levels * below[-1]
    bins = np.searchsorted(below, ranks)
    return bins + 1 - (below[bins] - ranks) / counts[bins]


def simulate(
    *,
    dim: int = 1,
    n: int | None = None,
    trajectories: int = 10_000,
    alphas: Sequence[float] | None = None,
    deltas: Sequence[float] | None = None,
    seed: int = DEFAULT_SEED,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | Path | None = None,
    multiscale: bool = False,
    method: str = "table",
) -> QuantileTable:
    """Return a table of K(1 - α, δ), simulated from Gaussian trajectories.

    The result depends on neither `jobs`, `scheduler` nor a resumed `checkpoint`.

    Parameters
    ----------
    dim : int, default 1
        The number of axes.
    n : int, optional
        Points a side. By default the paper's 50,000 on a line and 400 on an image, and 32 beyond.
    trajectories : int, default 10,000
        How many to draw. Each quantile needs 10 of them on either side of it.
    alphas : list of float, optional
        The error levels. By default, those of the bundled tables that `trajectories` allows.
    deltas : list of float, optional
        The shortest regions, as shares of a side. By default the paper's and, on one or two axes,
        enough others to interpolate between.
    seed : int, default 0
        The seed of the draws.
    jobs : int, optional
        How many cores to use. By default, all.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the draws.
    checkpoint : str or Path, optional
        A file that keeps the progress. The same call resumes from it.
    multiscale : bool, default False
        Tabulate q instead, where a region of L points has K = q + √(2 log(e n / L)). Lines only.
    method : {"table", "local"}, default "table"
        The method that the table is for. "local" implies `multiscale`.

    Returns
    -------
    QuantileTable
        `k[i][j]` is for `deltas[i]` and `alphas[j]`, both in falling order, and `se[i][j]` is its
        Monte Carlo standard error. Pass it as the `table` of `posir_cli.fit`.

    Examples
    --------
    >>> table = simulate(n=200, trajectories=4000, alphas=[0.05], deltas=[1.0])
    >>> abs(table.k[0][0] - 1.96) < 4 * table.se[0][0]
    True
    """
    shape = check_shape(dim, PAPER_RESOLUTION.get(dim, _VOLUME_SIDE) if n is None else n)
    n, trajectories = shape[0], check_trajectories(trajectories)
    multiscale = tabled_settings(dim, method=method, multiscale=multiscale).multiscale
    alphas, deltas = (None if v is None else [*map(float, listed(v))] for v in (alphas, deltas))
    command = f"posir simulate --dim {dim} --n {n} --trajectories {trajectories} --seed {seed}"
    for flag, values in (("--alpha", alphas), ("--delta", deltas)):
        command += f" {flag} {','.join(map(str, values))}" if values else ""
    command += " --multiscale" * multiscale
    alphas = _choose_alphas(alphas, trajectories)
    deltas = sorted(set(map(check_delta, deltas or _default_deltas(dim, n, multiscale))))
    lengths = [(shortest_length(delta, n),) * dim for delta in deltas]
    if dim > 1:
        check_scannable(shape, lengths[0])

    plan = Plan(
        partial(_draw_bins, shape, lengths, multiscale), trajectories, batch_size(shape), seed
    )
    run = {"dim": dim, "n": n, "trajectories": trajectories, "seed": seed}
    settings = {
        "command": "simulate" + " --multiscale" * multiscale,
        **run,
        "delta": deltas,
        "batch": plan.batch,
    }
    store = None if checkpoint is None else Checkpoint(checkpoint, settings)
    counts = tally(plan, len(deltas) * _BINS, jobs, scheduler, store).reshape(-1, _BINS)[::-1]

    # A quantile's standard error is half the distance between those one binomial error away.
    levels = 1 - np.array(alphas)
    spread = np.sqrt(levels * (1 - levels) / trajectories)
    k, above, below = (
        np.array([binned_quantiles(row, levels + side * spread) for row in counts]) / _BINS_PER_UNIT
        for side in (0, 1, -1)
    )
    return QuantileTable(
        **run,
        command=command,
        alphas=tuple(alphas),
        deltas=tuple(reversed(deltas)),
        k=tuple(
            map(
                tuple,
                (np.maximum(k, 10.0**-_DIGITS) + LEAST_Q * multiscale).round(_DIGITS).tolist(),
            )
        ),
        se=tuple(map(tuple, ((above - below) / 2).round(_DIGITS).tolist())),
        multiscale=multiscale,
    )
