"""A table of typed columns, read through the same interface as a `TextTable`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Bools, Ints
from posir_cli.errors import DataError
from posir_cli.readers import formats
from posir_cli.readers.codes import MissingCodes
from posir_cli.readers.dialect import Dialect
from posir_cli.readers.layout import Layout, Overrides
from posir_cli.readers.source import check_size
from posir_cli.readers.text.labels import DateColumn, GroupColumn
from posir_cli.readers.text.named import settled
from posir_cli.readers.text.numbers import NumberColumn, PlaceOfCell, is_missing
from posir_cli.readers.text.positions import NumbersOrLabels
from posir_cli.readers.text.table import Columns
from posir_cli.readers.text.units import usual_unit
from posir_cli.readers.typed.column import Column

# No separator splits these cells. A tab says nothing about the decimal mark of those that are text.
_DIALECT = Dialect("\t")


@dataclass(frozen=True)
class Contents:
    """The `columns` of a typed file, with their `names` if it has any.

    `rows` has the number by which a message names each row. `format` is a key of `FORMATS` that
    the file's type fixes. `empty` lists, by index, a sheet's rows with no cell at all.
    """

    columns: Sequence[Column]
    names: list[str] | None
    rows: Sequence[int]
    format: str | None = None
    empty: list[int] = field(default_factory=list)


def _format_of(contents: Contents, of_regions: bool) -> str | None:
    """Return the named format that the columns fit, or None."""
    if contents.names:
        return formats.format_by_header(contents.names)
    rows = [list(row) for row in zip(*(one.sample for one in contents.columns), strict=True)]
    wide_enough = len(contents.columns) >= (3 if of_regions else 4)
    return "bed" if wide_enough and formats.are_bed_rows(rows, False, of_regions) else None


class TypedTable:
    """The `contents` of the file named `source`. See `TextTable` for the rest, and for its use."""

    def __init__(
        self, contents: Contents, source: str, overrides: Overrides, of_regions: bool = False
    ) -> None:
        if not contents.rows or not contents.columns:
            raise DataError(f"{source} has no rows of numbers. Check the file, and --skip.")
        self.contents, self.overrides, self.width = contents, overrides, len(contents.columns)
        self.codes = MissingCodes(overrides.na)
        layout = Layout(
            source=source,
            dialect=_DIALECT,
            names=contents.names,
            kinds=[column.kind for column in contents.columns],
            sample=[column.sample for column in contents.columns],
            preamble=[],
            decimal_mark=None,
            format=contents.format or overrides.format or _format_of(contents, of_regions),
        )
        self.layout = settled(layout, guessed=overrides.format is None)

    def numbers(self, column: int, measured: bool = False) -> NumberColumn:
        """Return an empty reader for `column`. Only `measured` numbers have codes for missing."""
        codes = self.codes if measured else MissingCodes()
        return NumberColumn(self.overrides.decimal, _DIALECT.sep, None, codes, "")

    def read(self, columns: Columns) -> None:
        """Fill `columns`, which pairs each wanted column's index with its reader."""
        check_size(self.layout.source, len(self.contents.rows), len(columns))
        kept = self._kept_rows(columns)
        rows = self.contents.rows if isinstance(kept, slice) else np.array(self.contents.rows)[kept]
        for index, reader in columns:
            locate = partial(self._place, rows, index)
            if isinstance(reader, NumberColumn):
                try:
                    self._read_numbers(index, reader, kept, locate)
                except DataError as error:
                    if not isinstance(reader, NumbersOrLabels):
                        raise
                    reader.texts.append(partial(self._texts, index, kept))
                    reader.error = error
                continue
            column = self.contents.columns[index]
            labels, places = column.labels()
            reader.add_labels(labels, places[kept], locate)
            if isinstance(reader, DateColumn) and (days := column.days()) is not None:
                reader.stored_days = days[kept]
        self.codes.note_unseen(self.layout.source)

    def _kept_rows(self, columns: Columns) -> Bools | slice:
        """Return the rows to read. An empty row is a missing value, but it can be in no group."""
        grouped = any(isinstance(one, GroupColumn) and one.required for _, one in columns)
        if not (grouped and self.contents.empty):
            return slice(None)
        progress.note(f"{self.layout.source}: skipped the empty rows, which are in no group.")
        return ~np.isin(np.arange(len(self.contents.rows)), self.contents.empty)

    def _texts(self, index: int, kept: Bools | slice) -> list[str]:
        labels, places = self.contents.columns[index].labels()
        return [labels[place] for place in places[kept].tolist()]

    def _place(self, rows: Sequence[int] | Ints, column: int, row: int) -> str:
        return f"{self.layout.source}, row {rows[row]}, {self.layout.title(column)}"

    def _read_numbers(
        self, index: int, reader: NumberColumn, kept: Bools | slice, locate: PlaceOfCell
    ) -> None:
        """Fill `reader` with the stored numbers, and with those that the column holds as text."""
        column, measured = self.contents.columns[index], reader.codes is self.codes
        values, texts = column.numbers(measured)
        unit = ""
        if texts:
            if measured and np.isnan(values).all():
                unit = usual_unit([cell for cell in column.sample if not is_missing(cell)])
            parser = NumberColumn(self.overrides.decimal, _DIALECT.sep, None, reader.codes, unit)
            rows = [self.contents.rows[row] for row in texts]
            parser.add(list(texts.values()), partial(self._place, rows, index))
            values[list(texts)] = parser.finish()
        if unit := unit or column.unit:
            progress.note(
                f'{self.layout.source}, {self.layout.title(index)}: the unit is "{unit}".'
            )
        reader.add_stored(values[kept], locate)
        if texts and isinstance(reader, NumbersOrLabels):  # Only text can tell 1.10 from 1.1.
            reader.texts.append(partial(self._texts, index, kept))
