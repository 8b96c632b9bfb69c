"""A table with a row per sample, whose header gives the positions."""

from collections import Counter
from dataclasses import replace

import numpy as np

from posir_cli import progress
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.errors import DataError
from posir_cli.readers.columns import list_titles
from posir_cli.readers.formats import NO_FORMAT
from posir_cli.readers.layout import Layout, Overrides
from posir_cli.readers.signals import stem_of
from posir_cli.readers.source import opened
from posir_cli.readers.tables import open_table
from posir_cli.readers.text.labels import GroupColumn
from posir_cli.readers.text.numbers import to_number


def _number(layout: Layout, cell: str) -> float | None:
    number = to_number(cell, layout.decimal_mark or ".")
    number = to_number(cell, ".") if number is None else number
    return None if number is None or np.isnan(number) else number


def _has_names(layout: Layout) -> bool:
    """Return whether the first column names the samples: by text, or by numbers under a word."""
    if layout.kinds[0] != "number":
        return layout.kinds[0] != "blank"
    is_headed = layout.names is not None and _number(layout, layout.name(0)) is None
    return is_headed and all(cell.strip().isdecimal() for cell in layout.sample[0])


def _value_columns(layout: Layout, first: int) -> list[int]:
    """Return the columns of values from `first` on, and note those that describe the samples."""
    rest = [i for i in range(first, layout.width) if layout.kinds[i] != "blank" or layout.name(i)]
    chosen = [i for i in rest if _number(layout, layout.name(i)) is not None]
    if 2 * len(chosen) <= len(rest):  # The positions are no numbers.
        chosen = [i for i in rest if layout.kinds[i] in ("number", "blank")]
    if not chosen:
        raise DataError(f"{layout.source} has no columns of numbers. Check --sep and --skip.")
    if others := sorted(set(rest) - set(chosen)):
        progress.note(f"Left out, as no position: {list_titles(layout, others)}.")
    return chosen


def _positions(layout: Layout, columns: list[int], is_sure: bool) -> Positions | None:
    """Return the header's positions. Unless it `is_sure` to be one, they must be in order."""
    if layout.names is None:
        return None
    names = [layout.name(i) for i in columns]
    numbers = [_number(layout, name) for name in names]
    if None in numbers:
        return Positions.of(np.array(names, dtype=object))
    starts = np.array(numbers, float)
    if not (is_sure or (np.diff(starts) >= 0).all() or (np.diff(starts) <= 0).all()):
        raise DataError(
            f"The first row of {layout.source} should give the positions, and is out of order. "
            "If it is a sample, add --no-header. If not, add --header --sort."
        )
    return Positions(starts)


def read_transposed(path: str, overrides: Overrides) -> Dataset:
    """Return the samples in the rows of the table at `path`.

    Its first column names them. If that holds values, they are named by their rows, from 1.
    """
    plain = replace(
        overrides, header=overrides.header is not False, format=overrides.format or NO_FORMAT
    )
    with opened(path) as source:
        table = open_table(source, plain)
        layout, labels = table.layout, GroupColumn(required=False)
        has_names = _has_names(layout)
        columns = _value_columns(layout, int(has_names))
        positions = _positions(layout, columns, bool(overrides.header))
        readers = [(i, table.numbers(i, measured=True)) for i in columns]
        table.read([*readers, (0, labels)] if has_names else readers)
    values = np.column_stack([reader.finish() for _, reader in readers])
    names = labels.cells() if has_names else [str(row + 1) for row in range(len(values))]
    names = [" ".join(name.split()) for name in names]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise DataError(
            f'{layout.source} has {count:,} rows named "{name}". With --transpose, the first '
            "column gives each sample a name of its own."
        )
    samples = dict(zip(names, values, strict=True))
    return Dataset(samples, stem_of(path), positions=positions, container=layout.container)
