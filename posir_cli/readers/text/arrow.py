"""The quick way through a long table: pyarrow's CSV reader, on blocks with nothing unusual.

It never explains a fault. It declines the block, which `table.py` then reads row by row.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from posir_cli import cores
from posir_cli.readers.dialect import ALONE, SPACES, Dialect, is_comment
from posir_cli.readers.text.labels import GroupColumn
from posir_cli.readers.text.numbers import MISSING, NumberColumn

_NULLS = sorted({*MISSING, *map(str.upper, MISSING), "NaN", "None"})
_LABELS = pa.dictionary(pa.int32(), pa.string())
_SUSPECT_LINE = re.compile(r"^[ \t]*[#/%`@].*", re.MULTILINE)
_BLANK_ROW = re.compile(r'^[\s,;|"]*\n', re.MULTILINE)
_LARGEST_PART = 2**31 - 1  # Bytes.
_UNUSED = "\x01"  # As the separator of a single column.

Columns = Sequence[tuple[int, NumberColumn | GroupColumn]]


def _numpy(array: Any, kind: type) -> Any:
    """Without `to_numpy`, which may import pandas."""
    nulls, data = array.buffers()
    values: Any = np.frombuffer(data, kind, len(array))
    if not array.null_count:
        return values
    present = np.unpackbits(np.frombuffer(nulls, np.uint8), count=len(array), bitorder="little")
    return np.where(present, values, np.nan)


def _parse(text: str, dialect: Dialect, width: int, columns: Columns) -> Any:
    types: dict[str, Any] = {}
    marks, nulls = set(), set(_NULLS)
    for index, column in columns:
        kind = _LABELS
        if isinstance(column, NumberColumn):
            if (mark := column.expected_mark()) is None:
                return None
            kind = pa.float64() if mark else pa.int64()
            marks |= set(mark)
            nulls |= column.na_words
        if types.setdefault(str(index), kind) != kind:
            return None
    sep = _UNUSED if dialect.sep == ALONE else dialect.sep
    if len(marks) > 1 or not sep.isascii():
        return None
    data, workers = text.encode(), cores.count()
    if workers != pa.cpu_count():
        pa.set_cpu_count(workers)
    # It parts the text at any line end, which within quotes could be inside a cell.
    parts = 1 if dialect.quoting and '"' in text else workers
    try:
        return csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(
                column_names=list(map(str, range(width))),
                block_size=min(len(data) // parts + 1, _LARGEST_PART),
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


def _offer(array: Any, column: NumberColumn | GroupColumn) -> Callable[[], None] | None:
    if isinstance(column, GroupColumn):
        chunks = array.unify_dictionaries().chunks
        places = np.concatenate([_numpy(chunk.indices, np.int32) for chunk in chunks])
        return column.offer_labels(chunks[0].dictionary.to_pylist(), places)
    kind = np.int64 if array.type == pa.int64() else np.float64
    return column.offer_numbers(
        np.concatenate([_numpy(c, kind) for c in array.chunks], dtype=float)
    )


def read_block(text: str, lines: int, dialect: Dialect, width: int, columns: Columns) -> bool:
    """Give each column its cells if each of the `lines` is a plain row, and say if so."""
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
    steps = [_offer(array, column) for array, (_, column) in zip(arrays, columns, strict=True)]
    for step in steps if all(steps) else ():
        assert step is not None
        step()
    return all(steps)
