import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from posir_cli.checks import DEFAULT_SEED
from posir_cli.cli import options
from posir_cli.cli.options import Input, Output, simulation
from posir_cli.cli.scope.call import Outcome, container_of
from posir_cli.errors import UsageError

if TYPE_CHECKING:
    from posir_cli.experiments.example import Example

_THRESHOLD = 2  # In σ: low enough for the noise to have clusters of its own.


def _write_clusters(made: "Example", path: Path) -> None:
    from scipy import ndimage

    from posir_cli.writers.labels import write_label_image

    write_label_image(ndimage.label(made.values > _THRESHOLD)[0], None, path)


def _content(made: "Example", form: str) -> str | bytes:
    import numpy as np

    from posir_cli.writers.tables import delimited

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
) -> Outcome:
    """Make up data on which to try the other commands.

    A line has its true mean in a column beside it. A grid has mean 0, but for two boxes.

    Example: posir example | posir ci
    """
    from posir_cli.cli.session import load_one, session
    from posir_cli.experiments import example as maker
    from posir_cli.experiments.example import IMAGES
    from posir_cli.files import suffix_of
    from posir_cli.writers.destination import choose_format, emit
    from posir_cli.writers.labels import LABEL_SUFFIXES, write_label_image
    from posir_cli.writers.sheets import write_sheet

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
    outcome = Outcome()
    with session(output, [resample], others=[truth, design, clusters]) as feedback:
        pools: dict[str, Any] = {}
        if resample is not None:
            dataset = load_one(resample, source, guess_by=True)
            outcome = Outcome(container=container_of(resample, dataset))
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
            write_sheet(made.design, design_form, design)
        elif made.design is not None:
            feedback.note("Comparing the conditions takes a sample sheet; --design FILE writes it.")
        if clusters is not None:
            _write_clusters(made, clusters)
        if truth is not None and truth_is_image and made.labels is not None:
            write_label_image(made.labels, None, truth)
        elif truth is not None:
            write_sheet(made.truth, truth_form, truth)
        elif dim > 1:
            feedback.note("The grid has mean 0 but for two boxes; --truth FILE lists them.")
    return outcome
