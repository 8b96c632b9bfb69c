"""The steps of an analysis, in their order."""

from contextlib import nullcontext
from typing import Any

from posir_cli import parallel
from posir_cli.cli.options import FOUND, Analysis
from posir_cli.cli.pipeline.answers import Question, answers_to
from posir_cli.cli.pipeline.inputs import Inputs
from posir_cli.cli.pipeline.outputs import Outputs
from posir_cli.cli.scope.call import Outcome, container_of
from posir_cli.cli.session import session
from posir_cli.core.results import all_regions
from posir_cli.methods.registry import settings_of
from posir_cli.results import Result


def run(options: Analysis, question: Question, exit_code: bool = False) -> Outcome:
    """Read the jobs, ask each the `question`, and write the answers.

    With `exit_code`, the outcome's code says whether anything was found.
    """
    regions = question.regions
    outputs = Outputs.of(options, question.kind, regions.sample)
    inputs = Inputs.of(options, question.needs_conditions)
    read = [options.inference.table, *inputs.paths, regions.breakpoints, regions.path]
    with (
        session(options.output, read, options.plot, has_page=True) as feedback,
        parallel.limited(options.jobs),
    ):
        inference: dict[str, Any] = options.inference.keywords() | {"mu0": options.mu0}
        settings_of(**inference)  # A bad option is refused before a long read.
        jobs = inputs.jobs(
            regions.cut,
            question.counts_commits,
            extras=outputs.form == "cns",
            regions_by=regions.column,
        )
        outputs.check(jobs, regions.path is not None)
        with feedback.pulse() if options.grid else nullcontext():
            answers = answers_to(
                question, jobs, inference, options.across_samples, outputs.packer()
            )
        outputs.write(answers, feedback)

    results = [answer.result for answer in answers]
    return Outcome(
        exit_code=FOUND if exit_code and any(map(_found_something, results)) else 0,
        container=container_of(inputs.files[0], jobs[0].data),
        samples=len(results),
        simulated=any(not result.calibration.endswith(("table", "none")) for result in results),
        compared=any(map(_compared_something, results)),
        sample_used=regions.lists_samples or outputs.shows_sample(answers),
        has_labels=regions.are_labels,
    )


def _found_something(result: Result) -> bool:
    if result.kind == "test":
        return result.global_test.p_value <= result.alpha
    return bool(result.segments or result.changes)


def _compared_something(result: Result) -> bool:
    return bool(result.breakpoints) or any(segment.verdict for segment in all_regions(result))
