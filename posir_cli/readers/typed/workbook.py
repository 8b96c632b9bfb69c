"""One worksheet of an .xlsx workbook, in which each cell has a type of its own."""

import datetime
import functools
import io
import re
import warnings
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from openpyxl import load_workbook
from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries
from openpyxl.utils.datetime import from_excel, to_excel

from posir_cli.arrays import Floats, Ints
from posir_cli.errors import DataError, PosirError, UsageError
from posir_cli.readers.cells.kinds import kind_of_column
from posir_cli.readers.cells.missing import is_missing
from posir_cli.readers.source import MAX_CELLS, MOST_UNPACKED, Source
from posir_cli.readers.text.detection import SAMPLE_ROWS
from posir_cli.readers.typed.body import SECONDS_PER_DAY, kind_of_durations, spell_duration

_EPOCH, _DAY = datetime.datetime(1970, 1, 1), datetime.timedelta(seconds=SECONDS_PER_DAY)

# openpyxl's streaming reader does not report these parts of the XML. A tag may have a prefix.
_MERGED = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_FORMULA = re.compile(rb"[<:]f[\s>/]")
_FILLED = re.compile(rb"[<:]c\s[^>]*?\br=[\"']([A-Z]+\d+)[^>]*(?<!/)>")
_RECALCULATE = re.compile(rb"fullCalcOnLoad=[\"'](1|true)")
_TAIL = 1 << 16  # Bytes at the end of a sheet that are searched for its last cells.
# The parts of a number format that show no field of a date: literals, colours and locales.
_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^]]*\]')
_DAMAGE = (zipfile.BadZipFile, zlib.error, LookupError, OSError, SyntaxError, ValueError, TypeError)


@dataclass(frozen=True)
class Uncomputed:
    """A formula with no saved result. `place` names its file and cell."""

    place: str


class Duration(datetime.timedelta):
    """A `timedelta` whose `total_seconds` keeps the digits below a microsecond."""

    exact_seconds: float

    @classmethod
    def of_days(cls, days: float) -> "Duration":
        """Return the duration that a sheet stores as `days`, of which 14 digits are sure."""
        seconds = float(f"{days * SECONDS_PER_DAY:.14g}")
        duration = cls(seconds=seconds)
        duration.exact_seconds = seconds
        return duration

    def total_seconds(self) -> float:
        return self.exact_seconds


def spell(cell: Any) -> str:
    """Return `cell` as text. An `Uncomputed` formula is taken for a number until it is read."""
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    if isinstance(cell, datetime.timedelta):
        return spell_duration(cell.total_seconds())
    if isinstance(cell, Uncomputed):
        return "0"
    return "" if cell is None else str(cell)


def _is_present(cell: Any) -> bool:
    return cell is not None and not (isinstance(cell, str) and is_missing(cell))


class SheetColumn:
    """A `Column` of the sheet's `rows`. `cells` has the filled ones, by their row's number.

    `merged` maps each lower row of a merged cell to its first row, which holds the value.
    """

    def __init__(self, cells: dict[int, Any], merged: dict[int, int], rows: Sequence[int]) -> None:
        self.cells, self.merged, self.rows = cells, merged, rows
        self.sample = [spell(cells.get(merged.get(row, row))) for row in rows[:SAMPLE_ROWS]]
        body = (cell for row, cell in cells.items() if rows and rows[0] <= row <= rows[-1])
        first = list(islice(filter(_is_present, body), SAMPLE_ROWS))
        timed = bool(first) and all(isinstance(cell, datetime.timedelta) for cell in first)
        self.unit = "s" if timed else ""
        if timed:
            self.kind = kind_of_durations([cell.total_seconds() for cell in first])
        else:
            self.kind = kind_of_column(list(map(spell, first))) if first else "blank"

    def _values(self, fill_merged: bool = True) -> list[Any]:
        merged = self.merged if fill_merged else {}
        values = [self.cells.get(merged.get(row, row)) for row in self.rows]
        for cell in values:
            if isinstance(cell, Uncomputed):
                raise DataError(
                    f"{cell.place}: its formula has no saved result. "
                    "Open the workbook in a spreadsheet, recalculate it, and save it."
                )
        return values

    def numbers(self, measured: bool) -> tuple[Floats, dict[int, str]]:
        """See `Column`. Durations are in seconds, and a column of booleans holds 0 and 1."""
        cells = self._values(fill_merged=not measured)
        values, texts = np.full(len(cells), np.nan), {}
        logical = all(isinstance(cell, bool) for cell in filter(_is_present, cells))
        for row, cell in enumerate(cells):
            if self.unit and isinstance(cell, datetime.timedelta):
                values[row] = cell.total_seconds()
            elif self.unit and isinstance(cell, int | float):  # Unformatted, it still counts days.
                values[row] = cell * SECONDS_PER_DAY
            elif isinstance(cell, int | float) and logical == isinstance(cell, bool):
                values[row] = cell
            elif cell is not None:
                texts[row] = spell(cell)
        return values, texts

    def is_text(self) -> bool:
        """See `Column`."""
        return bool(np.isnan(self.numbers(measured=True)[0]).all())

    def labels(self) -> tuple[list[str], Ints]:
        """See `Column`."""
        codes: dict[str, int] = {}
        places = [codes.setdefault(spell(cell), len(codes)) for cell in self._values()]
        return list(codes), np.array(places, np.int64)

    def days(self) -> Floats | None:
        """See `Column`."""
        cells = [cell if _is_present(cell) else None for cell in self._values()]
        found = {type(cell) for cell in cells if cell is not None}
        if found not in ({datetime.datetime}, {Duration}):
            return None
        origin = _EPOCH if datetime.datetime in found else datetime.timedelta()
        return np.array([np.nan if cell is None else (cell - origin) / _DAY for cell in cells])


@dataclass(frozen=True)
class Worksheet:
    """`columns` holds the filled cells by column and then by row, both numbered from 1.

    `merged` has the first column, first row, last column and last row of each merged cell.
    """

    columns: dict[int, dict[int, Any]]
    merged: list[tuple[int, int, int, int]]


def _open(content: bytes, saved_results: bool) -> Any:
    book = load_workbook(io.BytesIO(content), read_only=True, data_only=saved_results)
    book._date_formats = set()  # Keep the stored numbers: openpyxl would round them to the ms.
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state too few rows, and some far too many.
    return book


def _choose_sheet(book: Any, wanted: str | None, source: str) -> str:
    names = [sheet.title for sheet in book.worksheets]
    if wanted is None:
        filled = [
            s.title
            for s in book.worksheets
            if any(any(v is not None for v in row) for row in s.values)
        ]
        if len(filled) > 1:
            raise UsageError(f"{source} has several sheets: {', '.join(filled)}. Give --sheet.")
        return str((filled or names)[0])
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    chosen = (numbered | {name.casefold(): name for name in names}).get(wanted.casefold())
    if chosen is None:
        raise UsageError(
            f'{source} has no sheet "{wanted}". Give --sheet one of: {", ".join(names)}.'
        )
    return str(chosen)


def _check_extent(source: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise DataError(
            f"{source} spans {rows:,} rows and {columns:,} columns, past the limit of "
            f"{MAX_CELLS:,} cells. Delete any stray cell far from the table."
        )


@functools.cache
def _shown_as(number_format: str) -> str:
    """Return what `number_format` makes of a number: a "number", a "duration" or a "date"."""
    if not is_date_format(number_format):
        return "number"
    shown = set(_LITERALS.sub("", number_format).lower())
    is_time = shown & set("hs") and not shown & set("dy")
    return "duration" if is_time or is_timedelta_format(number_format) else "date"


def _value(cell: Any, epoch: datetime.datetime) -> Any:
    """Return the value of `cell`, or None. A time with no date is a duration, of any length."""
    value = cell.value
    if isinstance(value, str):
        return " ".join(value.split()) or None
    if value is None or isinstance(value, bool):
        return value
    shown = _shown_as(cell.number_format or "General")
    if cell.data_type == "d":  # Stored as ISO text, and not as a number of days.
        value, shown = to_excel(value, epoch), "date" if shown == "number" else shown
    if shown == "number":
        return value
    try:
        if shown == "duration" or 0 <= value < 1:
            return Duration.of_days(value)
        return from_excel(value, epoch)
    except (OverflowError, ValueError):
        return "#VALUE!"


def _formulas(content: bytes, name: str) -> set[tuple[int, int]]:
    """Return the row and the column of each formula in the sheet `name`."""
    rows = _open(content, saved_results=False)[name].iter_rows()
    return {(cell.row, cell.column) for row in rows for cell in row if cell.data_type == "f"}


def _read(content: bytes, wanted: str | None, source: str) -> Worksheet:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if any(part.file_size > MOST_UNPACKED for part in archive.infolist()):
        raise DataError(
            f"{source} unpacks to over {MOST_UNPACKED:,} bytes, past the limit. "
            "Save the table as CSV or Parquet."
        )
    book = _open(content, saved_results=True)
    sheet = book[_choose_sheet(book, wanted, source)]
    xml = archive.read(sheet._worksheet_path)
    for reference in _FILLED.findall(xml[-_TAIL:]):
        _check_extent(source, *coordinate_to_tuple(reference.decode()))
    formulas = _formulas(content, sheet.title) if _FORMULA.search(xml) else set()
    # A library that computes no formula saves 0 for each, and asks for a recalculation on loading.
    settings = (name for name in archive.namelist() if name.endswith("workbook.xml"))
    zeros_are_unsaved = any(_RECALCULATE.search(archive.read(name)) for name in settings)

    columns: dict[int, dict[int, Any]] = defaultdict(dict)
    width = 0
    for row, cells in enumerate(sheet.iter_rows(), 1):
        for column, cell in enumerate(cells, 1):
            value = _value(cell, book.epoch)
            if (row, column) in formulas:
                is_absent = value is None and cell.data_type == "n"
                if is_absent or (zeros_are_unsaved and value in (0, datetime.timedelta())):
                    value = Uncomputed(f"{source}, cell {cell.coordinate}")
            if value is not None:
                columns[column][row], width = value, max(width, column)
                _check_extent(source, row, width)
    return Worksheet(
        dict(columns), [range_boundaries(one.decode()) for one in _MERGED.findall(xml)]
    )


def read_worksheet(source: Source, wanted: str | None) -> Worksheet:
    """Return the sheet `wanted`, by name or number; if None, the only filled one."""
    content = source.stream.read()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions.
            return _read(content, wanted, source.name)
    except PosirError:
        raise
    except _DAMAGE as error:
        raise DataError(
            f"{source.name} is no whole .xlsx workbook. Unpack a zip, or save it as CSV."
        ) from error
