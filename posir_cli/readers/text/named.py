"""What a named format settles about a text table: its column names and its decimal mark."""

from collections.abc import Iterable
from dataclasses import replace

from posir_cli import progress
from posir_cli.core.cells.numbers import decimal_marks
from posir_cli.errors import DataError
from posir_cli.readers.counts import check_counts
from posir_cli.readers.formats import ENCODE_WIDTH, FORMATS, genome_columns
from posir_cli.readers.layout import Layout


def settled(layout: Layout, guessed: bool) -> Layout:
    """Return `layout` with the column names and the decimal mark that its format fixes.

    A format that was `guessed`, and not asked for, is dropped if the table lacks its columns.
    """
    entry = FORMATS.get(layout.format or "")
    if entry is None:
        return layout
    if guessed:
        try:
            genome_columns(layout)
            check_counts(layout)
        except DataError:
            progress.note(f"{layout.source} does not fit {layout.format}: read as a plain table.")
            return replace(layout, format=None)
    if entry.names and not layout.names:
        # Past ENCODE's columns, only modkit's are known.
        known = entry.names if layout.width == len(entry.names) else entry.names[:ENCODE_WIDTH]
        layout = replace(layout, names=[*known, *[""] * layout.width][: layout.width])
    # No tool writes semicolons: that is a spreadsheet's copy, with the mark of its language.
    return layout if layout.dialect.sep == ";" else replace(layout, decimal_mark=".")


def check_marks(layout: Layout, values: Iterable[int], coordinates: Iterable[int]) -> None:
    """Raise a `DataError` if a named format has values like 1,234 or coordinates like 1.234.

    No format writes either, so another program has rewritten the file. Unless some cell of the
    column can be read in one way only, the mark may be for decimals or for thousands.
    """
    if layout.format not in FORMATS or layout.dialect.sep == ";":
        return
    for column, mark in (*((i, ",") for i in values), *((i, ".") for i in coordinates)):
        cells = layout.sample[column]
        doubtful = next((cell for cell in cells if mark in cell and decimal_marks(cell)), None)
        if doubtful and not any(len(decimal_marks(cell)) == 1 for cell in cells):
            raise DataError(
                f'{layout.source}, {layout.title(column)}: the format {layout.format} has no "'
                f'{mark}" here, so "{doubtful}" is unclear. Say which is the decimal mark with '
                "--decimal . or --decimal ,"
            )
