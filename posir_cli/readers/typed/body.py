"""A table whose file stores its columns with their types, and what each format must give."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from posir_cli import progress
from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.core.signals.positions import may_be_rounded
from posir_cli.errors import DataError
from posir_cli.readers import formats
from posir_cli.readers.cells.numbers import NumberColumn, PlaceOfCell
from posir_cli.readers.cells.positions import DatesOrLabels, LabelColumn, NumbersOrLabels
from posir_cli.readers.layout import Dialect, Layout, Overrides
from posir_cli.readers.source import check_size, check_width
from posir_cli.readers.table import Columns
from posir_cli.readers.text.detection import settled

SECONDS_PER_DAY = 86_400

# No separator splits these cells. A tab says nothing about the decimal mark of those that are text.
_DIALECT = Dialect("\t")


class Column(Protocol):
    """A column whose cells have types. Its rows count from 0.

    `kind` and `sample` are as in `Layout`. `unit` is that of its numbers, or "" if unknown.
    """

    kind: str
    sample: list[str]
    unit: str

    def numbers(self, measured: bool) -> tuple[NDArray[np.floating[Any]], dict[int, str]]:
        """Return the numbers at their stored precision, and by row the text of all other cells.

        Those cells and the empty ones are NaN. A merged cell that is `measured` counts only once.
        """

    def is_text(self) -> bool:
        """Return whether no cell is stored as a number."""

    def labels(self) -> tuple[list[str], Ints]:
        """Return the distinct cells as text, in order of appearance, and each row's index there."""

    def days(self) -> Floats | None:
        """Return dates as days since 1970, or durations in days. None if other cells occur."""


def spell_duration(seconds: float) -> str:
    """Return a duration as a spreadsheet shows it, to the microsecond.

    >>> spell_duration(178_200), spell_duration(-0.25)
    ('49:30:00', '-00:00:00.25')
    """
    minutes, microseconds = divmod(round(abs(seconds) * 10**6), 60 * 10**6)
    rest = f"{microseconds / 10**6:09.6f}".rstrip("0").rstrip(".")
    return f"{'-' * (seconds < 0)}{minutes // 60:02}:{minutes % 60:02}:{rest}"


def kind_of_durations(seconds: Sequence[float] | Floats) -> str:
    """Return "date" for durations that never fall, as elapsed time, and otherwise "number"."""
    return "number" if np.any(np.diff(seconds) < 0) else "date"


@dataclass(frozen=True)
class Contents:
    """The `columns` of a typed file, with their `names` if it has any.

    `rows` has the number by which a message names each row. `format` is a key of `FORMATS` that
    the file's type fixes. `empty` lists, by index, a sheet's rows with no cell at all. `index`
    lists the columns that hold the index of a data frame.
    """

    columns: Sequence[Column]
    names: list[str] | None
    rows: Sequence[int]
    format: str | None = None
    empty: list[int] = field(default_factory=list)
    index: list[int] = field(default_factory=list)

    def without_index(self) -> "Contents":
        """Return the contents without the columns of a data frame's index."""
        kept = [i for i in range(len(self.columns)) if i not in self.index]
        names = self.names and [self.names[i] for i in kept]
        return replace(self, columns=[self.columns[i] for i in kept], names=names, index=[])


def _format_of(contents: Contents, of_regions: bool) -> str | None:
    """Return the named format that the columns fit, or None."""
    if contents.names:
        return formats.format_by_header(contents.names)
    rows = [list(row) for row in zip(*(one.sample for one in contents.columns), strict=True)]
    wide_enough = len(contents.columns) >= (3 if of_regions else 4)
    return "bed" if wide_enough and formats.are_bed_rows(rows, False, of_regions) else None


class TypedBody:
    """The `Body` of the `contents` of the file named `source`. See `registry.open_table`."""

    def __init__(
        self, contents: Contents, source: str, overrides: Overrides, of_regions: bool = False
    ) -> None:
        if not contents.rows or not contents.columns:
            raise DataError(f"{source} has no rows of numbers. Check the file, and --skip.")
        check_width(source, len(contents.columns))
        self.contents = contents
        self.rows: Sequence[int] | Ints = contents.rows  # The numbers of those that are read.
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

    def row_name(self, row: int) -> str:
        """See `Body`."""
        return f"row {self.rows[row]}"

    def tracks(self) -> None:
        """See `Body`. Only text has track lines."""

    def is_text(self, column: int) -> bool:
        """See `Body`."""
        return self.contents.columns[column].is_text()

    def stored_unit(self, column: int) -> str:
        """See `Body`."""
        return self.contents.columns[column].unit

    def usual_mark(self, unit: str) -> None:
        """See `Body`. Stored numbers have no mark, so they suggest none for a cell of text."""

    def read(self, columns: Columns) -> None:
        """See `Body`."""
        check_size(self.layout.source, len(self.contents.rows), len(columns))
        kept = self._kept_rows(columns)
        if not isinstance(kept, slice):
            self.rows = np.array(self.contents.rows)[kept]
        for index, reader in columns:
            locate = partial(self._place, self.rows, index)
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
            if isinstance(reader, DatesOrLabels) and (days := column.days()) is not None:
                reader.stored_days = days[kept]

    def _kept_rows(self, columns: Columns) -> Bools | slice:
        """Return the rows to read. An empty row is a missing value, but it can be in no group."""
        grouped = any(isinstance(one, LabelColumn) and one.required for _, one in columns)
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
        values, texts = self.contents.columns[index].numbers(reader.measured)
        if texts:
            parser = NumberColumn(reader.decimal, reader.sep, None, reader.codes, reader.unit)
            rows = [self.contents.rows[row] for row in texts]
            parser.add(list(texts.values()), partial(self._place, rows, index))
            values[list(texts)] = parser.finish()
        reader.add_stored(values[kept], locate)
        # Only text can tell 1.10 from 1.1, and keep every digit of a long integer.
        if isinstance(reader, NumbersOrLabels) and (texts or may_be_rounded(values)):
            reader.texts.append(partial(self._texts, index, kept))
