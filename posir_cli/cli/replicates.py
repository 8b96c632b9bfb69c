"""The pipeline of --replicates and --design: many samples in, and one result out."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.cli.pipeline import Keywords, LinePipeline, Pipeline
from posir_cli.cli.replicate_inputs import ReplicateReader, has_own_files
from posir_cli.core.results import Result
from posir_cli.core.signals.dataset import Dataset
from posir_cli.readers.replicates.sheet import SampleSheet, read_sheet


class StudyPipeline(Pipeline):
    """What replicates share, on lines and on grids: the sheet, and the files that it names."""

    @cached_property
    def _sheet(self) -> tuple[SampleSheet | None, list[str]]:
        """The sheet, and the notes of its reading. It names inputs, so it is read first of all."""
        if (path := self.job.study.design) is None:
            return None, []
        with progress.noted() as notes:
            return read_sheet(path, self.job.source.encoding), notes

    def _inputs(self) -> tuple[str | None, ...]:
        job, sheet = self.job, self._sheet[0]
        table = None if sheet and has_own_files(job, sheet) else job.file
        return table, job.cells.mask, job.study.design, *((sheet and sheet.files) or ())


class ReplicatePipeline(StudyPipeline, LinePipeline):
    """For samples at the same positions of a line. Its one part holds them all."""

    @cached_property
    def _reader(self) -> ReplicateReader:
        return ReplicateReader(self.job, self._sheet[0])

    def _read(self, form: str) -> tuple[list[Dataset], Keywords]:
        self._refuse_grid_options()
        for note in self._sheet[1]:
            progress.note(note)
        self._reader.extras = form == "cns"
        part = self._reader.read()
        keywords = {"design": self._reader.contrast, "sample": None}
        return [part], keywords | {"split_gaps": self.job.rows.split_gaps}

    def _values(self, part: Dataset) -> Floats:
        return part.matrix()

    def _as_reported(self, part: Dataset) -> Dataset:
        """Return `part` under the contrast's name, with NaN where no sample has a value."""
        values = part.values.copy()
        for column in part.samples.values():
            np.fmax(values, column, out=values)
        name = " less ".join(self._reader.contrast.conditions) or part.stem
        return replace(part, samples={name: values})

    def _draw(self, results: list[Result], parts: list[Dataset], path: Path) -> None:
        from posir_cli.writers.plots.replicates import plot_replicates

        plot_replicates(results[0], parts[0], self._reader.contrast, path)
