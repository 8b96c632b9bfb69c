"""The commands that analyse a signal: ci, changes, test, scan and segment."""

from dataclasses import asdict
from functools import partial
from typing import Annotated, Any

from posir_cli.checks import check_level
from posir_cli.cli import options
from posir_cli.cli.input_options import (
    INPUT_FORMATS,
    Analysis,
    AsIs,
    File,
    Input,
    LineAnalysis,
    Period,
    Rows,
)
from posir_cli.cli.options import ExitCode, Inference, Output, Prune, Segmentation, option

Breakpoints = Annotated[
    str | None,
    options.regions(
        "LIST",
        "Your breakpoints, as in 120,340, or a file of them. Each is the number of rows "
        "before a change, or the first date after it. - is standard input.",
        "-b",
        "--breakpoints",
    ),
]
Regions = Annotated[
    str | None,
    options.regions(
        "FILE",
        "Your regions: a table of from and to, or BED. Those are positions; start and end are "
        "rows. The segments of a caller or of a JSON result work too and, on a grid, boxes or a "
        "label image, which numbers each region's cells.",
    ),
]
RegionsBy = Annotated[
    str | None,
    options.regions(
        "NAME",
        "A region for each label of this column, such as gene. It runs from the label's first row "
        "to its last in a group.",
    ),
]
Significant = Annotated[
    bool, options.output(None, "Keep only the regions that differ from --mu0.", "--significant")
]
RegionsFormat = Annotated[
    str | None,
    options.regions(
        "KIND",
        "The format of --regions. It takes the values of --input-format.",
        choices=INPUT_FORMATS.split(", "),
    ),
]
Sample = Annotated[
    str | None,
    options.regions(
        "NAME",
        "The sample to take from a --regions file that lists several. It is also the name "
        "written in .seg output.",
    ),
]


def ci(
    analysis: Analysis,
    segmentation: Segmentation,
    breakpoints: Breakpoints = None,
    regions: Regions = None,
    regions_format: RegionsFormat = None,
    sample: Sample = None,
    prune: Prune = False,
    min_change: options.MinChange = "0",
    regions_by: RegionsBy = None,
    significant: Significant = False,
) -> int:
    """Give each segment's mean an interval, and test the breakpoints.

    Example: posir ci signal.csv --plot signal.png
    """
    from posir_cli.cli.pipeline.answers import GivenRegions, Question
    from posir_cli.cli.pipeline.run import run
    from posir_cli.core.fit import Fit
    from posir_cli.core.intervals import MinChange

    MinChange.of(min_change).check_level(analysis.mu0)
    given = GivenRegions(
        path=regions,
        breakpoints=breakpoints,
        form=regions_format,
        sample=sample,
        encoding=analysis.source.encoding,
        grid=analysis.grid,
        shape=analysis.cells.shape,
        column=regions_by,
    )
    ask = partial(
        Fit.ci, prune=prune, min_change=min_change, significant=significant, **asdict(segmentation)
    )
    return run(analysis, Question("ci", ask, given))


_chosen = partial(option, "Changes to report")
Direction = Annotated[str | None, _chosen("up|down", "Report only the rises, or only the falls.")]
Last = Annotated[
    int | None,
    _chosen(
        "N",
        "Report only the changes within the last N values. Among several series, those "
        "are the last N positions of all.",
    ),
]
Since = Annotated[
    str | None,
    _chosen(
        "POSITION",
        "Report only the changes from this position on. With no positions, it is a row "
        "number from 0.",
    ),
]


def changes(
    analysis: LineAnalysis,
    min_change: options.MinChange = "0",
    direction: Direction = None,
    last: Last = None,
    since: Since = None,
    exit_code: ExitCode = False,
) -> int:
    """Find where the mean changes, and by how much.

    Each change gets an interval for its place, one for its size, and a stretch: a range of rows
    that holds a true change, with confidence 1 - alpha.

    Example: posir changes signal.csv --plot changes.png
    """
    from posir_cli.cli.pipeline.answers import Question
    from posir_cli.cli.pipeline.run import run
    from posir_cli.core.fit import Fit
    from posir_cli.core.intervals import MinChange
    from posir_cli.regions.intervals.changes import Choice

    MinChange.of(min_change)  # A bad option is refused before a long read.
    chosen = vars(Choice(direction, last, since))
    ask = partial(Fit.changes, min_change=min_change, **chosen)
    question = Question("changes", ask, counts_commits=last is not None or since is not None)
    return run(Analysis(**vars(analysis)), question, exit_code)


def test(analysis: Analysis, exit_code: ExitCode = False) -> int:
    """Test whether the mean is constant, or is --mu0 everywhere.

    The region that speaks most against that is reported, with its interval. With no --method
    and no --min-length, this is the paper's test, over the regions of at least --delta.

    Example: posir test signal.csv --mu0 0
    """
    from posir_cli.cli.pipeline.answers import Question
    from posir_cli.cli.pipeline.run import run
    from posir_cli.core.fit import Fit

    return run(analysis, Question("test", Fit.test), exit_code)


def scan(
    analysis: Analysis, min_change: options.MinChange = "0", exit_code: ExitCode = False
) -> int:
    """Find the regions whose mean differs from a level, --mu0.

    They do not overlap, and the strongest comes first. With --design, find where two conditions
    differ.

    Example: posir scan signal.csv --mu0 2
    """
    from posir_cli.cli.pipeline.answers import Question
    from posir_cli.cli.pipeline.run import run
    from posir_cli.core.fit import Fit
    from posir_cli.core.intervals import MinChange

    MinChange.of(min_change).check_level(analysis.mu0)
    # A difference is compared with 0, and a long table may hold conditions.
    needs_conditions = analysis.mu0 is None and not analysis.study.model
    if needs_conditions and (analysis.rows.each is None or len(analysis.files or ()) > 1):
        check_level(analysis.mu0)
    ask = partial(Fit.scan, min_change=min_change)
    return run(analysis, Question("scan", ask, needs_conditions=needs_conditions), exit_code)


BreakpointFormat = Annotated[
    str | None,
    options.output(
        "tsv|csv|json",
        "The output's format. By default, from the extension of --output; else tsv.",
        "-f",
        "--format",
    ),
]


def segment(
    *,
    file: File = "-",
    source: Input,
    as_is: AsIs = False,
    rows: Rows,
    segmentation: Segmentation,
    prune: Prune = False,
    min_change: options.MinChange = "0",
    inference: Inference,
    period: Period = None,
    across_samples: options.AcrossSamples = False,
    form: BreakpointFormat = None,
    output: Output,
) -> None:
    """Print the breakpoints of the least-squares segmentation.

    A breakpoint is the number of rows before a change. With neither -k nor --penalty, the data
    choose how many. The options of inference, such as --method, serve --prune; --sigma also sets
    the unit of --penalty.

    Example: posir segment signal.csv -k 20 | posir ci signal.csv -b -
    """
    from posir_cli import api
    from posir_cli.cli.pipeline.answers import each_job
    from posir_cli.cli.pipeline.jobs import Job
    from posir_cli.cli.session import load_parts, session
    from posir_cli.core.findings import Notice
    from posir_cli.writers.destination import choose_format, delimited, emit, results_json

    form = choose_format(form, output.path, ("tsv", "csv", "json"))
    with session(output, [file, inference.table]) as feedback:
        keywords: dict[str, Any] = (
            inference.keywords() | asdict(segmentation) | {"prune": prune, "min_change": min_change}
        )
        keywords |= {"split_gaps": rows.split_gaps, "as_is": as_is, "period": period}
        parts = load_parts(file, source, rows, as_is)
        keywords["alpha"] /= len(parts) if across_samples else 1
        jobs = [Job.of(part, **keywords) for part in parts]
        outcomes = each_job(jobs, lambda job: api.segment(job.values, **job.keywords))
        pairs = list(zip(parts, outcomes, strict=True))
        found = [(part.name, () if isinstance(one, Notice) else one) for part, one in pairs]
        feedback.warn((p.name if len(parts) > 1 else None, w) for p in parts for w in p.warnings)
        feedback.warn((part.name, one) for part, one in pairs if isinstance(one, Notice))
        if form == "json":
            text = results_json(
                [{"sample": name, "breakpoints": breakpoints} for name, breakpoints in found]
            )
        elif len(found) > 1 or rows.all_columns or rows.each:
            cuts = [(name, row) for name, breakpoints in found for row in breakpoints]
            text = delimited(["sample", "breakpoint"], cuts, form)
        else:
            text = "".join(f"{row}\n" for row in found[0][1])
        emit(text, output.path)
