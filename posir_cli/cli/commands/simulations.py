"""The commands that make up data: coverage and example."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from posir_cli.checks import DEFAULT_SEED
from posir_cli.cli import options
from posir_cli.cli.input_options import Input, Model
from posir_cli.cli.options import MonteCarlo, Output, given_table, inference, numbers, simulation
from posir_cli.errors import UsageError

if TYPE_CHECKING:
    from posir_cli.core.signals.dataset import Dataset
    from posir_cli.experiments.example import Example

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
    model: Model,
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
    run: MonteCarlo,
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
) -> None:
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
    from posir_cli.writers.experiments import plot_coverage, write_tabulation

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
        write_tabulation(sheet, form, output.path, f"Share of {runs} in which some {fault}")
        if plot is not None:
            plot_coverage(sheet, plot)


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


_THRESHOLD = 2  # In σ: low enough for the noise to have clusters of its own.


def _write_clusters(made: "Example", path: Path) -> None:
    from scipy import ndimage

    from posir_cli.writers.labels import write_label_image

    write_label_image(ndimage.label(made.values > _THRESHOLD)[0], None, path)


def _content(made: "Example", form: str) -> str | bytes:
    import numpy as np

    from posir_cli.writers.destination import delimited

    if form == "npy":
        np.save(stream := io.BytesIO(), made.values)
        return stream.getvalue()
    if made.columns:
        cells = (column.tolist() for column in made.columns.values())
        return delimited(list(made.columns), zip(*cells, strict=True), form)
    if made.values.ndim == 1:
        rows = zip(made.values.tolist(), made.means.tolist(), strict=True)
        return delimited(["value", "true_mean"], rows, form)
    return delimited(None, made.values.tolist(), form)


def example(
    *,
    n: Annotated[
        int | None,
        simulation(
            "N",
            "Points along each axis. By default 10,000 on a line, 100 in an image, and 40 in a "
            "volume.",
            "--n",
        ),
    ] = None,
    n_bkps: Annotated[int, simulation("N", "True breakpoints of a line.", "-k", "--n-bkps")] = 10,
    dim: options.Dim = 1,
    grid: Annotated[
        bool, simulation(None, "Make an image. It is the same as --dim 2.", "--grid")
    ] = False,
    noise: Annotated[
        str | None,
        simulation(
            "LAW",
            "The noise, such as t:3 or ar1:0.5. It is gaussian by default. posir coverage --help "
            "explains the others, such as wander:RHO:SD.",
        ),
    ] = None,
    resample: Annotated[
        str | None,
        simulation(
            "FILE",
            "Draw the values from this file of real data. Each segment takes those of one state, "
            "such as a copy number; --by names the column of states.",
        ),
    ] = None,
    messy: Annotated[
        bool, simulation(None, "Add a short peak, a noisy stretch and outliers.", "--messy")
    ] = False,
    scene: Annotated[
        str | None,
        simulation(
            "SCENE",
            "Realistic data, such as genome, suite or replicates. genome is a tumour's copy "
            "numbers, as CNVkit's .cnr; history, a benchmark's times; suite, many benchmarks' "
            "times; replicates, the curves of two conditions; blobs, an image; and subjects, a "
            "stack of images.",
            choices=("genome", "history", "suite", "replicates", "blobs", "subjects"),
        ),
    ] = None,
    seed: Annotated[int, simulation("N", "Another seed gives another signal.")] = DEFAULT_SEED,
    source: Input,
    truth: Annotated[
        Path | None,
        options.output("FILE", "Also write the true regions, for --regions to read."),
    ] = None,
    design: Annotated[
        Path | None, options.output("FILE", "Also write the sample sheet of --scene replicates.")
    ] = None,
    clusters: Annotated[
        Path | None,
        options.output(
            "FILE",
            "Also write an image that numbers the clusters of cells above 2 in --scene blobs.",
        ),
    ] = None,
    form: Annotated[
        str | None,
        options.output(
            "tsv|csv|npy",
            "The output's format. By default, from the extension of --output; else tsv.",
            "-f",
            "--format",
        ),
    ] = None,
    output: Output,
) -> None:
    """Make up data on which to try the other commands.

    A line has its true mean in a column beside it. A grid has mean 0, but for two boxes.

    Example: posir example | posir ci
    """
    from posir_cli.cli.session import load_one, session
    from posir_cli.experiments import example as maker
    from posir_cli.experiments.example import IMAGES
    from posir_cli.files import suffix_of
    from posir_cli.writers.destination import choose_format, emit
    from posir_cli.writers.experiments import write_tabulation
    from posir_cli.writers.labels import LABEL_SUFFIXES, write_label_image

    form, dim = (
        choose_format(form, output.path, ("tsv", "csv", "npy", *["cnr"] * (scene == "genome"))),
        max(dim, 2) if grid else dim,
    )
    truth_is_image = scene in IMAGES and suffix_of(truth or "") in LABEL_SUFFIXES
    truth_form = choose_format(None, None if truth_is_image else truth)
    if clusters is not None and suffix_of(clusters) not in LABEL_SUFFIXES:
        raise UsageError(f"--clusters {clusters}: the name must end in .npy, .tif or .nii.")
    design_form = choose_format(None, design, ("tsv", "csv")) if design else "tsv"
    if dim > 2 and form != "npy":
        raise UsageError("Text cannot hold a volume. Give -o volume.npy.")
    if scene == "subjects" and form != "npy":
        raise UsageError("Text cannot hold a stack of maps. Give -o subjects.npy.")
    with session(output, [resample], others=[truth, design, clusters]) as feedback:
        pools: dict[str, Any] = {}
        if resample is not None:
            dataset = load_one(resample, source, guess_by=True)
            pools = {"resample": next(iter(dataset.samples.values())), "states": dataset.groups}
        made = maker.example(
            n=n,
            n_bkps=n_bkps,
            dim=dim,
            noise=noise or "gaussian",
            seed=seed,
            messy=messy,
            scene=scene,
            **pools,
        )
        emit(_content(made, form), output.path)
        if made.design is not None and design is not None:
            write_tabulation(made.design, design_form, design)
        elif made.design is not None:
            feedback.note("Comparing the conditions takes a sample sheet; --design FILE writes it.")
        if clusters is not None:
            _write_clusters(made, clusters)
        if truth is not None and truth_is_image and made.labels is not None:
            write_label_image(made.labels, None, truth)
        elif truth is not None:
            write_tabulation(made.truth, truth_form, truth)
        elif dim > 1:
            feedback.note("The grid has mean 0 but for two boxes; --truth FILE lists them.")
