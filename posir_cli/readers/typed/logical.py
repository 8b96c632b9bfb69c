"""Parquet's INTERVAL and UUID, which Arrow hands over as bare bytes."""

import uuid
from typing import Any

import numpy as np
import pyarrow as pa

from posir_cli import progress
from posir_cli.readers.typed.column import SECONDS_PER_DAY

_DAYS_PER_MONTH = 30  # As DuckDB and PostgreSQL count an interval's months.


def logical_types(schema: Any) -> dict[str, str]:
    """Return "INTERVAL" or "UUID" for the columns of a Parquet `schema` that are such, by name."""
    columns = map(schema.column, range(len(schema)))
    return {
        column.path: kind
        for column in columns
        for kind in ("INTERVAL", "UUID")
        if kind in (column.converted_type, column.logical_type.type)
    }


def decoded(array: Any, kind: str | None, place: str | None = None) -> Any:
    """Return `array`, of a `kind` of `logical_types`, as durations or as text. Others stay.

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
