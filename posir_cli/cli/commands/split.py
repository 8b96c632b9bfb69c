from dataclasses import asdict
from typing import Annotated, Any

import typer

from posir_cli.cli import options
from posir_cli.cli.options import Inference, Input, Output, Segmentation, numbers, option
from posir_cli.cli.scope.call import Outcome, container_of

_RATIOS = "With no file"


def split(
    *,
    file: Annotated[
        str | None, typer.Argument(metavar="FILE", help="A signal, if any; - is standard input.")
    ] = None,
    segments: Annotated[
        list[str] | None,
        option(_RATIOS, "LIST", "Numbers of segments. By default 5,10,20,50.", "-L", "--segments"),
    ] = None,
    c: Annotated[
        list[str] | None,
        option(
            _RATIOS,
            "LIST",
            "Shortest regions, as shares of the average segment. By default 0.05 to 1; --delta "
            "is then c/L.",
            "--c",
        ),
    ] = None,
    source: Input,
    position: options.Position = None,
    segmentation: Segmentation,
    inference: Inference,
    form: options.Format = None,
    plot: options.Plot = None,
    output: Output,
) -> Outcome:
    """Compare posir's intervals with those of data splitting.

    Data splitting segments one half of the points, and takes intervals from the other half. With a
    signal, print both intervals for each segment. With no file, print the width of data splitting's
    over that of posir's, for each -L and --c. Here --method is by default table.

    Example: posir split --plot ratios.png
    """
    from posir_cli.cli.session import load_one, session
    from posir_cli.experiments import split as splitting
    from posir_cli.writers.destination import choose_format
    from posir_cli.writers.plots.experiments import plot_ratios
    from posir_cli.writers.sheets import write_sheet

    form = choose_format(form, output.path)
    with session(output, [file, inference.table], plot) as feedback:
        if file is None:
            lists = {"segments": segments, "c": c}
            chosen: dict[str, Any] = {k: numbers(f"--{k}", v) for k, v in lists.items() if v}
            sheet = splitting.width_ratios(alpha=inference.alpha, **chosen)
            write_sheet(sheet, form, output.path, "Width of data splitting over that of POSIR")
            if plot is not None:
                plot_ratios(sheet, plot)
            return Outcome()
        dataset = load_one(file, source, position=position)
        (values,), keywords = dataset.samples.values(), inference.keywords() | asdict(segmentation)
        sheet = splitting.split(
            values, groups=dataset.groups, positions=dataset.positions, **keywords
        )
        write_sheet(sheet, form, output.path, "POSIR's intervals, then those of data splitting")
        feedback.warn((None, notice) for notice in sheet.warnings)
        if plot is not None:
            from posir_cli.writers.plots.line import plot_split

            plot_split(sheet, dataset, plot)
    return Outcome(container=container_of(file, dataset))
