"""A bigWig file: intervals of chromosomes, each with a 32-bit float."""

import io
import itertools

import numpy as np
import pyarrow as pa

from posir_cli.errors import DataError, UsageError
from posir_cli.readers.layout import Overrides
from posir_cli.readers.source import MAX_LINES, Source, check_size
from posir_cli.readers.text.detection import SAMPLE_ROWS
from posir_cli.readers.typed.arrays import ArrowColumn
from posir_cli.readers.typed.body import Contents

_INTERVAL = np.dtype([("start", np.uint32), ("end", np.uint32), ("value", np.float32)])


def read_contents(source: Source, overrides: Overrides) -> Contents:
    """Return the chromosome, start, end and value of each interval in `source`."""
    try:
        import pybigtools
    except ImportError:
        raise UsageError(
            "bigWig needs pybigtools. Install posir with its bigwig extra: pip install '.[bigwig]'."
        ) from None
    parts, rows = {}, 0
    try:
        file = pybigtools.open(io.BytesIO(source.stream.read()))
        for chromosome in file.chroms():  # The header does not count the intervals.
            records = itertools.islice(file.records(chromosome), MAX_LINES + 1 - rows)
            parts[chromosome] = np.fromiter(records, _INTERVAL)
            rows += parts[chromosome].size
            if rows > MAX_LINES:
                break
    except (pybigtools.BBIReadError, OSError, ValueError) as error:
        raise DataError(f"{source.name} is damaged or cut short. Fetch it again.") from error
    check_size(source.name, rows)
    if not rows:
        return Contents([], None, [])
    places = np.repeat(np.arange(len(parts), dtype=np.int32), [one.size for one in parts.values()])
    arrays = {"chrom": pa.DictionaryArray.from_arrays(places, list(parts))}
    for name in ("start", "end", "value"):
        arrays[name] = pa.array(np.concatenate([part[name] for part in parts.values()]))
    columns = [ArrowColumn(array[:SAMPLE_ROWS], array.slice) for array in arrays.values()]
    return Contents(columns, list(arrays), range(1, rows + 1), "bedgraph")
