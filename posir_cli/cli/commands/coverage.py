import os
from typing import TYPE_CHECKING, Annotated, Any

from posir_cli.cli import options
from posir_cli.cli.options import Input, Output, Run, given_table, inference, numbers, simulation
from posir_cli.cli.scope.call import Outcome, container_of
from posir_cli.errors import UsageError

if TYPE_CHECKING:
    from posir_cli.core.signals.dataset import Dataset

_NOISE = (
    "Noises, such as t:3,ar1:0.5, or a file of your own. Independent: gaussian (the "
    "default), laplace, t:DF, pareto:SHAPE, sympareto:SHAPE (symmetric), lognormal, "
    "poisson:MEAN, spikes:SIZE (rare outliers). Of uneven size: uneven:RATIO (on a "
    "fifth), patch:RATIO (on a fiftieth), drift:RATIO (growing). Dependent: ar1:RHO "
    "(autoregressive), ar1:RHO:DF (with Student innovations), wander:RHO:SD (white noise "
    "plus an AR(1) that is SD times as large), walk, smooth:WIDTH, lognormal:WIDTH "
    "(smooth and skewed), patchy (of uneven variance and mixed smoothness). A file's "
    "values are resampled in blocks, less their group's mean. With --replicates, the "
    "file has a column per sample, and whole samples are drawn."
)


def coverage(
    *,
    noise: Annotated[list[str] | None, simulation("LIST", _NOISE)] = None,
    block: Annotated[
        int | None,
        simulation(
            "N",
            "Resample the file of --noise N points at a time. By default, as many as its "
            "dependence needs.",
        ),
    ] = None,
    dim: options.Dim = 1,
    n: Annotated[
        list[str] | None,
        simulation(
            "LIST",
            "Points along each axis, as in 100,1000. By default 1,000 on a line, 30 on a grid, "
            "and 100 on a line with --replicates.",
            "--n",
        ),
    ] = None,
    jumps: Annotated[
        int,
        simulation(
            "N",
            "Add this many jumps to the true mean. They are of 1.5 to 3 σ, the noise's standard "
            "deviation. A grid gets boxes or, with --shape any, blobs of 3 to 6 σ.",
        ),
    ] = 0,
    jump_size: Annotated[
        float | None, simulation("X", "With --changes, make every jump X σ, up or down.")
    ] = None,
    trajectories: Annotated[
        int | None,
        simulation("N", "Signals to draw. By default 10,000, or 1,000 where that is slow."),
    ] = None,
    changes: Annotated[
        bool,
        simulation(
            None,
            "Measure the errors of posir changes instead. An error is a reported stretch that "
            "holds no true change. It also measures how well true changes are placed.",
            "--changes",
        ),
    ] = False,
    replicates: Annotated[
        list[str] | None,
        simulation("M[,M]", "Draw M replicates, or M,M for two conditions."),
    ] = None,
    model: options.Model,
    spread: Annotated[
        list[str] | None,
        simulation("X,X", "The standard deviations of two conditions, or at the ends of a slope."),
    ] = None,
    missing: Annotated[
        list[str] | None,
        simulation(
            "X[,X]",
            "The share of the replicates' values that are missing, or each condition's share.",
        ),
    ] = None,
    mask: Annotated[
        str | None,
        simulation("FILE", "With --shape any, simulate on the cells where this image is not 0."),
    ] = None,
    run: Run,
    shape: Annotated[
        str | None,
        inference(
            "box|any",
            "The regions of a grid: boxes, or any set of cells. By default box, but any with "
            "--replicates.",
            "--shape",
        ),
    ] = None,
    fwhm: Annotated[
        list[str] | None,
        inference(
            "LIST",
            "With --shape any, the noise's known smoothness. It is the full width "
            "at half maximum, in cells.",
        ),
    ] = None,
    delta: Annotated[
        list[str] | None,
        inference(
            "LIST", "Shortest regions, as shares of the data (δ). By default as in posir ci."
        ),
    ] = None,
    alpha: Annotated[
        list[str] | None,
        inference("LIST", "Error levels to aim at, as in 0.01,0.05. By default 0.05."),
    ] = None,
    sigma: Annotated[
        str | None,
        inference(
            "SIGMA",
            "One σ for all regions, as in posir ci: diff, global or pooled. A number is a known σ; "
            "the noise has σ = 1.",
            "--sigma",
        ),
    ] = None,
    n_bkps: Annotated[
        int | None,
        inference("N", "With --sigma pooled, segment at this many breakpoints.", "-k", "--n-bkps"),
    ] = None,
    method: options.Method = None,
    multiscale: options.Multiscale = False,
    table: options.Table = None,
    source: Input,
    form: options.Format = None,
    plot: options.Plot = None,
    output: Output,
) -> Outcome:
    """Measure how often any interval misses, by simulation.

    The result is error_level, and se is its standard error. If the method suits the noise,
    error_level is about --alpha or less.

    Example: posir coverage --noise laplace --n 100,1000 --delta 0.1,0.5
    """
    import numpy as np

    from posir_cli.cli.session import load_one, resumable, session
    from posir_cli.experiments import coverage as experiment
    from posir_cli.experiments.resampling import residuals_of
    from posir_cli.nulls.noises import is_named_noise
    from posir_cli.readers.layout import Overrides
    from posir_cli.writers.destination import choose_format
    from posir_cli.writers.plots.experiments import plot_coverage
    from posir_cli.writers.sheets import write_sheet

    form, noise = choose_format(form, output.path), noise or ["gaussian"]
    files = [
        text for text in noise if not is_named_noise(text) and (text == "-" or os.path.exists(text))
    ]
    if files and len(noise) > 1:
        raise UsageError("--noise takes one file, or a list of laws. Run them separately.")
    lists = {"n": n, "delta": delta, "alpha": alpha, "fwhm": fwhm}
    lists |= {"replicates": replicates, "spread": spread, "missing": missing}
    chosen: dict[str, Any] = {
        key: numbers(f"--{key}", texts) for key, texts in lists.items() if texts
    }
    with (
        session(output, [*files, table, mask, model.design], plot, [run.checkpoint]),
        resumable(run, output) as keywords,
    ):
        if mask is not None:
            from posir_cli.readers.grids import read_mask

            chosen["mask"] = read_mask(mask, None, None)
        if model.design is not None:
            from posir_cli.readers.replicates.sheet_files import read_sheet

            terms = model.terms()
            chosen["design"] = read_sheet(model.design, Overrides(), terms)
            chosen |= {name: getattr(terms, name) for name in ("condition", "adjust", "slope")}
            chosen["compare"] = _one(terms.compare)
        if files and (replicates or model):
            dataset = _population(files[0], source)
            chosen["residuals"] = np.column_stack(list(dataset.samples.values()))
            chosen["groups"] = dataset.groups
        elif files:
            dataset = load_one(files[0], source, guess_by=True)
            chosen["residuals"] = residuals_of(next(iter(dataset.samples.values())), dataset.groups)
        sheet = experiment.coverage(
            noise=",".join(noise).split(","),
            dim=dim,
            sigma=sigma,
            method=method,
            multiscale=multiscale,
            changes=changes,
            block=block,
            jumps=jumps,
            jump_size=jump_size,
            n_bkps=n_bkps,
            trajectories=trajectories,
            table=given_table(table),
            shape=shape,
            **chosen,
            **keywords,
        )
        fault = "stretch holds no change" if changes else "interval misses"
        runs = "studies" if replicates or model else "maps" if shape == "any" else "signals"
        write_sheet(sheet, form, output.path, f"Share of {runs} in which some {fault}")
        if plot is not None:
            plot_coverage(sheet, plot)
    return Outcome(container=container_of(files[0], dataset)) if files else Outcome()


def _one(compare: tuple[Any, ...]) -> Any:
    if len(compare) > 1:
        raise UsageError("coverage simulates one comparison at a time. Give --compare once.")
    return compare[0] if compare else None


def _population(file: str, source: Input) -> "Dataset":
    """Return the columns of `file` from which whole replicates are drawn."""
    from posir_cli.cli.session import load
    from posir_cli.readers.layout import Layout
    from posir_cli.readers.replicates.columns import note_other_columns, sample_columns

    def choose(layout: Layout, taken: set[int]) -> list[int]:
        columns = sample_columns(layout, taken)
        note_other_columns(layout, {*columns, *taken})
        if not columns:
            raise UsageError(f"{file} has no column of samples. Name them with --column.")
        return columns

    dataset = load(file, source, choose=choose)
    if dataset.series is not None and len(dataset.series.labels) > 1:
        raise UsageError(
            f"{file} holds several series in its rows. Give a table with a column per sample."
        )
    return dataset
