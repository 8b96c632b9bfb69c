"""The one table that every format is read into: columns of numbers, labels or positions."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol, TypeVar

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.core.signals.signal import Groups
from posir_cli.readers.cells.missing import MissingCodes, is_missing, says_failed
from posir_cli.readers.cells.numbers import MatrixCells, NumberColumn, are_plain_numbers, usual_unit
from posir_cli.readers.cells.positions import (
    DatesOrLabels,
    LabelColumn,
    NumbersOrLabels,
    PositionColumn,
)
from posir_cli.readers.layout import Layout, Overrides

# Columns to be filled, each with its index in the file.
Columns = Sequence[tuple[int, NumberColumn | LabelColumn]]
C = TypeVar("C", bound=NumberColumn | LabelColumn)

# pyarrow takes some 20 KB for each column of a block. Wider text is read as one run of cells.
_MOST_COLUMNS = 5000
_watched: ContextVar[list["Table"] | None] = ContextVar("watched", default=None)


@contextmanager
def tables_read() -> Iterator[list["Table"]]:
    """Yield a list that collects the tables read within the block, for their layouts and units."""
    token = _watched.set(tables := list["Table"]())
    try:
        yield tables
    finally:
        _watched.reset(token)


class Body(Protocol):
    """The cells of a file, under the header that `layout` describes: text, or typed columns."""

    layout: Layout

    def read(self, columns: Columns) -> None:
        """Fill `columns` in one pass over the file."""

    def row_name(self, row: int) -> str:
        """Return where a `row` that was read stands in the file, such as "line 12"."""

    def tracks(self) -> Groups | None:
        """Return the track of each row that was read, if track lines divide the rows."""

    def is_text(self, column: int) -> bool:
        """Return whether the file stores no cell of `column` as a number."""

    def stored_unit(self, column: int) -> str:
        """Return the unit that the type of `column` gives its numbers, or ""."""

    def usual_mark(self, unit: str) -> str | None:
        """Return the decimal mark that the file suggests for numbers written in `unit`, if any."""


class Table:
    """A table of any format. Its `layout` is known at once, and its `body` is read in one pass.

    Ask for each column that is wanted, by its index from 0. Then read, and take the results:

        values, groups = table.numbers(3, measured=True), table.labels(0, required=True)
        table.read()
        values.finish(), groups.finish()

    `units` has the unit of each column that was asked for as numbers, or "" if it shows none.
    """

    def __init__(self, body: Body, layout: Layout, overrides: Overrides) -> None:
        self.layout = layout
        self.units: dict[int, str] = {}
        self._body, self._decimal = body, overrides.decimal
        self._sheet_decimal = overrides.sheet_decimal
        self._codes = MissingCodes(overrides.na, overrides.failures)
        self._codes.seen.update(overrides.sheet_na)
        self._asked: list[tuple[int, NumberColumn | LabelColumn]] = []

    def numbers(self, column: int, measured: bool = False) -> NumberColumn:
        """Ask for `column` as numbers.

        If they are `measured`, unlike coordinates, they may be written with a unit, and the codes
        of --na are missing values.
        """
        return self._ask(column, self._number_column(column, measured))

    def labels(self, column: int, required: bool = False) -> LabelColumn:
        """Ask for `column` as text. If a label is `required`, an empty cell is an error."""
        return self._ask(column, LabelColumn(required))

    def positions(self, column: int) -> PositionColumn:
        """Ask for `column` as positions: numbers, dates or labels, as all its cells show."""
        if self.layout.kinds[column] in ("date", "text"):
            return self._ask(column, DatesOrLabels())
        return self._ask(column, NumbersOrLabels(self._number_column(column, measured=False)))

    def read(self) -> None:
        """Fill the columns that were asked for. Call it once: a pipe allows a single pass."""
        self._body.read(self._asked)
        for _, column in self._asked:  # A long table's covariates are read as labels at first.
            if isinstance(column, LabelColumn) and not column.required:
                self._codes.seen.update(word for word in self._codes.words if word in column.codes)
        self._codes.note_unseen(self.layout.source)
        self._asked = []
        if (watched := _watched.get()) is not None:
            watched.append(self)

    def read_matrix(self, columns: Sequence[int]) -> Floats:
        """Read the table as `read` does, and return its `columns` as a matrix of measurements."""
        is_wide_text = len(columns) > _MOST_COLUMNS and self.layout.container is None
        if is_wide_text and not any(map(self._written_unit, columns)):
            cells = MatrixCells(self._number_column(columns[0], measured=True), len(columns))
            self._asked += [(column, cells) for column in columns]
            self.read()
            return cells.matrix()
        asked = [self.numbers(column, measured=True) for column in columns]
        self.read()
        return np.column_stack([numbers.finish() for numbers in asked])

    def as_numbers(self, column: int, labels: LabelColumn) -> Floats:
        """Return as measurements a `column` that was read as `labels`, its kind being unknown."""
        numbers = self._number_column(column, measured=True)
        start = f"{self.layout.source}, {self.layout.title(column)}"
        numbers.add(labels.cells(), lambda row: f"{start}, data row {row}")
        return numbers.finish()

    def place(self, row: int) -> str:
        """Return the file and the line of a `row` that was read, from 0, for a message."""
        return f"{self.layout.source}, {self._body.row_name(row)}"

    def tracks(self) -> Groups | None:
        """Return the track of each row that was read, if UCSC's track lines divide the rows."""
        return self._body.tracks()

    def _ask(self, index: int, column: C) -> C:
        self._asked.append((index, column))
        return column

    def _number_column(self, column: int, measured: bool) -> NumberColumn:
        layout, written = self.layout, self._written_unit(column) if measured else ""
        self.units[column] = written or self._body.stored_unit(column)
        if unit := self.units[column]:
            progress.note(f'{layout.source}, {layout.title(column)}: the unit is "{unit}".')
        mark = self._body.usual_mark(written) or self._likely_mark(column)
        codes = self._codes if measured else None
        return NumberColumn(self._decimal, layout.dialect.sep, mark, codes, written)

    def _likely_mark(self, column: int) -> str | None:
        """Return a sample sheet's decimal mark, unless `column` has points between commas."""
        layout = self.layout
        if self._sheet_decimal == layout.dialect.sep and "," not in "".join(layout.sample[column]):
            return None
        return self._sheet_decimal

    def _written_unit(self, column: int) -> str:
        """Return the unit that most of the first cells of `column` are written with, or ""."""
        cells = self.layout.sample[column]
        if are_plain_numbers(cells):
            return ""
        if self._codes.failures:
            cells = [cell for cell in cells if not says_failed(cell)]
        unit = usual_unit([cell for cell in cells if not is_missing(cell)])
        return unit if unit and self._body.is_text(column) else ""
