"""From a file to a report, for the commands that analyse each sample of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import typer

from posir_cli import cores, progress
from posir_cli.cli.options import Job
from posir_cli.cli.session import load_parts, session
from posir_cli.errors import DataError, UsageError
from posir_cli.files import suffix_of
from posir_cli.methods.registry import settings_of
from posir_cli.model.dataset import Dataset
from posir_cli.model.records import flat, nested
from posir_cli.model.results import Result
from posir_cli.segmentation import pruned
from posir_cli.writers import genome
from posir_cli.writers.advice import missing_intervals
from posir_cli.writers.destination import TABULAR, choose_format, emit
from posir_cli.writers.tables import delimited, results_json

T = TypeVar("T")

# In points, of half a microsecond each: what a sample costs besides, and what pays for forks.
_SAMPLE_COST, _WORTH_FORKS = 3000, 200_000
_FOUND = 3  # 1 is for bad data, and 2 for bad usage.


def each_sample(parts: list[Dataset], analyse: Callable[[Dataset], T]) -> list[T]:
    if len(parts) == 1:  # Its own steps then show their progress.
        return [analyse(parts[0])]

    def named(part: Dataset) -> T:
        try:
            return analyse(part)
        except DataError as error:
            raise DataError(f'Sample "{part.name}": {error.message}') from error

    pruned.expect(sum(part.values.size for part in parts))
    with progress.task("Samples", len(parts)) as advance:
        results = [named(parts[0])]  # It loads the kernels and the laws that the rest then share.
        is_long = sum(part.values.size + _SAMPLE_COST for part in parts[1:]) > _WORTH_FORKS
        for result in (cores.in_processes if is_long else map)(named, parts[1:]):
            advance(1)
            results.append(result)
    return results


def data_of(part: Dataset) -> dict[str, Any]:
    """As the API's keywords."""
    return {
        "groups": part.groups,
        "positions": part.positions,
        "weights": part.weights,
        "sample": part.name,
    }


def _found_something(result: Result) -> bool:
    if result.kind == "test":
        return result.global_test.p_value <= result.alpha
    return bool(result.segments or result.changes)


@dataclass(frozen=True)
class Pipeline:
    """With `gate`, the exit code says whether anything was found."""

    job: Job
    sample: str | None = None
    gate: bool = False

    def run(
        self,
        analyse: Callable[..., Result],
        kind: str,
        regions_for: Callable[[Dataset], dict[str, Any]] = lambda part: {},
        inputs: tuple[str | None, ...] = (),
    ) -> None:
        job = self.job
        tracks = () if job.grid else ("bed",) if kind == "changes" else tuple(genome.WRITERS)
        form = choose_format(job.form, self._table_path, (*TABULAR, *tracks))
        inputs = job.file, job.cells.mask, *inputs
        with (
            session(job.output, [job.inference.table, *inputs], job.plot) as feedback,
            cores.limited(job.jobs),
        ):
            options: dict[str, Any] = job.inference.keywords() | {"mu0": job.mu0}
            settings_of(**options)  # A bad option is refused before a long read.
            parts = self._read(form, options)

            def one(part: Dataset) -> Result:
                result = analyse(
                    part.values, grid=job.grid, **data_of(part), **regions_for(part), **options
                )
                return replace(result, warnings=(*part.warnings, *result.warnings))

            results = each_sample(parts, one)
            self._write(results, parts, form)
            several = len(results) > 1
            feedback.warn((r.sample if several else None, w) for r in results for w in r.warnings)
            if form != "table" or self._table_path is not None:
                for note in missing_intervals(results):
                    feedback.note(note)
            if job.plot is not None:
                self._draw(results, parts, job.plot)
        if self.gate and any(map(_found_something, results)):
            raise typer.Exit(_FOUND)

    @property
    def _table_path(self) -> Path | None:
        """If the output is a label map, the table that explains it goes to standard output."""
        path = self.job.output.path
        return None if self.job.grid and path and suffix_of(path) == ".nii" else path

    def _read(self, form: str, options: dict[str, Any]) -> list[Dataset]:
        """A grid also adds to the `options`."""
        job = self.job
        if not job.grid:
            given = [name for name, value in vars(job.cells).items() if value not in (None, [])]
            if given:
                raise UsageError(f"--{given[0]} is for images and volumes. Add --grid.")
            return load_parts(job.file, job.source, job.rows, extras=form == "cns")
        from posir_cli.cli.grids import fwhm_in_cells, load_grid

        grid = load_grid(job)
        options.update(affine=grid.space, fwhm=fwhm_in_cells(job, grid))
        return [grid]

    def _write(self, results: list[Result], parts: list[Dataset], form: str) -> None:
        path, rows = self._table_path, self.job.rows
        if path is None and self.job.output.path is not None:
            from posir_cli.writers.labels import write_labels

            write_labels(results[0], parts[0].values, parts[0].space, self.job.output.path)
        if form == "table":
            from posir_cli.writers.report import write_report

            write_report(results, path)
        elif form == "json":
            emit(results_json(list(map(nested, results))), path)
        elif form in genome.WRITERS:
            named = [replace(part, stem=self.sample or part.stem) for part in parts]
            emit(genome.genome_text(form, results, named), path)
        else:
            always = ["sample"] * bool(rows.all_columns or rows.each)
            always += ["group"] * bool(parts[0].groups) + ["from", "to"] * bool(parts[0].positions)
            emit(delimited(*flat(results, always), form), path)

    def _draw(self, results: list[Result], parts: list[Dataset], path: Path) -> None:
        if self.job.grid:
            from posir_cli.writers.plots.grid import plot_grid

            plot_grid(results[0], parts[0].values, parts[0].space, path)
        else:
            from posir_cli.writers.plots.line import plot_results

            plot_results(results, parts, path)
