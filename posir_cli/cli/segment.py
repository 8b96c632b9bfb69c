from dataclasses import asdict
from typing import Annotated, Any

from posir_cli.cli import options
from posir_cli.cli.options import AllColumns, Cut, File, Inference, Input, Output, Prune

Format = Annotated[
    str | None,
    options.output("tsv|csv|json", "By default from --output, else tsv.", "-f", "--format"),
]


def segment(
    *,
    file: File = "-",
    source: Input,
    all_columns: AllColumns = False,
    weights: options.Weights = None,
    cut: Cut,
    prune: Prune = False,
    min_change: options.MinChange = 0.0,
    inference: Inference,
    form: Format = None,
    output: Output,
) -> None:
    """Print the breakpoints of the least-squares cut, one a line.

    A breakpoint is the number of rows before the change. With neither -k nor --penalty, the data
    choose how many. The inference options serve --prune, and --sigma sets the unit of --penalty.

    Example: posir segment signal.csv -k 20 | posir ci signal.csv -b -
    """
    from posir_cli import api
    from posir_cli.cli.pipeline import each_sample
    from posir_cli.cli.session import load, session
    from posir_cli.writers.destination import choose_format, emit
    from posir_cli.writers.tables import delimited, results_json

    form = choose_format(form, output.path, ("tsv", "csv", "json"))
    with session(output, [file, inference.table]):
        keywords: dict[str, Any] = (
            inference.keywords() | asdict(cut) | {"prune": prune, "min_change": min_change}
        )
        dataset = load(file, source, everything=all_columns, weights=weights)
        keywords["weights"] = dataset.weights
        found = each_sample(
            dataset, lambda name, y: (name, api.segment(y, groups=dataset.groups, **keywords))
        )
        if form == "json":
            text = results_json([{"sample": name, "breakpoints": cuts} for name, cuts in found])
        elif len(found) > 1 or all_columns:
            rows = [(name, row) for name, cuts in found for row in cuts]
            text = delimited(["sample", "breakpoint"], rows, form)
        else:
            text = "".join(f"{row}\n" for row in found[0][1])
        emit(text, output.path)
