"""The steps of an analysis in their order, and the last of them: handing answers to the writers."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from posir_cli import parallel
from posir_cli.cli.feedback import Feedback
from posir_cli.cli.input_options import Analysis
from posir_cli.cli.options import FOUND
from posir_cli.cli.pipeline.answers import Answer, Pack, Question, answers_to
from posir_cli.cli.pipeline.jobs import Inputs, Job
from posir_cli.cli.session import session
from posir_cli.core.signals.dataset import Dataset
from posir_cli.errors import UsageError
from posir_cli.files import suffix_of
from posir_cli.methods.registry import settings_of
from posir_cli.plurals import listing
from posir_cli.results import Result
from posir_cli.writers import genome
from posir_cli.writers.columns import flat, nested
from posir_cli.writers.destination import (
    ANALYSIS_FORMATS,
    choose_format,
    delimited,
    emit,
    is_page,
    results_json,
)
from posir_cli.writers.labels import LABEL_SUFFIXES, write_labels
from posir_cli.writers.phrases import cycles_taken_out, missing_intervals, own_levels


def run(options: Analysis, question: Question, exit_code: bool = False) -> int:
    """Read the jobs, ask each the `question`, and write the answers.

    Return the command's exit code. With `exit_code`, that says whether anything was found.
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
        inference |= {"sex_levels": False} if options.no_sex_levels else {}
        settings_of(**inference)  # A bad option is refused before a long read.
        inference["period"] = options.period
        jobs = inputs.jobs(
            regions.cut,
            question.counts_commits,
            extras=outputs.form == "cns",
            regions_by=regions.column,
        )
        outputs.check(jobs)
        with feedback.task("Working") if options.grid else nullcontext():
            answers = answers_to(
                question, jobs, inference, options.across_samples, outputs.packer()
            )
        outputs.write(answers, feedback)

    is_found = any(_found_something(answer.result) for answer in answers)
    return FOUND if exit_code and is_found else 0


def _found_something(result: Result) -> bool:
    if result.kind == "test":
        return result.global_test.p_value <= result.alpha
    return bool(result.segments or result.changes)


@dataclass(frozen=True)
class Outputs:
    """Where the results of an analysis go.

    Attributes
    ----------
    form, table : the format and the path of their rows. None is standard output.
    labels : the path of a grid's label map. The table that explains it goes to standard output.
    sample : the name that genome formats take in the place of the file's.
    """

    options: Analysis
    form: str
    table: Path | None
    labels: Path | None
    sample: str | None

    @classmethod
    def of(cls, options: Analysis, kind: str, sample: str | None) -> "Outputs":
        """Return the outputs for results of this `kind`, or refuse a format that cannot be."""
        path = options.output.path
        is_map = options.grid and path is not None and suffix_of(path) in LABEL_SUFFIXES
        table, labels = (None, path) if is_map else (path, None)
        of_genomes = () if options.grid else ("bed",) if kind == "changes" else genome.WRITERS
        form = choose_format(options.form, table, (*ANALYSIS_FORMATS, *of_genomes))
        return cls(options, form, table, labels, sample)

    def check(self, jobs: list[Job]) -> None:
        """Refuse a page that cannot be, and a map or its picture for several `jobs`."""
        plot = self.options.plot
        if self.options.grid and plot is not None and is_page(plot):
            from posir_cli.writers.html.grid import check_grid

            for job in jobs:
                check_grid(job.reported.values.shape)
        is_drawn = self.labels is not None or (plot is not None and not is_page(plot))
        if self.options.grid and is_drawn and len(jobs) > 1:
            if jobs[0].contrast is None:
                raise UsageError("A map shows one file. Leave out --plot and the label image.")
            raise UsageError(
                "A map shows one comparison. Run each by itself, with --alpha divided by "
                f"{len(jobs)}, or leave out --plot and the label image."
            )

    def packer(self) -> Pack | None:
        """Return what takes the page's data from a fit, or None if no page is wanted."""
        if self.options.plot is None or not is_page(self.options.plot):
            return None
        from posir_cli.writers.html import SignalPacker

        return SignalPacker()

    def write(self, answers: list[Answer], feedback: Feedback) -> None:
        """Write the results, then say their warnings, then draw."""
        results = [answer.result for answer in answers]
        if self.labels is not None:
            grid = answers[0].job.data
            write_labels(results[0], grid.values, grid.space, self.labels, grid.format)
        self._write_table(answers)
        several = len(results) > 1
        feedback.warn((r.sample if several else None, w) for r in results for w in r.warnings)
        if self.form != "table" or self.table is not None:
            analysed = [result for result in results if result.analysed]
            for note in (*cycles_taken_out(analysed), *missing_intervals(analysed)):
                feedback.note(note)
            for note, samples in _samples_by_levels(results).items():
                feedback.note(f"{listing(samples)}: {note}" if several else note)
        if (plot := self.options.plot) is not None and is_page(plot):
            self._write_page(answers, plot)
        elif plot is not None:
            self._draw(answers, plot)

    def _write_table(self, answers: list[Answer]) -> None:
        form, results = self.form, [answer.result for answer in answers]
        if form in genome.WRITERS:
            results, samples = _analysed(answers)
            named = [replace(one, stem=self.sample or one.stem) for one in samples]
            emit(genome.genome_text(form, results, named), self.table)
        elif form in ("table", "md"):
            from posir_cli.writers.report import write_report

            write_report(results, self.table, markdown=form == "md")
        elif form == "json":
            emit(results_json(list(map(nested, results))), self.table)
        else:
            rows, first = self.options.rows, answers[0].job.reported
            always = ["sample"] * bool(rows.all_columns or rows.each)
            always += ["group"] * bool(first.groups) + ["from", "to"] * bool(first.positions)
            emit(delimited(*flat(results, always), form), self.table)

    def _write_page(self, answers: list[Answer], path: Path) -> None:
        from posir_cli.writers.html import reports_of, write_page

        results, signals = [one.result for one in answers], [one.signal for one in answers]
        write_page(
            reports_of(results),
            [one.job.data for one in answers],
            signals,
            self.options.command,
            path,
        )

    def _draw(self, answers: list[Answer], path: Path) -> None:
        job, result, _ = answers[0]
        if self.options.grid:
            from posir_cli.writers.plots.grid import plot_grid

            plot_grid(result, job.data.values, job.data.space, path)
        elif job.contrast is not None:
            from posir_cli.results import plot_replicates

            kept = [one for one in answers if one.result.analysed]
            compared = [(one.result, one.job.contrast) for one in kept if one.job.contrast]
            plot_replicates(compared, job.data, path)
        elif result.kind == "changes":
            from posir_cli.writers.plots.line import plot_changes

            plot_changes(*_analysed(answers), path)
        else:
            from posir_cli.writers.plots.line import plot_results

            plot_results(*_analysed(answers), path)


def _samples_by_levels(results: list[Result]) -> dict[str, list[str]]:
    """Return each note about the levels of X and Y, with the samples that it holds for."""
    samples: dict[str, list[str]] = {}
    for result in results:
        for note in own_levels(result):
            samples.setdefault(note, []).append(str(result.sample))
    return samples


def _analysed(answers: list[Answer]) -> tuple[list[Result], list[Dataset]]:
    """Return the results that are not empty, and the samples that they are about."""
    kept = [answer for answer in answers if answer.result.analysed]
    return [answer.result for answer in kept], [answer.job.reported for answer in kept]
