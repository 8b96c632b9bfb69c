"""Which columns of a table are samples. In doubt a column is one, and all others are noted."""

import math
import re

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.readers.cells.numbers import to_number
from posir_cli.readers.cells.units import without_known_unit
from posir_cli.readers.columns.counters import counts_rows, is_named_counter
from posir_cli.readers.columns.values import AXIS, POSITION, list_titles, rises_as_positions
from posir_cli.readers.formats import CHROMOSOME, END, FORMATS, METHYLATION, START, value_columns
from posir_cli.readers.layout import Layout

_NEVER_A_SAMPLE = re.compile(
    rf"({CHROMOSOME})s?|{START}|{END}|{POSITION}|{AXIS}|index|idx|id|row|rownames|#"
    r"|__index_level_\d+__|date|datetime|timestamp|year|true_mean"
)
# A sample could have one of these names too, so the numbers decide.
_PERHAPS_AN_INDEX = re.compile(
    r"|unnamed: \d+|x|t|i|n|s|ms|nm|hz|(sec|second|minute|hour|day|week|month|year)s?"
    r"|bin|bp|group|depth|distance|percent|phase|cycle|.*[_ ]id"
)
_LEAST_TO_JUDGE = 3  # Numbers that can show an order.


def _first_numbers(layout: Layout, column: int) -> Floats:
    """Return the sampled cells of `column`, with NaN where one is no number."""
    mark = layout.decimal_mark or "."
    read = (to_number(without_known_unit(cell), mark) for cell in layout.sample[column])
    return np.array([math.nan if number is None else number for number in read])


def _lies_among(numbers: Floats, others: Floats) -> bool:
    """Return whether most `numbers` lie within one range of the `others`, a row per column."""
    if not others.size:
        return False
    low, high = np.fmin.reduce(others), np.fmax.reduce(others)
    outside = (numbers < low - (high - low)) | (numbers > high + (high - low))
    return bool(2 * outside.sum() < np.count_nonzero(~np.isnan(numbers)))


def _is_index(layout: Layout, column: int, head: dict[int, Floats]) -> bool:
    """Return whether `column` counts or places the rows. `head` has each column's first numbers."""
    name, numbers = layout.name(column).lower(), head[column][~np.isnan(head[column])]
    if numbers.size < _LEAST_TO_JUDGE:
        return False
    if counts_rows(numbers.tolist()) or is_named_counter(name, numbers.tolist()):
        return True
    steps, is_first = np.diff(numbers), column == min(head)
    is_ordered = bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))
    has_index_name = bool(layout.names and _PERHAPS_AN_INDEX.fullmatch(name))
    is_even = steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)  # But for rounding.
    if (is_even and (is_first or has_index_name)) or (is_first and has_index_name and is_ordered):
        return True
    if has_index_name:
        is_suspect = is_ordered or not (numbers % 1).any()
    else:
        is_suspect = is_first and (is_ordered or rises_as_positions(layout, column))
    if not is_suspect:
        return False
    # Growth curves rise too, but they do so together.
    return not _lies_among(head[column], np.array([head[i] for i in head if i != column]))


def sample_columns(layout: Layout, taken: set[int]) -> list[int]:
    """Return the columns of `layout` that hold samples. Those `taken` have another role."""
    if layout.format in ("ichorcna", "cnvkit", "freec", *METHYLATION):  # They name their values.
        return value_columns(layout, FORMATS[layout.format])
    free = [
        i
        for i, kind in enumerate(layout.kinds)
        if i not in taken
        and (kind == "number" or (kind == "blank" and layout.name(i)))
        and not _NEVER_A_SAMPLE.fullmatch(layout.name(i).lower())
    ]
    head = {i: _first_numbers(layout, i) for i in free}
    return [i for i in free if not _is_index(layout, i, head)]


def note_other_columns(layout: Layout, used: set[int]) -> None:
    """Note the columns of `layout` that are not `used`, unless they have no name and no cell."""
    others = [i for i in range(layout.width) if i not in used]
    if others := [i for i in others if layout.kinds[i] != "blank" or layout.name(i)]:
        progress.note(f"Left out as an index, a position or text: {list_titles(layout, others)}.")
