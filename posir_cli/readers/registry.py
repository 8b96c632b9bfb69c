"""The formats of tables, and the one function that opens any of them.

To read another type of file, add a module to `typed/` and a line to `FILE_TYPES`. A format that
only gives meaning to the columns of a table, as BED does, is an entry in `formats.py`.
"""

import re
from dataclasses import dataclass, replace
from importlib import import_module

from posir_cli.checks import check_choice
from posir_cli.errors import DataError, UsageError
from posir_cli.readers.formats import FORMATS, NO_FORMAT
from posir_cli.readers.layout import Overrides
from posir_cli.readers.source import Source
from posir_cli.readers.table import Body, Table
from posir_cli.readers.text.body import TextBody
from posir_cli.readers.typed.body import Contents, TypedBody


@dataclass(frozen=True)
class FileType:
    """A type of file that is not text, and whose first bytes match the regex `signature`.

    `module`, in `typed/`, has a function `read_contents(source, overrides)` that returns its
    `Contents`. It is imported only for such a file, as its library is slow to load. `container` is
    what a `Dataset` calls the type.
    """

    signature: bytes
    module: str
    container: str

    def contents(self, source: Source, overrides: Overrides) -> Contents:
        """Return the columns of `source`, which is of this type."""
        module = import_module(f"posir_cli.readers.typed.{self.module}")
        return module.read_contents(source, overrides)


# By their names for --input-format. Any other file is text.
FILE_TYPES = {
    "bigwig": FileType(rb"\x26\xfc\x8f\x88|\x88\x8f\xfc\x26", "bigwig", "bigwig"),  # Either order.
    "xlsx": FileType(rb"PK\x03\x04", "sheet", "workbook"),
    "parquet": FileType(rb"PAR1[\x00-\x1f]", "parquet", "parquet"),
}
NAMES = (*FORMATS, *FILE_TYPES, NO_FORMAT)


def _type_of(source: Source) -> str | None:
    """Return the key in `FILE_TYPES` that the first bytes of `source` show, or None for text."""
    fitting = (name for name, one in FILE_TYPES.items() if re.match(one.signature, source.head))
    return next(fitting, None)


def open_table(
    source: Source, overrides: Overrides, of_regions: bool = False, with_index: bool = True
) -> Table:
    """Return the table in `source`, with its layout detected and its body not yet read.

    `overrides` take the place of detection. With `of_regions`, three columns suffice for BED.
    `with_index` makes columns of the index that was saved with a data frame.
    """
    asked, kind = overrides.format, _type_of(source)
    if asked in FILE_TYPES:
        if asked != kind:
            raise DataError(f"{source.name} is no {asked} file. Leave out --input-format.")
        overrides = replace(overrides, format=None)
    elif asked is not None:
        check_choice("--input-format", asked, NAMES)
    if overrides.sheet is not None and kind != "xlsx":
        raise UsageError(f"--sheet is for .xlsx workbooks, and {source.name} is none.")
    if kind is None:
        body: Body = TextBody(source, overrides, of_regions)
        container = "wig" if body.layout.format == "wig" else None
    else:
        contents = FILE_TYPES[kind].contents(source, overrides)
        contents = contents if with_index else contents.without_index()
        body = TypedBody(contents, source.name, overrides, of_regions)
        container = FILE_TYPES[kind].container
    return Table(body, replace(body.layout, container=container), overrides)
