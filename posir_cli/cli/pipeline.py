"""From a file to a report, for the commands that analyse each sample of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import typer

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.checks import check_exclusive
from posir_cli.cli.options import Job
from posir_cli.cli.session import load, overrides_of, session
from posir_cli.errors import DataError
from posir_cli.methods.registry import settings_of
from posir_cli.model.dataset import Dataset
from posir_cli.model.records import flat, nested
from posir_cli.model.results import Result
from posir_cli.readers.signals import stem_of
from posir_cli.writers import genome
from posir_cli.writers.advice import missing_intervals
from posir_cli.writers.destination import TABULAR, choose_format, emit
from posir_cli.writers.tables import delimited, results_json

T = TypeVar("T")

_FOUND = 3  # 1 is for bad data, and 2 for bad usage.


def each_sample(dataset: Dataset, analyse: Callable[[str, Floats], T]) -> list[T]:
    if len(dataset.samples) == 1:  # Its own steps then show their progress.
        return [analyse(*sample) for sample in dataset.samples.items()]
    results = []
    with progress.task("Samples", len(dataset.samples)) as advance:
        for name, values in dataset.samples.items():
            try:
                results.append(analyse(name, values))
            except DataError as error:
                raise DataError(f'Column "{name}": {error.message}') from error
            advance(1)
    return results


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
        regions_for: Callable[[Dataset, str], dict[str, Any]] = lambda dataset, name: {},
        inputs: tuple[str | None, ...] = (),
    ) -> None:
        tracks = () if self.job.grid else ("bed",) if kind == "changes" else tuple(genome.WRITERS)
        form = choose_format(self.job.form, self.job.output.path, (*TABULAR, *tracks))
        with session(
            self.job.output, [self.job.file, self.job.inference.table, *inputs], self.job.plot
        ) as feedback:
            options: dict[str, Any] = self.job.inference.keywords() | {"mu0": self.job.mu0}
            settings_of(**options)  # A bad option is refused before a long read.
            dataset = self._read(form)
            options |= {
                "groups": dataset.groups,
                "positions": dataset.positions,
                "grid": self.job.grid,
                "weights": dataset.weights,
            }
            results = each_sample(
                dataset,
                lambda name, values: analyse(
                    values, sample=name, **regions_for(dataset, name), **options
                ),
            )
            self._write(results, replace(dataset, stem=self.sample or dataset.stem), form)
            several = len(results) > 1
            feedback.warn((r.sample if several else None, w) for r in results for w in r.warnings)
            if form != "table" or self.job.output.path is not None:
                for note in missing_intervals(results):
                    feedback.note(note)
            if self.job.plot is not None:
                self._draw(results, dataset, self.job.plot)
        if self.gate and any(map(_found_something, results)):
            raise typer.Exit(_FOUND)

    def _read(self, form: str) -> Dataset:
        source = self.job.source
        if not self.job.grid:
            more = {"everything": self.job.all_columns, "position": self.job.position}
            return load(
                self.job.file, source, extras=form == "cns", weights=self.job.weights, **more
            )
        from posir_cli.readers.grids import read_grid

        line_options = {"--column": source.column or None, "--all-columns": self.job.all_columns}
        for flag, value in (
            line_options
            | {"--by": source.by, "--position": self.job.position, "--weights": self.job.weights}
        ).items():
            check_exclusive({"--grid": True, flag: value})
        stem = stem_of(self.job.file)
        return Dataset({stem: read_grid(self.job.file, overrides_of(source))}, stem)

    def _write(self, results: list[Result], dataset: Dataset, form: str) -> None:
        path = self.job.output.path
        if form == "table":
            from posir_cli.writers.report import write_report

            write_report(results, path)
        elif form == "json":
            emit(results_json(list(map(nested, results))), path)
        elif form in genome.WRITERS:
            emit(genome.genome_text(form, results, dataset), path)
        else:
            always = ["sample"] * self.job.all_columns + ["group"] * bool(dataset.groups)
            always += ["from", "to"] * bool(dataset.positions)
            emit(delimited(*flat(results, always), form), path)

    def _draw(self, results: list[Result], dataset: Dataset, path: Path) -> None:
        if self.job.grid:
            from posir_cli.writers.plots.grid import plot_grid

            plot_grid(results[0], dataset.samples[dataset.stem], path)
        else:
            from posir_cli.writers.plots.line import plot_results

            plot_results(results, dataset, path)
