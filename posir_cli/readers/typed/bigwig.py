"""A bigWig file."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

from posir_cli.errors import DataError, UsageError
from posir_cli.readers.source import Source


def bigwig_rows(source: Source) -> Iterator[Sequence[Any]]:
    """Yield a header, then the chromosome, start, end and value of each interval in `source`."""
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
