"""The fast path through a long table: pyarrow's CSV reader, on blocks with nothing unusual.

It never explains a fault. It declines the block, which `body.py` then reads row by row.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from posir_cli import parallel
from posir_cli.readers.cells.missing import MISSING
from posir_cli.readers.cells.numbers import NumberColumn
from posir_cli.readers.cells.positions import LabelColumn, NumbersOrLabels
from posir_cli.readers.layout import SINGLE_COLUMN, SPACES, Dialect, is_comment
from posir_cli.readers.table import Columns

_NULLS = sorted({*MISSING, *map(str.upper, MISSING), "NaN", "None"})
_LABELS = pa.dictionary(pa.int32(), pa.string())
# A line that may be a comment, and a row of empty cells. pyarrow would read both as data.
_SUSPECT_LINE = re.compile(r"^[ \t]*[#/%`@].*", re.MULTILINE)
_BLANK_ROW = re.compile(r'^[\s,;|"]*\n', re.MULTILINE)
# pyarrow's block size is a 32-bit integer.
_MAX_BLOCK_BYTES = 2**31 - 1
# pyarrow needs a separator even for a single column, so it gets a control character.
_UNUSED = "\x01"


def to_numpy(array: Any, kind: type) -> Any:
    """Return `array` in NumPy, with NaN for nulls. pyarrow's `to_numpy` may import pandas."""
    nulls, data = array.buffers()
    end = array.offset + len(array)
    values: Any = np.frombuffer(data, kind, end)[array.offset :]
    if not array.null_count:
        return values
    present = np.unpackbits(np.frombuffer(nulls, np.uint8), count=end, bitorder="little")
    return np.where(present[array.offset :], values, np.nan)


def _parse(text: str, dialect: Dialect, width: int, columns: Columns, as_text: bool = False) -> Any:
    """Return `columns` of `text` as a pyarrow table, or None if pyarrow cannot read them all.

    With `as_text`, cells stay as they were typed.
    """
    types: dict[str, Any] = {}
    marks, nulls = set(), set(_NULLS)
    for index, column in columns:
        kind = pa.string() if as_text else _LABELS
        if isinstance(column, NumberColumn) and not as_text:
            if (mark := column.expected_mark()) is None:
                return None
            kind = pa.float64() if mark else pa.int64()
            marks |= set(mark)
            nulls |= column.codes.seen  # A new word declines the block, and is then seen.
        if types.setdefault(str(index), kind) != kind:
            return None
    sep = _UNUSED if dialect.sep == SINGLE_COLUMN else dialect.sep
    if len(marks) > 1 or not sep.isascii():
        return None
    data, workers = text.encode(), parallel.count()
    if workers != pa.cpu_count():
        pa.set_cpu_count(workers)
    # Threads split the text at any line end, which within quotes could be inside a cell.
    parts = 1 if dialect.quoting and '"' in text else workers
    try:
        return csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(
                column_names=list(map(str, range(width))),
                block_size=min(len(data) // parts + 1, _MAX_BLOCK_BYTES),
                use_threads=workers > 1,
            ),
            csv.ParseOptions(delimiter=sep, quote_char='"' if dialect.quoting else False),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=sorted(nulls),
                decimal_point=marks.pop() if marks else ".",
            ),
        )
    except pa.ArrowInvalid:
        return None


def _prepare(array: Any, column: NumberColumn | LabelColumn) -> Callable[[], None] | None:
    """Return a function that adds `array` to `column`, or None if the column declines it."""
    if isinstance(column, LabelColumn):
        chunks = array.unify_dictionaries().chunks
        places = np.concatenate([to_numpy(chunk.indices, np.int32) for chunk in chunks])
        return column.prepare_labels(chunks[0].dictionary.to_pylist(), places)
    kind = np.int64 if array.type == pa.int64() else np.float64
    return column.prepare_numbers(
        np.concatenate([to_numpy(c, kind) for c in array.chunks], dtype=float)
    )


def read_block(text: str, lines: int, dialect: Dialect, width: int, columns: Columns) -> bool:
    """Add the cells of `text` to `columns` and return True, or add none and return False.

    It succeeds if `text` is exactly `lines` plain rows of `width` cells in this `dialect`.
    `columns` pairs the index of each wanted column with its reader.
    """
    if any(mark in text for mark in "#/%`@") and any(map(is_comment, _SUSPECT_LINE.findall(text))):
        return False
    if dialect.sep == SPACES and any(run in text for run in ("\t", "  ", "\n ", " \n")):
        if '"' in text:
            return False
        text = "\n".join(" ".join(line.split()) for line in text.split("\n"))
    table = _parse(text, dialect, width, columns)
    if table is None or table.num_rows != lines:
        return False
    arrays = [table.column(str(index)) for index, _ in columns]
    may_be_blank = all(array.null_count or array.type == _LABELS for array in arrays)
    if may_be_blank and width > 1 and _BLANK_ROW.search(text):
        return False
    # Add nothing until every column accepts, or the slow path would add some cells twice.
    additions = []
    for array, (_, column) in zip(arrays, columns, strict=True):
        if (add := _prepare(array, column)) is None:
            return False
        additions.append(add)
    for add in additions:
        add()
    for index, column in columns:
        if isinstance(column, NumbersOrLabels):
            typed = _parse(text, dialect, width, [(index, column)], as_text=True)
            column.texts.append(typed.column(0).to_pylist)
    return True
