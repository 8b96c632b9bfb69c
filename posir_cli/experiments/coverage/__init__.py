"""How often some eligible interval misses, by Monte Carlo, and how wide the intervals are.

`harness` runs every kind of study. A kind is a function that lists its cases, and a line in
`_experiment`.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from posir_cli import progress
from posir_cli.checks import DEFAULT_SEED, check_choice, check_exclusive, listed
from posir_cli.core.findings import Tabulation
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import UsageError
from posir_cli.experiments.coverage.begun import Begun
from posir_cli.experiments.coverage.harness import Experiment, measure
from posir_cli.experiments.coverage.options import CoverageOptions
from posir_cli.experiments.coverage.replicates import replicate_experiment
from posir_cli.experiments.coverage.shapes import shape_experiment
from posir_cli.experiments.coverage.signals import change_experiment, width_experiment
from posir_cli.methods.registry import settings_of
from posir_cli.methods.replicates.contrast import Contrast
from posir_cli.nulls.table import QuantileTable
from posir_cli.readers.replicates import frames
from posir_cli.readers.replicates.design import contrasts_of
from posir_cli.readers.replicates.sheet import SampleSheet, Terms


def coverage(
    *,
    noise: str | Sequence[str] = "gaussian",
    residuals: ArrayLike | None = None,
    dim: int = 1,
    n: int | Sequence[int] | None = None,
    delta: float | Sequence[float] | None = None,
    alpha: float | Sequence[float] = 0.05,
    sigma: str | float | None = None,
    method: str | None = None,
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
    design: Any = None,
    compare: str | Sequence[str] | None = None,
    condition: str | None = None,
    adjust: str | Sequence[str] | None = None,
    slope: str | None = None,
) -> Tabulation:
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
        How many signals to draw. By default 10,000, or 1,000 where each needs a fit of its own.
    seed, jobs, scheduler, checkpoint
        As in `posir_cli.simulate`. With no `method`, a checkpoint goes on under its own. If its
        procedure has changed since, it is left as it is, and the rows are of the runs in it.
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
        Under `shape="any"`, the known smoothness of the noise, in cells.
    mask : array, optional
        Under `shape="any"`, the grid to simulate on: the cells that are not 0.
    design, compare, condition, adjust, slope
        In the place of `replicates`, draw a sample for each row of this sheet, and fit them as
        `posir_cli.fit` would. There is no true effect. A subject's samples share half of their
        variance, and under a `slope` the two `spread`s are those at its ends.

    Returns
    -------
    Tabulation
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
    begun = Begun.at(checkpoint)
    settings = settings_of(
        of_samples=replicates is not None or design is not None,
        sigma=sigma,
        method=method or begun.method(),
        seed=seed,
        table=table,
        multiscale=multiscale or begun.has_local_k_by_length,
        delta=next(iter(listed(delta)), None),
        fwhm=fwhm,
    )
    check_exclusive({"--replicates": replicates, "--design": design})
    contrast = _contrast_of(design, Terms.of(compare, condition, adjust, slope))
    asked = CoverageOptions(
        settings=settings,
        multiscale=multiscale,
        noise=noise,
        residuals=residuals,
        block=block,
        groups=groups,
        dim=dim,
        n=n,
        delta=delta,
        alpha=alpha,
        trajectories=trajectories,
        jumps=jumps,
        jump_size=jump_size,
        n_bkps=n_bkps,
        changes=changes,
        replicates=contrast or replicates,
        spread=spread,
        missing=missing,
        shape=shape,
        fwhm=fwhm,
        mask=mask,
    )
    experiment = _experiment(asked)
    if begun.is_outdated(experiment):
        return begun.as_it_stands(experiment, seed)
    return measure(experiment, seed, jobs, scheduler, checkpoint)


def _contrast_of(design: Any, terms: Terms) -> Contrast | None:
    """Return the one contrast that `terms` ask of `design`, which may be a sheet that was read."""
    if design is None and not terms:
        return None
    if design is not None and not isinstance(design, SampleSheet):
        table = frames.as_table(design, terms)
        design = frames.sheet_in(table, list(map(str, range(len(table)))), False, terms)
    names = [entry.sample for entry in design.entries] if design else []
    contrast, *others = contrasts_of(names, design, terms)
    if others:
        raise UsageError("coverage simulates one comparison at a time. Give --compare once.")
    for warning in contrast.warnings:
        progress.note(warning.message)
    return contrast


def _experiment(asked: CoverageOptions) -> Experiment:
    """Return the kind of study that was asked for."""
    if asked.replicates is None:
        reason = "describes replicates. Give their number, as in --replicates 8, or leave it out."
        asked.refuse("spread", "missing", "groups", reason=reason)
    if _is_any_shape(asked):
        return shape_experiment(asked)
    reason = "is for regions of any shape here. Add --shape any, or leave it out."
    asked.refuse("fwhm", "mask", reason=reason)
    if asked.replicates is not None:
        return replicate_experiment(asked)
    return change_experiment(asked) if asked.changes else width_experiment(asked)


def _is_any_shape(asked: CoverageOptions) -> bool:
    """Return whether every set of cells is covered, as it is for replicates on a grid."""
    has_replicates = asked.replicates is not None
    if asked.shape is None:
        return has_replicates and asked.dim != 1
    is_any = check_choice("--shape", asked.shape, ["box", "any"]) == "any"
    if asked.dim == 1:
        raise UsageError("--shape is for images and volumes. Add --dim 2 or 3, or leave it out.")
    if has_replicates and not is_any:
        raise UsageError("--shape box is for one map. Leave it out.")
    return is_any
