"""A sheet of an .xlsx workbook."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from posir_cli.errors import DataError, UsageError
from posir_cli.readers.source import Source


def _sheet_cell(value: Any) -> Any:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date()
    return " ".join(value.split()) if isinstance(value, str) else value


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


def sheet_rows(source: Source, wanted: str | None) -> Iterator[list[Any]]:
    """Yield the rows of the sheet `wanted`, by name or number; if None, of the only filled one."""
    from openpyxl import load_workbook

    content = source.stream.read()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions.
            books = [
                load_workbook(io.BytesIO(content), True, data_only=only) for only in (True, False)
            ]
            for sheet in (sheet for book in books for sheet in book.worksheets):
                sheet.reset_dimensions()  # Some programs state too few rows.
            name = _choose_sheet(books[0], wanted, source.name)
            pairs = list(zip(*(book[name].iter_rows() for book in books), strict=True))
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, IndexError) as error:
        raise DataError(
            f"{source.name} is no whole .xlsx workbook. Unpack a zip, or save it as CSV."
        ) from error
    rows = []
    for saved, typed in pairs:
        for cell, formula in zip(saved, typed, strict=True):
            if cell.value is None and formula.data_type == "f" and cell.data_type == "n":
                raise DataError(
                    f"{source.name}, cell {formula.coordinate}: its formula has no saved result. "
                    "Open the workbook in a spreadsheet, and save it."
                )
        rows.append([_sheet_cell(cell.value) for cell in saved])
    width = max((i for row in rows for i, v in enumerate(row, 1) if v is not None), default=1)
    # An empty row is a blank line, but in a single column it is a missing value.
    filled = [index for index, row in enumerate(rows) if any(v is not None for v in row)] or [0]
    for index, row in enumerate(rows[: filled[-1] + 1]):
        yield (row + [None] * width)[:width] if index >= filled[0] else []
