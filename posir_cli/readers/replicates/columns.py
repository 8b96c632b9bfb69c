"""Which columns hold samples, in a file and in a data frame alike.

In doubt a column is one, and all others are named.
"""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.errors import UsageError
from posir_cli.readers.cells.numbers import to_number, without_known_unit
from posir_cli.readers.columns.values import (
    counts_rows,
    is_named_counter,
    list_titles,
    rises_as_positions,
)
from posir_cli.readers.formats import FORMATS, METHYLATION, value_columns
from posir_cli.readers.layout import Layout
from posir_cli.readers.replicates.sheet import SampleSheet
from posir_cli.readers.signals import sample_names

_LEAST_TO_JUDGE = 3  # Numbers that can show an order.
_AN_INDEX = re.compile(
    r"(#?(chr|chrom|chromosome|seqnames?|contig))s?|(chrom|loc[._])?start|(chrom|loc[._])?end"
    r"|stop|((chr|chrom|genomic|physical|phys|bin|probe|window|hg\d\d)[_ .]?)?(pos|position"
    r"|start|end|stop|coord|coordinate)([_ .]?\(?(bp|kb|mb|pos|position)\)?)?|maploc|mapinfo"
    r"|(time|timepoint|age|node|wavelength|wavenumber|freq|frequency)( ?[(\[].*|[_. ]([mµu]?s"
    r"|sec|min|h|days?|weeks?|months?|years?|nm|hz|pct|id))?|index|idx|id|row|rownames|#"
    r"|__index_level_\d+__|date|datetime|timestamp|year|true_mean"
)
_OF_A_RANGE = ("width", "strand")  # Bioconductor writes them beside a range's start and end.
# A sample could have one of these names too, so the numbers decide.
_PERHAPS_AN_INDEX = re.compile(
    r"|unnamed: \d+|x|t|i|n|s|ms|nm|hz|(sec|second|minute|hour|day|week|month|year)s?"
    r"|bin|bp|group|depth|distance|percent|phase|cycle|.*[_ ]id"
)


def _lies_among(numbers: Floats, others: Floats) -> bool:
    """Return whether most `numbers` lie within one range of the `others`, a row per column."""
    if not others.size:
        return False
    low, high = np.fmin.reduce(others), np.fmax.reduce(others)
    outside = (numbers < low - (high - low)) | (numbers > high + (high - low))
    return bool(2 * outside.sum() < np.count_nonzero(~np.isnan(numbers)))


def _is_index(name: str | None, column: int, head: dict[int, Floats], rises: bool) -> bool:
    """Return whether the numbers of `column` count or place the rows. See `samples_among`."""
    numbers, is_first = head[column][~np.isnan(head[column])], column == next(iter(head))
    if numbers.size < _LEAST_TO_JUDGE:
        return False
    if counts_rows(numbers.tolist()) or is_named_counter(name or "", numbers.tolist()):
        return True
    has_index_name = name is not None and bool(_PERHAPS_AN_INDEX.fullmatch(name))
    if not (is_first or has_index_name):
        return False
    steps = np.diff(numbers)
    is_ordered = bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))
    is_even = steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)  # But for rounding.
    if is_even or (is_first and has_index_name and is_ordered):
        return True
    if not (is_ordered or (not (numbers % 1).any() if has_index_name else rises)):
        return False
    # Growth curves rise too, but they do so together.
    return not _lies_among(head[column], np.array([head[i] for i in head if i != column]))


def samples_among(
    head: dict[int, Floats], names: Sequence[str] | None, rises: Callable[[int], bool] | None = None
) -> list[int]:
    """Return the columns that hold samples, of those whose first numbers are in `head`.

    `names` are those of all columns, or None with no header. `rises` says whether a column rises
    as positions on chromosomes do.
    """
    lower = {i: names[i].lower() if names else None for i in head}
    head = {
        i: numbers
        for i, numbers in head.items()
        if lower[i] not in _OF_A_RANGE and not _AN_INDEX.fullmatch(lower[i] or "")
    }
    return [i for i in head if not _is_index(lower[i], i, head, bool(rises and rises(i)))]


def _first_numbers(layout: Layout, column: int) -> Floats:
    """Return the sampled cells of `column`, with NaN where one is no number."""
    mark = layout.decimal_mark or "."
    read = (to_number(without_known_unit(cell), mark) for cell in layout.sample[column])
    return np.array([math.nan if number is None else number for number in read])


def sample_columns(layout: Layout, taken: set[int]) -> list[int]:
    """Return the columns of `layout` that hold samples. Those `taken` have another role."""
    if layout.format in ("ichorcna", "cnvkit", "freec", *METHYLATION):  # They name their values.
        return value_columns(layout, FORMATS[layout.format])
    head = {
        i: _first_numbers(layout, i)
        for i, kind in enumerate(layout.kinds)
        if i not in taken and (kind == "number" or (kind == "blank" and layout.name(i)))
    }
    names = [layout.name(i) for i in range(layout.width)] if layout.names else None
    return samples_among(head, names, partial(rises_as_positions, layout))


def index_columns(layout: Layout, used: set[str]) -> list[str]:
    """Return the names, but for those `used`, of the numbers that could place a sample's rows."""
    names = (layout.name(i) for i, kind in enumerate(layout.kinds) if kind == "number")
    return [
        name
        for name in names
        if name
        and name not in used
        and (
            _AN_INDEX.fullmatch(name.lower())
            or _PERHAPS_AN_INDEX.fullmatch(name.lower())
            or name == "frame"
        )
    ]


def note_other_columns(layout: Layout, used: set[int]) -> None:
    """Note the columns of `layout` that are not `used`, unless they have no name and no cell."""
    others = [i for i in range(layout.width) if i not in used]
    if others := [i for i in others if layout.kinds[i] != "blank" or layout.name(i)]:
        progress.note(f"Left out as an index, a position or text: {list_titles(layout, others)}.")


def named_samples(
    layout: Layout, taken: set[int], sheet: SampleSheet | None
) -> tuple[list[int], list[str]]:
    """Return the columns of samples, and the names by which `sheet` would know them.

    Those `taken` have another role. A column that the sheet lists is a sample, however it looks.
    """
    columns = sample_columns(layout, taken)
    if sheet:
        listed = {entry.sample for entry in sheet.entries}
        named = {i for i in range(layout.width) if layout.name(i) in listed}
        if shared := named & taken:
            raise UsageError(f"The sheet and another option share {layout.title(min(shared))}.")
        columns = sorted({*columns, *named})
    note_other_columns(layout, {*columns, *taken})
    distinct = sample_names(layout, columns)
    if layout.format == "ichorcna":
        return columns, distinct
    return columns, [layout.name(i) or own for i, own in zip(columns, distinct, strict=True)]
