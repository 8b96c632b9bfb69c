"""The command that judges a history of benchmarks."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from posir_cli.cli import options
from posir_cli.cli.input_options import Input
from posir_cli.cli.options import FOUND, Output, option

_gate = partial(option, "The gate")
History = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="HISTORY",
        help="A table, or a benchmark tool's JSON files or their folder. The tools are "
        "pytest-benchmark, Google Benchmark, hyperfine and JMH. By default, standard input.",
        show_default=False,
    ),
]
MinChange = Annotated[
    str,
    _gate(
        "SIZE",
        "The least loss that is a regression. Give a share, as in 5%, or a size in the data's "
        "unit. Where twice as much cannot be ruled out, the verdict is inconclusive.",
    ),
]
Alpha = Annotated[
    float,
    _gate("NUMBER", "The chance that any interval of the suite misses. Lower fails less often."),
]
Last = Annotated[int, _gate("N", "The baseline is the level N of a benchmark's runs ago.")]
Since = Annotated[str | None, _gate("COMMIT", "Or the level before this commit, if that is later.")]
HigherIsBetter = Annotated[
    list[str] | None,
    _gate("GLOB", "Benchmarks whose fall is bad, as '*_per_s'. Repeat it for several."),
]
LowerIsBetter = Annotated[
    list[str] | None, _gate("GLOB", "Benchmarks whose rise is bad, whatever their unit or name.")
]
FailOn = Annotated[
    list[str] | None,
    _gate(
        "LIST",
        "The verdicts that fail, by default regressed,crashed. A list without regressed, such as "
        "suspect,inconclusive, adds to those.",
    ),
]
Each = Annotated[
    list[str] | None, option("Input", "NAME", "Column that names the benchmarks. May be repeated.")
]
Commits = Annotated[str | None, option("Input", "NAME", "Column of commits, builds or dates.")]
Format = Annotated[
    str | None,
    options.output(
        "table|tsv|csv|json|md",
        "The output's format; md suits a comment. By default, from the extension of --output; "
        "else table on a terminal, and tsv in a pipe.",
        "-f",
        "--format",
    ),
]
Plot = Annotated[
    Path | None,
    options.output(
        "FILE", "Draw the runs and their medians, the worst first: .png, .svg, .pdf or .html."
    ),
]


@dataclass(frozen=True)
class Table(Input):
    """How a table of benchmarks is read, in the gate's own words."""

    column: Annotated[
        list[str] | None,
        option(
            "Input",
            "NAME",
            "Column of values, by name or by number from 1. Repeat it to judge several.",
            "-c",
            "--column",
        ),
    ] = None
    by: None = field(default=None, init=False)  # No option: a suite has no groups.
    na: Annotated[
        list[str] | None,
        option("Input", "VALUE", "A number or word for a missing value. Repeat it for several."),
    ] = None
    input_format: Annotated[
        str | None,
        option("Input", "table|xlsx|parquet", "The format of a table. By default, detected."),
    ] = None


def gate(
    *,
    context: typer.Context,
    files: History = None,
    min_change: MinChange = "5%",
    last: Last = 30,
    since: Since = None,
    higher_is_better: HigherIsBetter = None,
    lower_is_better: LowerIsBetter = None,
    fail_on: FailOn = None,
    alpha: Alpha = 0.05,
    each: Each = None,
    position: Commits = None,
    source: Table,
    form: Format = None,
    plot: Plot = None,
    output: Output,
) -> int:
    """Say whether each benchmark is now worse than it was.

    The exit code is 3 if one has regressed or crashed.

    Example: posir gate .benchmarks/ -f md
    """
    from posir_cli.cli.pipeline import verdicts
    from posir_cli.cli.session import overrides_of, session
    from posir_cli.core.results import FAILING
    from posir_cli.gating.suite import Question, judge_suite
    from posir_cli.readers.benchmarks.history import files_in, read_history
    from posir_cli.writers.destination import ANALYSIS_FORMATS, choose_format

    higher, lower = higher_is_better or (), lower_is_better or ()
    question = Question(min_change, last, since, higher, fail_on or FAILING, alpha, lower)
    form, files = choose_format(form, output.path, ANALYSIS_FORMATS), files_in(files or ["-"])
    with session(output, files, plot, has_page=True) as feedback:
        named = {"columns": source.column or (), "each": each or (), "position": position}
        parts = read_history(files, overrides_of(source), **named)
        found, judged = judge_suite(parts, question)
        verdicts.write(found, form, output.path, feedback)
        if plot is not None:
            verdicts.draw(found, judged, context.meta["typed"], plot)
    return 0 if found.passed else FOUND
