"""From the options to one dataset of replicates, in any of their layouts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from posir_cli import progress
from posir_cli.checks import check_exclusive
from posir_cli.cli import facts
from posir_cli.cli.options import Job
from posir_cli.cli.session import arranged, checked_part, load, load_one, overrides_of
from posir_cli.core.findings import Notice
from posir_cli.core.signals.dataset import Dataset
from posir_cli.errors import DataError, PosirError, UsageError
from posir_cli.methods.replicates.design import Contrast, contrast_of, listing
from posir_cli.plurals import counted
from posir_cli.readers.layout import Layout
from posir_cli.readers.repeats import first_rows
from posir_cli.readers.replicates.join import joined
from posir_cli.readers.replicates.sheet import SampleSheet
from posir_cli.readers.replicates.transposed import read_transposed
from posir_cli.readers.replicates.wide import note_other_columns, sample_columns
from posir_cli.readers.signals import sample_names, stem_of

T = TypeVar("T")

_NO_REPEATS = "--merge-repeats has no effect: no position repeats."


@dataclass
class ReplicateReader:
    """Reads the samples that `job` and its `sheet` compare. `extras` are those of a .cns."""

    job: Job
    sheet: SampleSheet | None
    extras: bool = False
    contrast: Contrast = field(init=False)

    def read(self) -> Dataset:
        """Return those samples alone, and set `contrast` to their columns."""
        job, sheet = self.job, self.sheet
        if sheet and has_own_files(job, sheet):
            return self._of_files(sheet)
        if sheet and sheet.files:
            progress.note(f'The samples come from {job.file}, not from the sheet\'s column "file".')
        if job.study.transpose:
            return self._of_rows()
        return self._of_columns() if job.rows.each is None else self._of_long_table()

    def _compared(self, names: Sequence[str]) -> list[int]:
        """Return which of `names` are compared, and set `contrast` to their places among those."""
        entries = self.sheet.entries if self.sheet else None
        kept, self.contrast = contrast_of(names, entries, self.job.study.compare).compacted()
        if len(kept) < 2:
            found = f'only "{names[kept[0]]}"' if kept else "none"
            raise DataError(
                f"Replicates need several samples, and there is {found}. Give a column per "
                "sample; for a row per sample, add --transpose; for a long table, --each."
            )
        return kept

    def _choose_columns(self, layout: Layout, taken: set[int]) -> list[int]:
        columns = sample_columns(layout, taken)
        if self.sheet:  # Its names decide, however a column looks.
            listed = {entry.sample for entry in self.sheet.entries}
            named = {i for i in range(layout.width) if layout.name(i) in listed}
            if shared := named & taken:
                raise UsageError(f"The sheet and another option share {layout.title(min(shared))}.")
            columns = sorted({*columns, *named})
        note_other_columns(layout, {*columns, *taken})
        names = [
            layout.name(i) or own
            for i, own in zip(columns, sample_names(layout, columns), strict=True)
        ]
        if layout.format == "ichorcna":
            names = sample_names(layout, columns)
        return [columns[index] for index in self._compared(names)]

    def _of_columns(self) -> Dataset:
        job, source = self.job, self.job.source
        if self.sheet and source.column:
            raise UsageError("The sheet of --design names the columns. Leave out --column.")
        if self.sheet and source.header is None:  # Samples may be named by numbers.
            source = replace(source, header=True)
        named = {"position": job.rows.position, "weights": job.rows.weights}
        dataset = load(job.file, source, choose=self._choose_columns, extras=self.extras, **named)
        if source.column:
            self._compared(list(dataset.samples))
        elif not self.sheet:
            names = list(dataset.samples)
            progress.note(f"Taking {counted(len(names), 'column')} as samples: {listing(names)}.")
        return self._with_shared_rows(dataset)

    def _of_rows(self) -> Dataset:
        job, rows = self.job, self.job.rows
        of_columns = {"--column": job.source.column or None, "--by": job.source.by}
        of_columns |= {"--each": rows.each, "--position": rows.position, "--weights": rows.weights}
        for flag, value in of_columns.items():
            if value is not None:
                raise UsageError(
                    f"With --transpose, each column is a position, named by the header. Leave out "
                    f"{flag}."
                )
        dataset = read_transposed(job.file, overrides_of(job.source))
        facts.current().file = job.file
        samples = list(dataset.samples.items())
        kept = self._compared(list(dataset.samples))
        return self._with_shared_rows(replace(dataset, samples=dict(samples[i] for i in kept)))

    def _with_shared_rows(self, dataset: Dataset) -> Dataset:
        """Return `dataset`, whose samples share their rows, after the options about rows."""
        dataset, merge = arranged(dataset, self.job.rows), self.job.rows.merge_repeats
        parts = [checked_part(part, merge) for part in dataset.parts()]
        if merge and parts[0].values.size == dataset.values.size:
            progress.note(_NO_REPEATS)
            parts = [replace(part, weights=dataset.weights) for part in parts]
        weights = parts[0].weights
        if weights is not None and any(part.weights is not weights for part in parts):
            each = np.column_stack([part.weights for part in parts if part.weights is not None])
            weights = weights if (each == weights[:, None]).all() else each
        samples = {part.name: part.values for part in parts}
        return replace(parts[0], samples=samples, weights=weights, warnings=_warnings(parts))

    def _load_one_column(self, file: str, each: str | None = None) -> Dataset:
        rows, source = self.job.rows, self.job.source
        if len(source.column or ()) > 1:
            raise UsageError("These samples have one column of values. Give --column once.")
        named = {"position": rows.position, "weights": rows.weights, "each": each}
        reader = load_one if each is None else load
        dataset = reader(file, source, guess_position=True, extras=self.extras, **named)
        return arranged(dataset, rows)

    def _of_long_table(self) -> Dataset:
        parts = self._load_one_column(self.job.file, self.job.rows.each).parts()
        return self._joined([parts[i] for i in self._compared([part.name for part in parts])])

    def _of_files(self, sheet: SampleSheet) -> Dataset:
        for flag, value in {
            "--each": self.job.rows.each,
            "--transpose": self.job.study.transpose,
        }.items():
            check_exclusive({'A sheet\'s column "file"': True, flag: value})
        names = list(dict.fromkeys(entry.sample for entry in sheet.entries))
        files = sheet.file_of([names[index] for index in self._compared(names)])
        parts = read_each(files, self._load_sample)
        return replace(self._joined(parts), stem=stem_of(self.job.study.design or "-"))

    def _load_sample(self, sample: str, file: str) -> Dataset:
        try:
            part = self._load_one_column(file)
        except PosirError as error:
            if file in error.message:
                raise
            raise type(error)(f"{file}: {error.message}") from error
        part = checked_part(part, merge=False)  # Placeholders are known by the column's own name.
        return replace(part, samples={sample: part.values}, series=None)

    def _joined(self, parts: list[Dataset]) -> Dataset:
        merge = self.job.rows.merge_repeats
        if merge and all(p.positions and first_rows(p.positions, p.groups) is None for p in parts):
            progress.note(_NO_REPEATS)
        parts = [checked_part(part, merge) for part in parts]
        warnings = [one for one in _warnings(parts) if one.code != "repeated_positions"]
        return replace(joined(parts), warnings=tuple(warnings))


def read_each(files: dict[str, str], read: Callable[[str, str], T]) -> list[T]:
    """Return `read(sample, file)` for each of `files`, with a progress bar."""
    parts, said = [], set()
    with progress.task("Files", len(files)) as advance:
        for sample, file in files.items():
            with progress.noted() as notes:
                parts.append(read(sample, file))
            for note in notes:  # What holds for many files is said of the first.
                if (pattern := note.replace(file, "")) not in said:
                    said.add(pattern)
                    progress.note(note)
            advance(1)
    return parts


def has_own_files(job: Job, sheet: SampleSheet) -> bool:
    """Return whether the samples are the files of `sheet`: it has some, and `job` names none."""
    return sheet.files is not None and job.file == "-"


def _warnings(parts: list[Dataset]) -> tuple[Notice, ...]:
    """Return each warning of `parts` once, and name its sample unless all have it."""
    owners: dict[Notice, dict[str, None]] = {}
    for part in parts:
        for notice in part.warnings:
            owners.setdefault(notice, {})[part.name] = None
    return tuple(
        notice
        if len(names) == len(parts)
        else Notice(notice.code, f"{listing(list(names))}: {notice.message}")
        for notice, names in owners.items()
    )
