"""A Parquet file."""

import contextlib
import io
from typing import Any

from posir_cli.errors import DataError
from posir_cli.readers.source import Blocks, Source
from posir_cli.readers.typed.rows import BLOCK_ROWS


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


def parquet_blocks(source: Source) -> Blocks:
    """Yield the table in `source` as blocks of CSV, the first with a header."""
    import pyarrow as pa
    from pyarrow import csv as arrow_csv
    from pyarrow import parquet

    try:
        file, line = parquet.ParquetFile(pa.BufferReader(source.stream.read())), 1
        for batch in file.iter_batches(BLOCK_ROWS):
            text, table = (
                io.BytesIO(),
                pa.table(list(map(_parquet_text, batch.columns)), batch.schema.names),
            )
            arrow_csv.write_csv(table, text, arrow_csv.WriteOptions(include_header=line == 1))
            yield line, text.getvalue().decode()
            line += len(batch) + (line == 1)
    except pa.ArrowException as error:
        raise DataError(f"{source.name} is damaged or cut short. Save it again.") from error
