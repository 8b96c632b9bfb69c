"""Rows of typed cells as lines of CSV."""

import csv
import io
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

from posir_cli.readers.source import Blocks

BLOCK_ROWS = 100_000


def csv_blocks(rows: Iterable[Sequence[Any]]) -> Blocks:
    """Yield `rows` as blocks of CSV, a line a row, so that messages give the row's number."""
    rows = iter(rows)
    for first in itertools.count(1, BLOCK_ROWS):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(itertools.islice(rows, BLOCK_ROWS))
        if not text.tell():
            return
        yield first, text.getvalue()
