"""Which columns of a table are samples. In doubt a column is one, and all others are noted."""

import math

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.core.cells.numbers import to_number
from posir_cli.core.cells.units import without_known_unit
from posir_cli.methods.replicates import indices
from posir_cli.readers.columns.values import (
    counts_rows,
    is_named_counter,
    list_titles,
    rises_as_positions,
)
from posir_cli.readers.formats import FORMATS, METHYLATION, value_columns
from posir_cli.readers.layout import Layout


def _first_numbers(layout: Layout, column: int) -> Floats:
    """Return the sampled cells of `column`, with NaN where one is no number."""
    mark = layout.decimal_mark or "."
    read = (to_number(without_known_unit(cell), mark) for cell in layout.sample[column])
    return np.array([math.nan if number is None else number for number in read])


def _is_index(layout: Layout, column: int, head: dict[int, Floats]) -> bool:
    """Return whether `column` counts or places the rows. `head` has each column's first numbers."""
    name, numbers = layout.name(column).lower(), head[column][~np.isnan(head[column])]
    if numbers.size < indices.LEAST_TO_JUDGE:
        return False
    if counts_rows(numbers.tolist()) or is_named_counter(name, numbers.tolist()):
        return True
    rises = rises_as_positions(layout, column)
    return indices.is_index(name if layout.names else None, column, head, rises)


def sample_columns(layout: Layout, taken: set[int]) -> list[int]:
    """Return the columns of `layout` that hold samples. Those `taken` have another role."""
    if layout.format in ("ichorcna", "cnvkit", "freec", *METHYLATION):  # They name their values.
        return value_columns(layout, FORMATS[layout.format])
    free = [
        i
        for i, kind in enumerate(layout.kinds)
        if i not in taken
        and (kind == "number" or (kind == "blank" and layout.name(i)))
        and not indices.is_never_a_sample(layout.name(i))
    ]
    head = {i: _first_numbers(layout, i) for i in free}
    return [i for i in free if not _is_index(layout, i, head)]


def index_columns(layout: Layout, used: set[str]) -> list[str]:
    """Return the names, but for those `used`, of the numbers that could place a sample's rows."""
    names = (layout.name(i) for i, kind in enumerate(layout.kinds) if kind == "number")
    return [
        name
        for name in names
        if name
        and name not in used
        and (indices.is_never_a_sample(name) or indices.may_be_an_index(name) or name == "frame")
    ]


def note_other_columns(layout: Layout, used: set[int]) -> None:
    """Note the columns of `layout` that are not `used`, unless they have no name and no cell."""
    others = [i for i in range(layout.width) if i not in used]
    if others := [i for i in others if layout.kinds[i] != "blank" or layout.name(i)]:
        progress.note(f"Left out as an index, a position or text: {list_titles(layout, others)}.")
