"""Open a table of any format. Text is parsed, and a typed file gives its columns as stored."""

import itertools
import re
from dataclasses import replace

from posir_cli.checks import check_choice
from posir_cli.errors import DataError, UsageError
from posir_cli.readers.formats import FORMATS, NO_FORMAT
from posir_cli.readers.layout import Overrides
from posir_cli.readers.source import Blocks, Source, text_blocks
from posir_cli.readers.text.table import TextTable
from posir_cli.readers.text.wiggle import as_bins, is_wiggle
from posir_cli.readers.typed.table import Contents, TypedTable

Table = TextTable | TypedTable

NAMES = (*FORMATS, "bigwig", "xlsx", "parquet", NO_FORMAT)
_BIGWIG = (b"\x26\xfc\x8f\x88", b"\x88\x8f\xfc\x26")  # In either byte order.


def _container(head: bytes) -> str | None:
    if head.startswith(b"PK\x03\x04"):
        return "xlsx"
    if re.match(rb"PAR1[\x00-\x1f]", head):
        return "parquet"
    return "bigwig" if head.startswith(_BIGWIG) else None


def _typed_contents(source: Source, kind: str, overrides: Overrides, with_index: bool) -> Contents:
    """Return the columns of a typed file. Each reader is imported late, as its library is slow."""
    if kind == "xlsx":
        from posir_cli.readers.typed.sheet import sheet_contents
        from posir_cli.readers.typed.workbook import read_sheet

        return sheet_contents(read_sheet(source, overrides.sheet), source.name, overrides)
    if kind == "parquet":
        from posir_cli.readers.typed.parquet import parquet_contents

        return parquet_contents(source, overrides.skip, with_index)
    from posir_cli.readers.typed.bigwig import bigwig_contents

    return bigwig_contents(source)


def _lines(source: Source, overrides: Overrides) -> tuple[Blocks, Overrides]:
    """Return the lines of a text file, and `overrides` with what its format settles."""
    blocks = text_blocks(source, overrides.encoding)
    first = next(blocks, (1, ""))
    blocks = itertools.chain([first], blocks)
    if overrides.format == "wig" or (overrides.format is None and is_wiggle(first[1])):
        return as_bins(blocks, source.name), replace(
            overrides, sep="\t", header=False, format="wig"
        )
    return blocks, overrides


def open_table(
    source: Source, overrides: Overrides, of_regions: bool = False, with_index: bool = True
) -> Table:
    """Return the table in `source`, with its layout detected and its body not yet read.

    `overrides` take the place of detection. With `of_regions`, three columns suffice for BED.
    `with_index` makes columns of the index that pandas saved in a Parquet file.
    """
    asked, kind = overrides.format, _container(source.head)
    if asked is not None and check_choice("--input-format", asked, NAMES) not in (
        *FORMATS,
        NO_FORMAT,
    ):
        if asked != kind:
            raise DataError(f"{source.name} is no {asked} file. Leave out --input-format.")
        overrides = replace(overrides, format=None)
    if overrides.sheet is not None and kind != "xlsx":
        raise UsageError(f"--sheet is for .xlsx workbooks, and {source.name} is none.")
    if kind is None:
        blocks, overrides = _lines(source, overrides)
        table: Table = TextTable(blocks, source.name, overrides, of_regions)
        container = "wig" if table.layout.format == "wig" else None
    else:
        contents = _typed_contents(source, kind, overrides, with_index)
        table = TypedTable(contents, source.name, overrides, of_regions)
        container = "workbook" if kind == "xlsx" else kind
    table.layout = replace(table.layout, container=container)
    return table
