"""From a file to a report, for ci, test, scan and changes: a pipeline each for lines and grids."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import typer

from posir_cli import cores
from posir_cli.arrays import Floats
from posir_cli.cli import facts
from posir_cli.cli.options import FOUND, Job
from posir_cli.cli.samples import data_of, each_sample, empty_result, results_of
from posir_cli.cli.session import load_parts, session
from posir_cli.core.fit import Fit
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.records import flat, nested
from posir_cli.core.results import Result
from posir_cli.core.signals.dataset import Dataset
from posir_cli.errors import NoNoiseError, UsageError
from posir_cli.files import suffix_of
from posir_cli.methods.registry import settings_of
from posir_cli.parts import fit_of
from posir_cli.writers import genome
from posir_cli.writers.advice import missing_intervals
from posir_cli.writers.destination import ANALYSIS_FORMATS, choose_format, emit
from posir_cli.writers.labels import LABEL_SUFFIXES, write_labels
from posir_cli.writers.plots.canvas import is_page
from posir_cli.writers.tables import delimited, results_json

Keywords = dict[str, Any]


def _found_something(result: Result) -> bool:
    if result.kind == "test":
        return result.global_test.p_value <= result.alpha
    return bool(result.segments or result.changes)


def _record_facts(results: list[Result]) -> None:
    known = facts.current()
    known.samples = len(results)
    known.simulated = any(not r.calibration.endswith(("table", "none")) for r in results)
    known.compared = any(r.breakpoints or any(s.verdict for s in r.segments) for r in results)


def _analysed(results: list[Result], parts: list[Dataset]) -> tuple[list[Result], list[Dataset]]:
    kept = [index for index, result in enumerate(results) if result.analysed]
    return [results[index] for index in kept], [parts[index] for index in kept]


@dataclass(frozen=True)
class Pipeline(ABC):
    """Read, analyse each sample, write, warn and plot.

    `sample` is the name that genome formats take in the place of the file's. With `gate`, the
    exit code says whether anything was found.
    """

    job: Job
    sample: str | None = None
    gate: bool = False
    has_page: ClassVar[bool] = False  # Whether --plot may name an HTML page.

    def run(
        self,
        analyse: Callable[..., Result],
        kind: str,
        regions_for: Callable[[Dataset], Keywords] = lambda part: {},
        inputs: tuple[str | None, ...] = (),
        prepare: Callable[[Dataset], Dataset] = lambda part: part,
        segmentation: Keywords | None = None,
    ) -> None:
        """Run the API's function `analyse`, whose results are of this `kind`, on each sample.

        `regions_for` returns the keywords that give one sample its regions. `inputs` are the
        files that it reads, which no output may overwrite. `prepare` first fits a sample's rows
        to those regions. `segmentation` holds the keywords by which `analyse` cuts, if it does.
        """
        job = self.job
        form = choose_format(job.form, self._table_path(), self._formats(kind))
        inputs = *self._inputs(), *inputs
        read = [job.inference.table, *inputs]
        with (
            session(job.output, read, job.plot, has_page=self.has_page) as feedback,
            cores.limited(job.jobs),
        ):
            options: Keywords = job.inference.keywords() | {"mu0": job.mu0}
            settings_of(**options)  # A bad option is refused before a long read.
            parts, of_data = self._read(form)
            parts = list(map(prepare, parts))
            sharing = len(parts) if job.across_samples else None
            options["alpha"] /= sharing or 1  # Bonferroni's: samples may depend on each other.
            settings = settings_of(**options)

            def one(part: Dataset) -> Result:
                keywords = data_of(part) | regions_for(self._as_reported(part)) | options | of_data
                try:
                    return analyse(self._values(part), **keywords)
                except NoNoiseError:
                    if kind != "changes" or len(parts) == 1:
                        raise
                    return empty_result(kind, part, settings, None)  # It surely has no change.

            results = results_of(parts, each_sample(parts, one), kind, settings)
            results = [
                replace(own, warnings=(*part.warnings, *own.warnings), across_samples=sharing)
                for part, own in zip(parts, results, strict=True)
            ]
            _record_facts(results)
            self._write(results, list(map(self._as_reported, parts)), form)
            several = len(results) > 1
            feedback.warn((r.sample if several else None, w) for r in results for w in r.warnings)
            if form != "table" or self._table_path() is not None:
                for note in missing_intervals([r for r in results if r.analysed]):
                    feedback.note(note)

            def page_fit(part: Dataset) -> tuple[Fit, Guarantee]:
                keywords: Any = data_of(part) | options | of_data
                fit = fit_of(self._values(part), keywords)
                if segmentation is None:
                    return fit, fit.guarantee
                fit.ci(**segmentation, **regions_for(self._as_reported(part)))
                assert fit.last_guarantee is not None
                return fit, fit.last_guarantee

            if job.plot is not None and is_page(job.plot):
                from posir_cli.writers.html import write_page

                write_page(results, parts, page_fit, facts.current().command, job.plot)
            elif job.plot is not None:
                self._draw(*_analysed(results, parts), job.plot)
        if self.gate and any(map(_found_something, results)):
            raise typer.Exit(FOUND)

    def _inputs(self) -> tuple[str | None, ...]:
        """Return the files that hold the data."""
        return self.job.file, self.job.cells.mask

    def _values(self, part: Dataset) -> Floats:
        """Return what the API takes as the values of `part`."""
        return part.values

    def _as_reported(self, part: Dataset) -> Dataset:
        """Return `part` as the one sample that its result is about."""
        return part

    def _formats(self, kind: str) -> tuple[str, ...]:
        return ANALYSIS_FORMATS

    def _table_path(self) -> Path | None:
        """Return where the rows of the results go; None is standard output."""
        return self.job.output.path

    @abstractmethod
    def _read(self, form: str) -> tuple[list[Dataset], Keywords]:
        """Return a dataset per sample, and the API's keywords that they all need."""

    def _write(self, results: list[Result], parts: list[Dataset], form: str) -> None:
        path, rows = self._table_path(), self.job.rows
        if form in ("table", "md"):
            from posir_cli.writers.report import write_report

            write_report(results, path, markdown=form == "md")
        elif form == "json":
            emit(results_json(list(map(nested, results))), path)
        else:
            always = ["sample"] * bool(rows.all_columns or rows.each)
            always += ["group"] * bool(parts[0].groups) + ["from", "to"] * bool(parts[0].positions)
            emit(delimited(*flat(results, always), form), path)

    @abstractmethod
    def _draw(self, results: list[Result], parts: list[Dataset], path: Path) -> None: ...


class LinePipeline(Pipeline):
    """For signals along one axis: one or many samples, which genome formats can hold."""

    has_page = True

    def _formats(self, kind: str) -> tuple[str, ...]:
        return (
            (*ANALYSIS_FORMATS, "bed")
            if kind == "changes"
            else (*ANALYSIS_FORMATS, *genome.WRITERS)
        )

    def _read(self, form: str) -> tuple[list[Dataset], Keywords]:
        job = self.job
        self._refuse_grid_options()
        parts = load_parts(job.file, job.source, job.rows, extras=form == "cns")
        return parts, {"split_gaps": job.rows.split_gaps}

    def _refuse_grid_options(self) -> None:
        given = [name for name, value in vars(self.job.cells).items() if value not in (None, [])]
        if given:
            raise UsageError(f"--{given[0]} is for images and volumes. Add --grid.")

    def _write(self, results: list[Result], parts: list[Dataset], form: str) -> None:
        if form not in genome.WRITERS:
            super()._write(results, parts, form)
            return
        results, parts = _analysed(results, parts)
        named = [replace(part, stem=self.sample or part.stem) for part in parts]
        facts.current().sample_used |= genome.shows_stem(form, results, parts)
        emit(genome.genome_text(form, results, named), self._table_path())

    def _draw(self, results: list[Result], parts: list[Dataset], path: Path) -> None:
        from posir_cli.writers.plots.line import plot_results

        if results[0].kind == "changes":
            from posir_cli.writers.plots.changes import plot_changes

            plot_changes(results, parts, path)
        else:
            plot_results(results, parts, path)


class GridPipeline(Pipeline):
    """For one image or volume, whose regions a label map can hold."""

    def _label_path(self) -> Path | None:
        path = self.job.output.path
        return path if path and suffix_of(path) in LABEL_SUFFIXES else None

    def _table_path(self) -> Path | None:
        """If the output is a label map, the table that explains it goes to standard output."""
        return None if self._label_path() else self.job.output.path

    def _read(self, form: str) -> tuple[list[Dataset], Keywords]:
        from posir_cli.cli.grids import grid_keywords, load_grid

        grid = load_grid(self.job)
        return [grid], grid_keywords(self.job, grid)

    def _write(self, results: list[Result], parts: list[Dataset], form: str) -> None:
        if path := self._label_path():
            write_labels(results[0], parts[0].values, parts[0].space, path)
        super()._write(results, parts, form)

    def _draw(self, results: list[Result], parts: list[Dataset], path: Path) -> None:
        from posir_cli.writers.plots.grid import plot_grid

        plot_grid(results[0], parts[0].values, parts[0].space, path)
