"""One dataset of replicates on a line, from any layout: columns, rows, a long table or files."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from posir_cli import progress
from posir_cli.checks import check_exclusive
from posir_cli.core.findings import Notice
from posir_cli.core.signals.dataset import Dataset
from posir_cli.errors import PosirError, UsageError
from posir_cli.methods.replicates.design import Contrast, listing
from posir_cli.plurals import counted
from posir_cli.readers.layout import Layout, Overrides
from posir_cli.readers.repeats import first_rows
from posir_cli.readers.replicates.join import joined
from posir_cli.readers.replicates.sheet import SampleSheet
from posir_cli.readers.replicates.study import Study, read_each
from posir_cli.readers.replicates.transposed import read_transposed
from posir_cli.readers.replicates.wide import named_samples
from posir_cli.readers.rows import NO_REPEATS, RowOptions, arranged, check_one_series, checked_part
from posir_cli.readers.signals import read_signals, stem_of

_TOO_FEW = (
    "Give a column per sample; for a row per sample, add --transpose; for a long table, --each."
)


@dataclass
class LineReader:
    """Reads the samples that `study` compares, and treats their rows as `rows` says.

    `columns` and `by` are --column and --by. With `extras`, genes and CNVkit's weights are read
    too. `read` sets `contrast`.
    """

    study: Study
    rows: RowOptions
    columns: Sequence[str] = ()
    by: str | None = None
    extras: bool = False
    contrast: Contrast = field(init=False)

    def read(self) -> Dataset:
        """Return those samples alone, and set `contrast` to their columns."""
        file, sheet = self.study.file, self.study.sheet
        if sheet and sheet.supplies_samples(file):
            return self._of_files(sheet)
        if sheet and sheet.files:
            progress.note(f'The samples come from {file}, not from the sheet\'s column "file".')
        if self.study.transpose:
            return self._of_rows()
        return self._of_columns() if self.rows.each is None else self._of_long_table()

    def _compared(self, names: Sequence[str]) -> list[int]:
        """Return which of `names` are compared, and set `contrast` to their places among those."""
        kept, self.contrast = self.study.compared(names, _TOO_FEW)
        return kept

    def _load(self, file: str, overrides: Overrides, **more: Any) -> Dataset:
        """Return the signals of `file`. `more` holds further keywords of `read_signals`."""
        named = {"by": self.by, "position": self.rows.position, "weights": self.rows.weights}
        return read_signals(file, overrides, self.columns, extras=self.extras, **named, **more)

    def _choose_columns(self, layout: Layout, taken: set[int]) -> list[int]:
        columns, names = named_samples(layout, taken, self.study.sheet)
        return [columns[index] for index in self._compared(names)]

    def _of_columns(self) -> Dataset:
        overrides = self.study.overrides
        if self.study.sheet and self.columns:
            raise UsageError("The sheet of --design names the columns. Leave out --column.")
        if self.study.sheet and overrides.header is None:  # Samples may be named by numbers.
            overrides = replace(overrides, header=True)
        dataset = self._load(self.study.file, overrides, choose=self._choose_columns)
        if self.columns:
            self._compared(list(dataset.samples))
        elif not self.study.sheet:
            names = list(dataset.samples)
            progress.note(f"Taking {counted(len(names), 'column')} as samples: {listing(names)}.")
        return self._with_shared_rows(dataset)

    def _of_rows(self) -> Dataset:
        rows = self.rows
        of_columns = {"--column": self.columns or None, "--by": self.by}
        of_columns |= {"--each": rows.each, "--position": rows.position, "--weights": rows.weights}
        for flag, value in of_columns.items():
            if value is not None:
                raise UsageError(
                    f"With --transpose, each column is a position, named by the header. Leave out "
                    f"{flag}."
                )
        dataset = read_transposed(self.study.file, self.study.overrides)
        samples = list(dataset.samples.items())
        kept = self._compared(list(dataset.samples))
        return self._with_shared_rows(replace(dataset, samples=dict(samples[i] for i in kept)))

    def _with_shared_rows(self, dataset: Dataset) -> Dataset:
        """Return `dataset`, whose samples share their rows, after the options about rows."""
        dataset, merge = arranged(dataset, self.rows), self.rows.merge_repeats
        parts = [checked_part(part, merge) for part in dataset.parts()]
        if merge and parts[0].values.size == dataset.values.size:
            progress.note(NO_REPEATS)
            parts = [replace(part, weights=dataset.weights) for part in parts]
        weights = parts[0].weights
        if weights is not None and any(part.weights is not weights for part in parts):
            each = np.column_stack([part.weights for part in parts if part.weights is not None])
            weights = weights if (each == weights[:, None]).all() else each
        samples = {part.name: part.values for part in parts}
        return replace(parts[0], samples=samples, weights=weights, warnings=_warnings(parts))

    def _load_one_column(self, file: str, each: str | None = None) -> Dataset:
        if len(self.columns) > 1:
            raise UsageError("These samples have one column of values. Give --column once.")
        dataset = self._load(file, self.study.overrides, guess_position=True, each=each)
        if each is None:
            check_one_series(dataset, file)
        return arranged(dataset, self.rows)

    def _of_long_table(self) -> Dataset:
        parts = self._load_one_column(self.study.file, self.rows.each).parts()
        return self._joined([parts[i] for i in self._compared([part.name for part in parts])])

    def _of_files(self, sheet: SampleSheet) -> Dataset:
        for flag, value in (("--each", self.rows.each), ("--transpose", self.study.transpose)):
            check_exclusive({'A sheet\'s column "file"': True, flag: value})
        names = list(dict.fromkeys(entry.sample for entry in sheet.entries))
        files = sheet.file_of([names[index] for index in self._compared(names)])
        parts = read_each(files, self._load_sample)
        return replace(self._joined(parts), stem=stem_of(self.study.design or "-"))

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
        merge = self.rows.merge_repeats
        if merge and all(p.positions and first_rows(p.positions, p.groups) is None for p in parts):
            progress.note(NO_REPEATS)
        parts = [checked_part(part, merge) for part in parts]
        warnings = [one for one in _warnings(parts) if one.code != "repeated_positions"]
        return replace(joined(parts), warnings=tuple(warnings))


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
