"""A Parquet file, with the index and the periods that pandas describes in its metadata."""

import json
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from posir_cli import progress
from posir_cli.errors import DataError, PosirError
from posir_cli.readers.layout import Overrides
from posir_cli.readers.source import Source, check_size
from posir_cli.readers.text.detection import SAMPLE_ROWS
from posir_cli.readers.typed.arrays import ArrowColumn
from posir_cli.readers.typed.body import SECONDS_PER_DAY, Contents

# A wide table is sampled in fewer rows, but in enough to see whether a column counts them.
_SAMPLE_CELLS, _LEAST_ROWS = 20_000, 24

_DAYS_PER_MONTH = 30  # As DuckDB and PostgreSQL count an interval's months.


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except PosirError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise DataError(f"{name} is damaged or cut short. Save it again.") from error


def _load(file: Any, index: int, skip: int, name: str, kind: str | None) -> Any:
    with _reading(name):
        array = file.reader.read_column(index).slice(skip)
        return _decoded(array, kind, f"{name}, column {index + 1}")


def _frequency(field: Any, described: dict[str, Any]) -> str | None:
    """Return the frequency of a `field` of periods, or None. pandas has `described` the field."""
    tags = field.metadata or {}
    if tags.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(tags[b"ARROW:extension:metadata"])["freq"])
    if getattr(field.type, "extension_name", None) == "pandas.period":  # Once pandas knows it.
        return str(field.type.freq)
    period = re.fullmatch(r"period\[(.+)\]", str(described.get("numpy_type")))
    return period[1] if period and pa.types.is_integer(field.type) else None


def _named_ranges(index: list[Any], rows: int) -> Iterator[tuple[str, range]]:
    """Yield a named RangeIndex, which pandas keeps as a start, a stop and a step alone."""
    for level in index:
        if isinstance(level, dict) and level["kind"] == "range" and level["name"] is not None:
            steps = range(level["start"], level["stop"], level["step"])
            if len(steps) == rows:  # Other programs copy the metadata when they drop rows.
                yield str(level["name"]), steps


def _range_array(steps: range) -> Any:
    return pa.array(np.arange(steps.start, steps.stop, steps.step))


def read_contents(source: Source, overrides: Overrides) -> Contents:
    """Return the columns of `source`, and the index of a pandas data frame after them.

    Only their heads are read as yet.
    """
    skip = overrides.skip
    with _reading(source.name):
        stream = pa.OSFile(source.path) if source.path else pa.BufferReader(source.stream.read())
        file = parquet.ParquetFile(stream)
        schema, rows = file.schema_arrow, file.metadata.num_rows
        check_size(source.name, rows)
        if rows <= skip or not schema.names:
            return Contents([], None, [])
        size = min(SAMPLE_ROWS, max(_LEAST_ROWS, _SAMPLE_CELLS // len(schema)))
        head = next(file.iter_batches(size))
        frame = schema.pandas_metadata or {}
        index = frame.get("index_columns", [])
        described = {one.get("field_name"): one for one in frame.get("columns", [])}

        names, columns, kinds = [], [], _logical_types(file.schema)
        for i, field in enumerate(schema):
            kind = kinds.get(field.name)
            load = partial(_load, file, i, skip, source.name, kind)
            first = load().slice(0, size) if skip else _decoded(head.column(i), kind)
            frequency = _frequency(field, described.get(field.name, {}))
            columns.append(ArrowColumn(first, load, frequency))
            names.append(" ".join(field.name.split()))
        of_index = [i for i, name in enumerate(schema.names) if name in index]
        for name, steps in _named_ranges(index, rows):
            if name not in names:
                first = _range_array(steps[skip:][: size if skip else len(head)])
                of_index.append(len(columns))
                columns.append(ArrowColumn(first, partial(_range_array, steps[skip:])))
                names.append(" ".join(name.split()))
    return Contents(columns, names, range(skip + 1, rows + 1), index=of_index)


def _logical_types(schema: Any) -> dict[str, str]:
    """Return "INTERVAL" or "UUID" for the columns of a Parquet `schema` that are such, by name."""
    columns = map(schema.column, range(len(schema)))
    return {
        column.path: kind
        for column in columns
        for kind in ("INTERVAL", "UUID")
        if kind in (column.converted_type, column.logical_type.type)
    }


def _decoded(array: Any, kind: str | None, place: str | None = None) -> Any:
    """Return `array`, of a `kind` of `_logical_types`, as durations or as text. Others stay.

    With the `place` of the column, a note says what was assumed.
    """
    if kind is None:
        return array
    cells = array.to_pylist()
    if kind == "UUID":  # Newer versions of Arrow know the type.
        known = (uuid.UUID(bytes=cell) if isinstance(cell, bytes) else cell for cell in cells)
        return pa.array([cell and str(cell) for cell in known], pa.string())
    # Three little-endian integers. Months or days past 2³¹ can only be negative ones.
    packed = b"".join(cell or bytes(array.type.byte_width) for cell in cells)
    months, days, milliseconds = np.frombuffer(packed, "<u4").reshape(-1, 3).T
    months, days = (part.astype(np.int32).astype(np.int64) for part in (months, days))
    if place and months.any():
        progress.note(f"{place}: a month counts as {_DAYS_PER_MONTH} days.")
    total = (months * _DAYS_PER_MONTH + days) * SECONDS_PER_DAY * 1000 + milliseconds
    return pa.array(total, pa.duration("ms"), mask=np.array([cell is None for cell in cells]))
