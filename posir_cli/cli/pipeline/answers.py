"""Fit each job once, and ask it the command's question about the regions that the user gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from posir_cli import parallel, progress
from posir_cli.cli.pipeline.genes import with_genes
from posir_cli.cli.pipeline.jobs import Job, Keywords
from posir_cli.core.findings import GlobalTest, Notice
from posir_cli.core.fit import Fit
from posir_cli.core.region import ByName, LabelImage
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.genome import is_gene_column
from posir_cli.errors import DataError, NoNoiseError, UsageError
from posir_cli.methods.registry import method_named
from posir_cli.parts import fit_of, settings_for
from posir_cli.readers.regions import RegionFile, cut_runs, read_breakpoints
from posir_cli.readers.rows import check_rows_are_settled
from posir_cli.readers.source import display_name
from posir_cli.results import Result


@dataclass
class GivenRegions:
    """The values of --regions, -b and --regions-by (`column`), and of how to read them.

    A file is read once, when the first sample needs it. `are_labels` then says
    what it held.
    """

    path: str | None = None
    breakpoints: str | None = None
    form: str | None = None
    sample: str | None = None
    encoding: str | None = None
    grid: bool = False
    shape: str | None = None
    column: str | None = None
    are_labels: bool = False

    @property
    def keeps_genes(self) -> bool:
        """Whether a dataset's genes are genes. The labels of --regions-by take their place."""
        return self.column is None or is_gene_column(self.column)

    def cut(self, line: Dataset) -> Dataset:
        """Return `line` with any doubt about the regions, and its runs cut at their ends."""
        if line.unasked and self._count_rows():
            check_rows_are_settled(line, "--regions" if self.path else "--breakpoints")
        self._check_positions(line)
        if self.path is None:
            return line
        line = replace(line, warnings=(*line.warnings, *self._file.doubts(line)))
        return cut_runs(line, self._file) if line.weighs_widths else line

    def keywords(self, data: Dataset) -> Keywords:
        """Return the keywords of `Fit.ci` that give one sample its regions; none if it has none."""
        if self.path is not None and self.grid:
            return {"regions": self._on_grid(self.path, data)}
        if self.path is not None:
            return {"regions": self._file.for_sample(data, self.sample)}
        if self.column is not None:
            are_genes = data.format is not None or is_gene_column(self.column)
            return {"regions_by": ByName(data.extras["gene"], are_genes)}
        return {} if self.breakpoints is None else self._listed

    def period(self, data: Dataset) -> str | None:
        """Return the --period under which a sample's regions were saved, if they were."""
        if self.path is None or self.grid:
            return None
        if period := self._file.period_for(data, self.sample):
            progress.note(f"Using --period {period}, as {self._file.source} did.")
        return period

    def _check_positions(self, line: Dataset) -> None:
        """Refuse regions or breakpoints that need positions which `line` lacks."""
        cure = f"Add {line.flag_for_dates}" if line.flag_for_dates else None
        if self.path is not None and self._file.by_position and line.positions is None:
            raise UsageError(
                "Regions from one position to another need the signal's positions. "
                + (cure or "Name their column with --position, or give regions by their rows.")
            )
        listed = () if self.breakpoints is None else self._listed["breakpoints"]
        dates = [one for one in listed if isinstance(one, str)]
        if dates and cure and not (line.positions and line.positions.kind == "date"):
            raise UsageError(f'The breakpoint "{dates[0]}" needs the dates of the rows. {cure}')

    def _count_rows(self) -> bool:
        """Return whether any region or breakpoint is given by its row, and not by position."""
        if self.path is not None:
            return not self._file.by_position and self._file.chromosomes is None
        listed = () if self.breakpoints is None else self._listed["breakpoints"]
        return any(isinstance(one, int | float) for one in listed)

    @cached_property
    def _file(self) -> RegionFile:
        assert self.path is not None
        return RegionFile(self.path, False, self.encoding, self.form)

    @cached_property
    def _listed(self) -> Keywords:
        assert self.breakpoints is not None
        if not (listed := read_breakpoints(self.breakpoints, self.encoding)):
            progress.note("The list of breakpoints is empty, so nothing is cut.")
        return {"breakpoints": listed}

    def _on_grid(self, path: str, grid: Dataset) -> object:
        from posir_cli.readers.grids import read_grid_regions

        regions = read_grid_regions(path, grid, self.encoding, self.form)
        if isinstance(regions, RegionFile):
            return regions.for_sample(grid, self.sample)
        if self.shape == "box":
            raise UsageError(
                f"{display_name(path)} holds labels, whose regions have any shape. Leave out "
                "--shape box, or give a table of boxes."
            )
        self.are_labels = True
        return LabelImage(regions)


Pack = Callable[[Result, Dataset, Fit], str | None]


@dataclass(frozen=True)
class Question:
    """What a command asks of every fit: `ask(fit)`, with the keywords of any given `regions`.

    `kind` is that of the results. If it `needs_conditions`, it has no answer for one signal. If it
    `counts_commits`, it asks about the recent positions of all series.
    """

    kind: str
    ask: Callable[..., Result]
    regions: GivenRegions = field(default_factory=GivenRegions)
    needs_conditions: bool = False
    counts_commits: bool = False


class Answer(NamedTuple):
    """A job's result and, for a page, the `signal` packed from its fit.

    The fit itself may live in another process, and those of all jobs would not fit in memory.
    """

    job: Job
    result: Result
    signal: str | None


def answers_to(
    question: Question, jobs: list[Job], inference: Keywords, share_alpha: bool, pack: Pack | None
) -> list[Answer]:
    """Return an answer for each of `jobs`. Among several, one that fails has an empty result.

    `inference` holds the keywords of all fits. With `share_alpha`, α holds for all jobs together,
    by Bonferroni's rule, since samples may depend on each other. Comparisons always share it.
    """
    are_comparisons = len(jobs) > 1 and jobs[0].contrast is not None
    sharing = len(jobs) if share_alpha or are_comparisons else None
    inference = inference | {"alpha": inference["alpha"] / (sharing or 1)}

    def answer(job: Job) -> tuple[Result, str | None]:
        regions = question.regions.keywords(job.reported)
        keywords: Any = job.keywords | inference
        if question.regions.are_labels:
            keywords["shape"] = "any"
        if keywords.get("period") is None and job.contrast is None:
            keywords["period"] = question.regions.period(job.reported)
        fit = None
        try:
            fit = fit_of(job.values, keywords, question.kind)
            result = question.ask(fit, **regions)
        except NoNoiseError:
            if question.kind != "changes" or len(jobs) == 1:
                raise
            # It surely has no change.
            empty = _empty_result(question.kind, job, inference, None)
            return replace(empty, cycle=fit.signal.cycle if fit else None), ""
        if question.regions.keeps_genes:
            result = with_genes(result, job.reported)
        return replace(result), pack(result, job.data, fit) if pack else ""  # A copy holds no data.

    answers = []
    for job, outcome in zip(jobs, each_job(jobs, answer), strict=True):
        if isinstance(outcome, Notice):
            outcome = _empty_result(question.kind, job, inference, outcome), ""
        result, signal = outcome
        warnings = _warnings(job.data, result)
        result = replace(result, warnings=warnings, across_samples=sharing)
        answers.append(Answer(job, result, signal))
    return answers


def _warnings(data: Dataset, result: Result) -> tuple[Notice, ...]:
    """Return the warnings of the file and of the fit, which takes averaged rows for values."""
    has_code = any(notice.code == "missing_code" for notice in data.warnings)
    warnings = list(data.warnings)
    for notice in result.warnings:
        if not (data.is_merged and notice.code == "extreme_values"):
            warnings.append(notice)
        elif not has_code:  # Else the file's own value is named already.
            cure = "These are averages of rows: --no-merge-repeats shows the file's own values."
            warnings.append(replace(notice, message=f"{notice.message} {cure}"))
    return tuple(warnings)


def _empty_result(kind: str, job: Job, inference: Keywords, why: Notice | None) -> Result:
    """Return a result with no finding. With no reason `why`, that is the answer: it is constant."""
    keywords: Any = job.keywords | inference
    settings = settings_for(keywords)
    level, is_fitted = settings.mu0, settings.mu0 is None
    test = GlobalTest(
        math.nan if level is None else level, is_fitted, math.nan, math.nan, False, None
    )
    if why is None:
        test = GlobalTest(float(np.nanmax(job.values)), True, 0.0, 1.0, False, None)
    return Result(
        kind=kind,
        sample=job.name,
        n=int(np.count_nonzero(~np.isnan(job.values))),
        shape=None,
        alpha=settings.alpha,
        delta=math.nan,
        min_length=0,
        method=settings.method,
        traits=method_named(settings.method).traits,
        calibration="none",
        sigma=math.nan if why else 0.0,
        sigma_method=settings.sigma if isinstance(settings.sigma, str) else "known",
        k=math.nan,
        global_test=test,
        warnings=(why,) if why else (),
        analysed=why is None,
    )


T = TypeVar("T")


def each_job(jobs: list[Job], analyse: Callable[[Job], T]) -> list[T | Notice]:
    """Return `analyse(job)` for each of `jobs`, in order.

    Among several, one whose data cannot be analysed gives the warning `not_analysed` instead.
    If all do, that is an error.
    """
    if len(jobs) == 1:  # Its own steps then show their progress.
        return [analyse(jobs[0])]

    def tried(job: Job) -> T | Notice:
        try:
            return analyse(job)
        except DataError as error:
            return Notice("not_analysed", error.message)

    outcomes = parallel.each(tried, jobs, [job.values.size for job in jobs], "Samples")
    failures = [outcome for outcome in outcomes if isinstance(outcome, Notice)]
    if len(failures) == len(jobs):
        raise DataError(
            f'None of the {len(jobs):,} samples can be analysed. Sample "{jobs[0].name}": '
            f"{failures[0].message}"
        )
    return outcomes
