"""The command that judges a history of benchmarks."""

from functools import partial
from typing import Annotated

import typer

from posir_cli.cli import options
from posir_cli.cli.input_options import Input
from posir_cli.cli.options import FOUND, Output, PlotOrPage, option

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
Last = Annotated[int, _gate("N", "The baseline is the level N of a benchmark's runs ago.")]
Since = Annotated[str | None, _gate("COMMIT", "Or the level before this commit, if that is later.")]
HigherIsBetter = Annotated[
    list[str] | None,
    _gate("GLOB", "Benchmarks whose fall is bad, as '*_per_s'. Repeat it for several."),
]
FailOn = Annotated[
    list[str] | None,
    _gate(
        "LIST",
        "The verdicts that fail, by default regressed,crashed. A list without regressed, such as "
        "suspect,inconclusive, adds to those.",
    ),
]
Each = Annotated[str | None, option("Input", "NAME", "Column that names the benchmarks.")]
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


def gate(
    *,
    context: typer.Context,
    files: History = None,
    min_change: options.MinChange = "5%",
    last: Last = 30,
    since: Since = None,
    higher_is_better: HigherIsBetter = None,
    fail_on: FailOn = None,
    alpha: options.Alpha = 0.05,
    each: Each = None,
    position: Commits = None,
    source: Input,
    form: Format = None,
    plot: PlotOrPage = None,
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

    question = Question(min_change, last, since, higher_is_better or (), fail_on or FAILING, alpha)
    form, files = choose_format(form, output.path, ANALYSIS_FORMATS), files_in(files or ["-"])
    with session(output, files, plot, has_page=True) as feedback:
        named = {"columns": source.column or (), "each": each, "position": position}
        parts = read_history(files, overrides_of(source), **named)
        found, judged = judge_suite(parts, question)
        verdicts.write(found, form, output.path, feedback)
        if plot is not None:
            verdicts.draw(found, judged, context.meta["typed"], plot)
    return 0 if found.passed else FOUND
