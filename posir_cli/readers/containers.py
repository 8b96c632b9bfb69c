"""Workbooks, Parquet, wig and bigWig, turned into lines of text so that one parser reads all."""

import contextlib
import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from posir_cli.checks import check_choice
from posir_cli.errors import DataError, UsageError
from posir_cli.readers.formats import FORMATS, PLAIN
from posir_cli.readers.layout import Overrides
from posir_cli.readers.source import Source, text_blocks
from posir_cli.readers.wiggle import as_bins, is_wiggle

Blocks = Iterator[tuple[int, str]]

NAMES = (*FORMATS, "bigwig", "xlsx", "parquet", PLAIN)
_BIGWIG = (b"\x26\xfc\x8f\x88", b"\x88\x8f\xfc\x26")  # In either byte order.
_BLOCK_ROWS = 100_000


def _blocks(rows: Iterable[Sequence[Any]]) -> Blocks:
    """As CSV, a line a row, so that a message's line number is the row's."""
    rows = iter(rows)
    for first in itertools.count(1, _BLOCK_ROWS):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(itertools.islice(rows, _BLOCK_ROWS))
        if not text.tell():
            return
        yield first, text.getvalue()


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


def _sheet_rows(source: Source, wanted: str | None) -> Iterator[list[Any]]:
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


def _parquet_text(column: Any) -> Any:
    import pyarrow as pa

    if pa.types.is_timestamp(column.type):
        with contextlib.suppress(pa.ArrowInvalid):  # Whole seconds need no fraction.
            column = column.cast(pa.timestamp("s", column.type.tz))
    if pa.types.is_floating(column.type):
        column = column.cast(pa.float64())
    try:
        return column.cast(pa.string()).fill_null("")
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # Lists and bytes are no signal.
        return pa.repeat("(binary)", len(column))


def _parquet(source: Source) -> Blocks:
    import pyarrow as pa
    from pyarrow import csv as arrow_csv
    from pyarrow import parquet

    try:
        file, line = parquet.ParquetFile(pa.BufferReader(source.stream.read())), 1
        for batch in file.iter_batches(_BLOCK_ROWS):
            text, table = (
                io.BytesIO(),
                pa.table(list(map(_parquet_text, batch.columns)), batch.schema.names),
            )
            arrow_csv.write_csv(table, text, arrow_csv.WriteOptions(include_header=line == 1))
            yield line, text.getvalue().decode()
            line += len(batch) + (line == 1)
    except pa.ArrowException as error:
        raise DataError(f"{source.name} is damaged or cut short. Save it again.") from error


def _bigwig_rows(source: Source) -> Iterator[Sequence[Any]]:
    try:
        import pybigtools
    except ImportError:
        raise UsageError(
            "bigWig needs pybigtools. Install posir with its bigwig extra: pip install '.[bigwig]'."
        ) from None
    try:
        file = pybigtools.open(io.BytesIO(source.stream.read()))
        yield "chrom", "start", "end", "value"
        for chromosome in file.chroms():
            yield from ((chromosome, *record) for record in file.records(chromosome))
    except (pybigtools.BBIReadError, OSError, ValueError) as error:
        raise DataError(f"{source.name} is damaged or cut short. Fetch it again.") from error


def _container(head: bytes) -> str | None:
    if head.startswith(b"PK\x03\x04"):
        return "xlsx"
    if re.match(rb"PAR1[\x00-\x1f]", head):
        return "parquet"
    return "bigwig" if head.startswith(_BIGWIG) else None


def as_text(source: Source, overrides: Overrides) -> tuple[Blocks, Overrides]:
    """The file's lines, and the overrides with what is now known of them."""
    asked, kind = overrides.format, _container(source.head)
    if asked is not None and check_choice("--input-format", asked, NAMES) not in (*FORMATS, PLAIN):
        if asked != kind:
            raise DataError(f"{source.name} is no {asked} file. Leave out --input-format.")
        overrides = replace(overrides, format=None)
    if overrides.sheet is not None and kind != "xlsx":
        raise UsageError(f"--sheet is for .xlsx workbooks, and {source.name} is none.")
    if kind == "xlsx":
        return _blocks(_sheet_rows(source, overrides.sheet)), replace(overrides, sep=",")
    if kind == "parquet":
        return _parquet(source), replace(overrides, sep=",", header=True)
    if kind == "bigwig":
        return _blocks(_bigwig_rows(source)), Overrides(",", na=overrides.na, format="bedgraph")
    blocks = text_blocks(source, overrides.encoding)
    first = next(blocks, (1, ""))
    blocks = itertools.chain([first], blocks)
    if asked == "wig" or (asked is None and is_wiggle(first[1])):
        return as_bins(blocks, source.name), replace(
            overrides, sep="\t", header=False, format="wig"
        )
    return blocks, overrides
