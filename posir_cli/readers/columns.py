"""Which column is which: by the user's word, or by name and content."""

import itertools
import re
from collections.abc import Sequence

from posir_cli import progress
from posir_cli.errors import DataError, UsageError
from posir_cli.readers.formats import CHROMOSOME, END, START
from posir_cli.readers.layout import Layout
from posir_cli.readers.text.numbers import are_simple, to_number
from posir_cli.readers.text.units import without_known_unit

POSITION = (
    r"((chr|chrom|genomic|physical|phys|bin|probe|window|hg\d\d)[_ .]?)?"
    r"(pos|position|start|end|stop|coord|coordinate)([_ .]?\(?(bp|kb|mb|pos|position)\)?)?"
    r"|maploc|mapinfo"
)
_NEVER_VALUES = re.compile(
    rf"|unnamed: \d+|index|idx|id|row|rownames|#|{CHROMOSOME}|{START}|{END}|{POSITION}"
    r"|__index_level_\d+__|date|datetime|timestamp|time|year|true_mean|.*[_ ]id|time ?[(\[_].*"
)
_RARELY_VALUES = re.compile(r"x|t|i|n|no\.?|nr\.?|day|month|week|hour|step|frame|bin|bp|group")
_EVEN = 1.001  # Steps that differ by less are those of a clock, rounded.
_LONG_RISE = 8  # Noise rises so many times running in one file of 360,000.


def describe(layout: Layout, columns: Sequence[int]) -> str:
    titles = [layout.title(column).removeprefix("column ") for column in columns]
    return ", ".join(titles[:12]) + (f" and {len(titles) - 12:,} more" if len(titles) > 12 else "")


def find(layout: Layout, wanted: str, flag: str) -> int:
    """By exact name, then by name in any letter case, then by number from 1."""
    names, wanted = layout.names or [], " ".join(wanted.split())
    for fold in (str, str.casefold):
        matches = [i for i, name in enumerate(names) if fold(name) == fold(wanted)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            numbers = " and ".join(str(i + 1) for i in matches)
            raise UsageError(f'Columns {numbers} are all named "{wanted}". Give {flag} a number.')
    if wanted.isdecimal() and 1 <= int(wanted) <= len(layout.kinds):
        return int(wanted) - 1
    raise UsageError(
        f'{layout.source} has no column "{wanted}". Give {flag} one of: '
        f"{describe(layout, range(len(layout.kinds)))}."
    )


def _numbers(layout: Layout, column: int) -> list[float]:
    if layout.usual_mark != "," and are_simple(layout.sample[column]):
        return list(map(float, layout.sample[column]))
    read = (
        to_number(without_known_unit(cell), layout.usual_mark or ".")
        for cell in layout.sample[column]
    )
    return [number for number in read if number is not None and number == number]


def _counts_rows(layout: Layout, column: int) -> bool:
    """Whether a column rises as an index or a clock does: in even steps, or as the first."""
    numbers = _numbers(layout, column)
    steps = [after - before for before, after in itertools.pairwise(numbers)]
    if len(steps) < 2 or min(steps) <= 0:
        return False
    return max(steps) < _EVEN * min(steps) or (column == 0 and len(steps) >= _LONG_RISE)


def plausible_values(layout: Layout, taken: set[int]) -> list[int]:
    """The numeric columns that are no index, date or position; failing those, the next best."""

    def doubt(column: int) -> int:
        name = layout.names[column].lower() if layout.names else "unnamed"
        if _NEVER_VALUES.fullmatch(name) and (name or column == 0):
            return 3
        return 2 if _counts_rows(layout, column) else int(bool(_RARELY_VALUES.fullmatch(name)))

    free = [i for i in range(len(layout.kinds)) if i not in taken]
    doubts = {i: doubt(i) for i in free if layout.kinds[i] == "number"}
    least = min(doubts.values(), default=3)
    if least == 3 and len(layout.kinds) > 1:  # Perhaps the values start with a long gap.
        return [i for i in free if layout.kinds[i] == "blank" and doubt(i) == 0]
    return [i for i in doubts if doubts[i] == least] or free[:1]


def all_values(layout: Layout, taken: set[int]) -> list[int]:
    """Beside a chromosome, whole numbers that nearly always rise are positions under any name."""
    chosen = plausible_values(layout, taken)
    if layout.named(CHROMOSOME) is not None:
        chosen = [i for i in chosen if not rises_as_positions(layout, i)] or chosen
    if not chosen:
        raise no_values(layout)
    numeric = {i for i, kind in enumerate(layout.kinds) if kind == "number"}
    if left := sorted(numeric - set(chosen) - taken):
        progress.note(f"Left out as an index or position: {describe(layout, left)}.")
    return chosen


def rises_as_positions(layout: Layout, column: int) -> bool:
    if not all(cell.isdecimal() for cell in layout.sample[column]):
        return False
    numbers = _numbers(layout, column)
    falls = sum(after <= before for before, after in itertools.pairwise(numbers))
    return len(numbers) > _LONG_RISE and falls * _LONG_RISE < len(numbers)


def only_value(layout: Layout, taken: set[int]) -> int:
    candidates = plausible_values(layout, taken)
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise no_values(layout)
    if len(layout.sample[0]) == 1:
        raise DataError(f"{layout.source} has a single row. Put one value on each line.")
    raise UsageError(
        f"{layout.source} has several columns of values: {describe(layout, candidates)}. "
        "Choose with --column, or give --all-columns (or --grid, for a matrix)."
    )


def no_values(layout: Layout) -> DataError:
    everything = describe(layout, range(len(layout.kinds)))
    return DataError(
        f"{layout.source} has no column that looks like a signal, among: {everything}. "
        "Name one with --column, or check --sep and --skip."
    )
