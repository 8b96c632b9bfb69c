"""One dataset of replicates on a line, from any layout: columns, rows, a long table or files."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from posir_cli import progress
from posir_cli.checks import check_exclusive
from posir_cli.core.findings import Notice
from posir_cli.core.signals.dataset import Dataset
from posir_cli.errors import DataError, PosirError, UsageError
from posir_cli.methods.replicates.contrast import Contrast
from posir_cli.plurals import counted, listing
from posir_cli.readers.formats import METHYLATION
from posir_cli.readers.layout import Layout, Overrides
from posir_cli.readers.replicates.columns import index_columns, named_samples
from posir_cli.readers.replicates.join import joined, need_joining
from posir_cli.readers.replicates.sheet import SampleSheet
from posir_cli.readers.replicates.study import SampleSource, described, describing_columns
from posir_cli.readers.replicates.transposed import read_transposed
from posir_cli.readers.rows import (
    RowOptions,
    arranged,
    check_one_series,
    checked_part,
    settled,
    without_shared_zeros,
)
from posir_cli.readers.signals import read_each, read_signals, stem_of
from posir_cli.readers.table import Table, tables_read

_TOO_FEW = (
    "Give a column per sample; for a row per sample, add --transpose; for a long table, --each."
)

_IN_BRACKETS = re.compile(r".+[(\[]\s*([^()\[\]]+?)\s*[)\]]")
_MICRO = str.maketrans("µμ", "uu")


@dataclass
class LineReader:
    """Reads the samples that `study` compares, and treats their rows as `rows` says.

    `columns` and `by` are --column and --by. `extras` are further keywords of `read_signals`.
    `read` sets `contrasts`.
    """

    study: SampleSource
    rows: RowOptions
    columns: Sequence[str] = ()
    by: str | None = None
    extras: dict[str, Any] = field(default_factory=dict)
    contrasts: list[Contrast] = field(init=False)
    # Of the table that was loaded last: its columns' units, and those that could place its rows.
    _units: dict[str, str] = field(init=False, default_factory=dict)
    _indices: list[str] = field(init=False, default_factory=list)
    _sep: str | None = field(init=False, default=None)  # Its separator, if it is text.

    def read(self) -> Dataset:
        """Return those samples alone, and set `contrasts` to their columns."""
        return without_shared_zeros(self._of_any_layout())

    def _of_any_layout(self) -> Dataset:
        file, sheet = self.study.file, self.study.sheet
        if sheet and sheet.supplies_samples(file):
            return self._of_files(sheet)
        if sheet and sheet.files:
            progress.note(f'The samples come from {file}, not from the sheet\'s column "file".')
        if self.study.transpose:
            return self._of_rows()
        return self._of_columns() if self.rows.each is None else self._of_long_table()

    def _compared(self, names: Sequence[str]) -> list[int]:
        """Return which of `names` are compared, and set `contrasts` to their places among those."""
        kept, self.contrasts = self.study.compared(names, _TOO_FEW)
        return kept

    def _load(self, file: str, overrides: Overrides, **more: Any) -> Dataset:
        """Return the signals of `file`. `more` holds further keywords of `read_signals`."""
        named = {"by": self.by, "position": self.rows.position, "weights": self.rows.weights}
        more["by_time"] = self.rows.sort is not False
        with tables_read() as tables:
            dataset = read_signals(file, overrides, self.columns, **self.extras | named | more)
        self._units = _units_by_name(tables[0])
        self._sep = None if dataset.container else tables[0].layout.dialect.sep
        used = {
            *dataset.samples,
            *filter(None, (*named.values(), self.rows.each)),
            *more.get("labels", ()),
        }
        self._indices = index_columns(tables[0].layout, used)
        return dataset

    def _choose_columns(self, layout: Layout, taken: set[int]) -> list[int]:
        columns, names = named_samples(layout, taken, self.study.sheet)
        if len(columns) == 1:  # It may hold several tracks, which show only once it is read.
            return columns
        return [columns[index] for index in self._compared(names)]

    def _of_columns(self) -> Dataset:
        overrides = self.study.overrides
        if self.study.sheet and self.columns:
            raise UsageError("The sheet of --design names the columns. Leave out --column.")
        if self.study.sheet and overrides.header is None:  # Samples may be named by numbers.
            overrides = replace(overrides, header=True, unless_bed=True)
        dataset = self._load(self.study.file, overrides, choose=self._choose_columns)
        if dataset.series is not None and len(dataset.series.labels) > 1:
            return self._of_tracks(dataset)
        _check_one_unit({name: self._units.get(name, "") for name in dataset.samples})
        if self.columns or len(dataset.samples) == 1:
            self._compared(list(dataset.samples))
        elif not self.study.sheet:
            names = list(dataset.samples)
            progress.note(f"Taking {counted(len(names), 'column')} as samples: {listing(names)}.")
        return self._with_shared_rows(dataset)

    def _of_tracks(self, dataset: Dataset) -> Dataset:
        """Return the tracks of `dataset` as samples, joined as those of a long table are."""
        if dataset.format in METHYLATION:  # Kinds of site are no replicates of each other.
            check_one_series(dataset, self.study.file)
        if len(dataset.samples) > 1:
            raise UsageError("Each track is a sample. Name its one column of values with --column.")
        return self._joined(self._compared_parts(arranged(dataset, self.rows)))

    def _compared_parts(self, dataset: Dataset) -> list[Dataset]:
        parts = dataset.parts()
        return [parts[i] for i in self._compared([part.name for part in parts])]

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
        listed = {entry.sample for entry in self.study.sheet.entries} if self.study.sheet else set()
        dataset = read_transposed(self.study.file, self.study.overrides, listed)
        samples = list(dataset.samples.items())
        kept = self._compared(list(dataset.samples))
        return self._with_shared_rows(replace(dataset, samples=dict(samples[i] for i in kept)))

    def _with_shared_rows(self, dataset: Dataset) -> Dataset:
        """Return `dataset`, whose samples share their rows, after the options about rows."""
        dataset = arranged(dataset, self.rows)
        parts = settled(dataset.parts(), self.rows)
        weights = parts[0].weights
        if weights is not None and any(part.weights is not weights for part in parts):
            each = np.column_stack([part.weights for part in parts if part.weights is not None])
            weights = weights if (each == weights[:, None]).all() else each
        samples = {part.name: part.values for part in parts}
        return replace(parts[0], samples=samples, weights=weights, warnings=_warnings(parts))

    def _load_one_column(self, file: str, position: str | None, **of_long: Any) -> Dataset:
        if len(self.columns) > 1:
            raise UsageError("These samples have one column of values. Give --column once.")
        dataset = self._load(
            file, self.study.overrides, guess_position=True, position=position, **of_long
        )
        if not of_long:
            check_one_series(dataset, file)
        return arranged(dataset, self.rows)

    def _placed(
        self, read: Callable[[str | None], list[Dataset]], can_repeat: bool
    ) -> list[Dataset]:
        """Return the samples that `read` gives, with the column of positions that they need.

        In shuffled rows, a column such as time looks like a measurement. It shows itself as
        positions only once all is read, so the files are read again, if they `can_repeat`.
        """
        parts = read(self.rows.position)
        if all(part.positions for part in parts):
            return parts
        for name in self._indices:
            if not can_repeat:
                message = (
                    f'The samples are joined row by row, and not on "{name}". If it holds their '
                    f"positions, add --position {name}"
                )
                notice = Notice("guessed", message)
                self.contrasts = [contrast.warned([notice]) for contrast in self.contrasts]
                break
            try:
                with progress.noted():  # The notes have been given.
                    placed = read(name)
            except PosirError:  # Not every file has such a column.
                continue
            if need_joining(placed, bool(self.rows.merge_repeats)):
                progress.note(f'Joining the samples on column "{name}".')
                return placed
        return parts

    def _of_long_table(self) -> Dataset:
        given = self.study

        def read(position: str | None) -> list[Dataset]:
            labels = describing_columns(given)
            dataset = self._load_one_column(
                given.file, position, each=self.rows.each, labels=labels
            )
            dataset, self.study = described(dataset, given, self._sep)
            return self._compared_parts(dataset)

        return self._joined(self._placed(read, Path(self.study.file).is_file()))

    def _of_files(self, sheet: SampleSheet) -> Dataset:
        for flag, value in (("--each", self.rows.each), ("--transpose", self.study.transpose)):
            check_exclusive({'A sheet\'s column "file"': True, flag: value})
        names = list(dict.fromkeys(entry.sample for entry in sheet.entries))
        files = sheet.file_of([names[index] for index in self._compared(names)])

        def read(position: str | None) -> list[Dataset]:
            parts, units = zip(*read_each(files, partial(self._load_sample, position)), strict=True)
            _check_one_unit(dict(zip(files, units, strict=True)))
            axes = {p.name: _unit_in_name(p.positions.name) for p in parts if p.positions}
            _check_one_unit(axes, "positions")
            return list(parts)

        parts = self._placed(read, all(Path(file).is_file() for file in files.values()))
        return replace(self._joined(parts), stem=stem_of(self.study.design or "-"))

    def _load_sample(self, position: str | None, sample: str, file: str) -> tuple[Dataset, str]:
        """Return the `sample` in `file`, and the unit of its values."""
        part = self._load_one_column(file, position)
        part = checked_part(part, self.rows)  # Codes are known by the column's own name.
        unit = self._units.get(part.name) or _unit_in_name(part.name)
        return replace(part, samples={sample: part.values}, series=None), unit

    def _joined(self, parts: list[Dataset]) -> Dataset:
        parts = settled(parts, self.rows)
        # Joined rows are those of no one file, so a count of rows has only one meaning.
        return replace(joined(parts), warnings=_warnings(parts), unasked=())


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


def _units_by_name(table: Table) -> dict[str, str]:
    """Return the unit in the cells of each column of `table` that was read, by its name."""
    return {table.layout.name(i) or f"column_{i + 1}": unit for i, unit in table.units.items()}


def _unit_in_name(name: str) -> str:
    """Return the unit in the `name` of a column, as in "latency (ms)", or ""."""
    found = _IN_BRACKETS.fullmatch(name)
    return found[1] if found else ""


def _check_one_unit(units: dict[str, str], what: str = "values") -> None:
    """Raise a `DataError` if the samples' `units`, by name, differ. "" is none, and fits any."""
    owners = {unit.translate(_MICRO): name for name, unit in reversed(units.items()) if unit}
    if len(owners) > 1:
        one, other = list(owners.values())[:2]
        raise DataError(
            f'The {what} of "{one}" are in "{units[one]}", and those of "{other}" in '
            f'"{units[other]}". Convert them all to one unit.'
        )
