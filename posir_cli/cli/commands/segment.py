from dataclasses import asdict
from typing import Annotated, Any

from posir_cli.cli import options
from posir_cli.cli.options import File, Inference, Input, Output, Prune, Segmentation
from posir_cli.cli.scope.call import Outcome, container_of

Format = Annotated[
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
    rows: options.Rows,
    segmentation: Segmentation,
    prune: Prune = False,
    min_change: options.MinChange = "0",
    inference: Inference,
    across_samples: options.AcrossSamples = False,
    form: Format = None,
    output: Output,
) -> Outcome:
    """Print the breakpoints of the least-squares segmentation.

    A breakpoint is the number of rows before a change. With neither -k nor --penalty, the data
    choose how many. The options of inference, such as --method, serve --prune; --sigma also sets
    the unit of --penalty.

    Example: posir segment signal.csv -k 20 | posir ci signal.csv -b -
    """
    from posir_cli import api
    from posir_cli.cli.pipeline.job import Job
    from posir_cli.cli.pipeline.parallel import each_job
    from posir_cli.cli.session import load_parts, session
    from posir_cli.core.findings import Notice
    from posir_cli.writers.destination import choose_format, emit
    from posir_cli.writers.tables import delimited, results_json

    form = choose_format(form, output.path, ("tsv", "csv", "json"))
    with session(output, [file, inference.table]) as feedback:
        keywords: dict[str, Any] = (
            inference.keywords() | asdict(segmentation) | {"prune": prune, "min_change": min_change}
        )
        keywords["split_gaps"] = rows.split_gaps
        parts = load_parts(file, source, rows)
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
    return Outcome(container=container_of(file, parts[0]), samples=len(parts))
