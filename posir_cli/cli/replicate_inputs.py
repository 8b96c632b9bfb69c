"""From the options to the arguments of the reader of replicates."""

from dataclasses import dataclass, field, fields

from posir_cli.cli import facts
from posir_cli.cli.options import Job
from posir_cli.cli.session import overrides_of
from posir_cli.core.signals.dataset import Dataset
from posir_cli.methods.replicates.design import Contrast
from posir_cli.readers.replicates.lines import LineReader
from posir_cli.readers.replicates.sheet import SampleSheet
from posir_cli.readers.replicates.study import Study
from posir_cli.readers.rows import RowOptions


def study_of(job: Job, sheet: SampleSheet | None) -> Study:
    """Return where the samples of `job` and its `sheet` are, and how they are compared."""
    flags = job.study
    return Study(
        job.file, overrides_of(job.source), sheet, flags.design, flags.compare, flags.transpose
    )


def has_own_files(job: Job, sheet: SampleSheet) -> bool:
    """Return whether the samples are the files of `sheet`: it has some, and `job` names none."""
    return sheet.supplies_samples(job.file)


@dataclass
class ReplicateReader:
    """Reads the samples that `job` and its `sheet` compare. `extras` are those of a .cns."""

    job: Job
    sheet: SampleSheet | None
    extras: bool = False
    contrast: Contrast = field(init=False)

    def read(self) -> Dataset:
        """Return those samples alone, and set `contrast` to their columns."""
        job, source = self.job, self.job.source
        rows = RowOptions(**{one.name: getattr(job.rows, one.name) for one in fields(RowOptions)})
        reader = LineReader(
            study_of(job, self.sheet), rows, source.column or (), source.by, self.extras
        )
        dataset = reader.read()
        self.contrast = reader.contrast
        known = facts.current()
        known.file, known.format = reader.last_file, reader.last_format
        return dataset
