"""Find the columns that the user named, and tell those that measure from those that count rows."""

import itertools
import math
import re
from collections.abc import Sequence
from enum import IntEnum

from posir_cli import progress
from posir_cli.core.signals.genome import CHROMOSOME, END, START
from posir_cli.errors import DataError, UsageError
from posir_cli.readers.cells.numbers import are_plain_numbers, to_number, without_known_unit
from posir_cli.readers.layout import Layout

# Patterns for the names of columns, matched whole and in lower case.
POSITION = (
    r"((chr|chrom|genomic|physical|phys|bin|probe|window|hg\d\d)[_ .]?)?"
    r"(pos|position|start|end|stop|coord|coordinate)([_ .]?\(?(bp|kb|mb|pos|position)\)?)?"
    r"|maploc|mapinfo"
)
# What curves run along, perhaps with a unit.
AXIS = (
    r"(time|timepoint|age|node|wavelength|wavenumber|freq|frequency)"
    r"( ?[(\[].*|[_. ]([mµu]?s|sec|min|h|days?|weeks?|months?|years?|nm|hz|pct|id))?"
)
_NEVER_VALUES = re.compile(
    rf"|unnamed: \d+|index|idx|id|row|rownames|#|{CHROMOSOME}|{START}|{END}|{POSITION}"
    r"|__index_level_\d+__|date|datetime|timestamp|year|true_mean|.*[_ ]id"
)
_TIME = re.compile(r"time|time ?[(\[_].*")  # A clock, or else how long something took.
_RARELY_VALUES = re.compile(r"x|t|i|n|no\.?|nr\.?|day|month|week|hour|step|frame|bin|bp|group")
# First differences within this ratio of each other are equal but for rounding.
_EVEN_SPACING = 1.001
_MOST_LISTED = 12  # Column names that keep a message to a line or two.

# Noise rises this many times running with probability 1/9!, or 1 in 360,000.
MIN_RISES = 8
_COUNTER = re.compile(
    r"(run|build|push|commit|rev|revision|iter|iteration|trial|rep|repeat|replicate|round|epoch"
    r"|attempt|seq|sequence|step|frame|i|no\.?|nr\.?)([_ .]?(no\.?|nr\.?|num|number|index|#))?"
)
# Of the differences of noise, half rise. A clock that restarts with each series seldom falls.
_LEAST_SHARE_EACH_WAY = 1 / 4


class _Rank(IntEnum):
    """How unlikely a column is to hold a signal. The lowest rank present is chosen."""

    LIKELY = 0
    UNUSUAL_NAME = 1
    DURATION = 2
    RISES_AS_INDEX = 3
    COUNTS_ROWS = 4
    NAMED_AS_INDEX = 5


def list_titles(layout: Layout, columns: Sequence[int]) -> str:
    titles = [layout.title(column).removeprefix("column ") for column in columns]
    listed, more = ", ".join(titles[:_MOST_LISTED]), len(titles) - _MOST_LISTED
    return f"{listed} and {more:,} more" if more > 0 else listed


def find(layout: Layout, wanted: str, flag: str) -> int:
    """Return the index of the column of `layout` that the user `wanted`.

    It is matched by exact name, then by name in any letter case, then by number from 1. `flag` is
    the option to name in the `UsageError` if no column matches, or several do.
    """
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
        f"{list_titles(layout, range(len(layout.kinds)))}."
    )


def _numbers(layout: Layout, column: int) -> list[float]:
    """Return the numbers in the sample of `column`, without missing values and words."""
    if layout.decimal_mark != "," and are_plain_numbers(layout.sample[column]):
        return list(map(float, layout.sample[column]))
    read = (
        to_number(without_known_unit(cell), layout.decimal_mark or ".")
        for cell in layout.sample[column]
    )
    return [number for number in read if number is not None and not math.isnan(number)]


def _rises_as_index(numbers: list[float], column: int) -> bool:
    """Return whether `numbers` rise evenly, or for longer than noise in the first `column`."""
    differences = [after - before for before, after in itertools.pairwise(numbers)]
    if len(differences) < 2 or min(differences) <= 0:
        return False
    is_even = max(differences) < _EVEN_SPACING * min(differences)
    return is_even or (column == 0 and len(differences) >= MIN_RISES)


def _rank(layout: Layout, column: int) -> _Rank:
    name = layout.names[column].lower() if layout.names else "unnamed"
    if _NEVER_VALUES.fullmatch(name) and (name or column == 0):
        return _Rank.NAMED_AS_INDEX
    numbers = _numbers(layout, column)
    if _TIME.fullmatch(name):
        is_duration = goes_both_ways(numbers) and not counts_rows(numbers)
        return _Rank.DURATION if is_duration else _Rank.NAMED_AS_INDEX
    if numbers and is_named_counter(name, numbers):
        return _Rank.NAMED_AS_INDEX
    if counts_rows(numbers):
        return _Rank.COUNTS_ROWS
    if _rises_as_index(numbers, column):
        return _Rank.RISES_AS_INDEX
    return _Rank.UNUSUAL_NAME if _RARELY_VALUES.fullmatch(name) else _Rank.LIKELY


def _plausible_values(layout: Layout, taken: set[int]) -> list[int]:
    """Return the numeric columns of the best rank, among those not `taken`."""
    free = [i for i in range(layout.width) if i not in taken]
    ranks = {i: _rank(layout, i) for i in free if layout.kinds[i] == "number"}
    best = min(ranks.values(), default=_Rank.NAMED_AS_INDEX)
    if best >= _Rank.COUNTS_ROWS and layout.width > 1:  # The values may start with a long gap.
        late = [i for i in free if layout.kinds[i] == "blank" and _rank(layout, i) == _Rank.LIKELY]
        if late or best == _Rank.NAMED_AS_INDEX:
            return late
    return [i for i in ranks if ranks[i] == best] or free[:1]


def places(layout: Layout, taken: set[int]) -> dict[str, int]:
    """Return the columns that their names show to be groups ("by") and a "position".

    `taken` are the columns that have another role. No position is returned if several could be.
    """
    free = [i for i in range(layout.width) if i not in taken]
    named = [
        i
        for i in free
        if layout.kinds[i] == "date"
        or (
            re.fullmatch(rf"{POSITION}|{AXIS}|year|day|x|t", layout.name(i), re.I)
            and layout.kinds[i] == "number"
            and _rank(layout, i) != _Rank.DURATION
        )
    ]
    if len(named) != 1 or not any(layout.kinds[i] == "number" for i in free if i != named[0]):
        return {}
    chromosome = layout.named(CHROMOSOME)
    return ({"by": chromosome} if chromosome in free else {}) | {"position": named[0]}


def all_values(layout: Layout, taken: set[int]) -> list[int]:
    """Return the columns of `layout` for --all-columns, and note the numeric ones left out.

    `taken` are the columns that have another role, such as groups or weights.
    """
    chosen = _plausible_values(layout, taken)
    if layout.named(CHROMOSOME) is not None:
        chosen = [i for i in chosen if not rises_as_positions(layout, i)] or chosen
    if not chosen:
        raise _no_values_error(layout)
    numeric = {i for i, kind in enumerate(layout.kinds) if kind == "number"}
    if left := sorted(numeric - set(chosen) - taken):
        progress.note(f"Left out as an index or position: {list_titles(layout, left)}.")
    return chosen


def rises_as_positions(layout: Layout, column: int) -> bool:
    """Return whether `column` has whole numbers that rise, except at a few new chromosomes."""
    if not all(cell.isdecimal() for cell in layout.sample[column]):
        return False
    numbers = _numbers(layout, column)
    falls = sum(after <= before for before, after in itertools.pairwise(numbers))
    return len(numbers) > MIN_RISES and falls * MIN_RISES < len(numbers)


def only_value(layout: Layout, taken: set[int]) -> int:
    """Return the one column of `layout` that looks like a signal, or raise an error.

    `taken` are the columns that have another role, such as groups or weights.
    """
    candidates = _plausible_values(layout, taken)
    if not candidates or layout.kinds == ["date"]:
        raise _no_values_error(layout)
    if len(candidates) == 1:
        return candidates[0]
    if len(layout.sample[0]) == 1:
        raise DataError(f"{layout.source} has a single row. Put one value on each line.")
    raise UsageError(
        f"{layout.source} has several columns of values: {list_titles(layout, candidates)}. "
        "Choose with --column, or give --all-columns (or --grid, for a matrix)."
    )


def _no_values_error(layout: Layout) -> DataError:
    everything = list_titles(layout, range(len(layout.kinds)))
    message = (
        f"{layout.source} has no column that looks like a signal, among: {everything}. "
        "Name one with --column, or check --sep and --skip."
    )
    if "date" in layout.kinds:
        flags = f"--position {layout.kinds.index('date') + 1} --every 1h --aggregate count"
        message += f" If each row is an event, count them, as with {flags}."
    return DataError(message)


def _moves(numbers: list[float]) -> list[float]:
    """Return the first differences of `numbers` that are not 0."""
    return [after - before for before, after in itertools.pairwise(numbers) if after != before]


def goes_both_ways(numbers: list[float]) -> bool:
    """Return whether `numbers` fall about as often as they rise, as a duration does."""
    moves = _moves(numbers)
    rises = sum(move > 0 for move in moves)
    return min(rises, len(moves) - rises) >= _LEAST_SHARE_EACH_WAY * len(moves)


def is_named_counter(name: str, numbers: list[float]) -> bool:
    """Return whether a column has a counter's `name`, in lower case, and whole `numbers` to match.

    A benchmark may be called build, too, but its times go up and down by any amount.
    """
    if not (_COUNTER.fullmatch(name) and all(map(float.is_integer, numbers))):
        return False
    return not goes_both_ways(numbers) or max(_moves(numbers), default=1) == 1


def counts_rows(numbers: list[float]) -> bool:
    """Return whether `numbers` count up or down by 1, perhaps repeating or restarting.

    In a long table, a counter runs 1, 2, 3, 1, 2, 3 or 1, 1, 2, 2, 3, 3. Counts of events also
    move by 1, but they fall as often as they rise, and follow no fixed cycle.
    """
    moves = _moves(numbers)
    if len(moves) < 2 or not all(map(float.is_integer, numbers)):
        return False
    for step in (1, -1):
        steps, restarts = moves.count(step), sum(move * step < 0 for move in moves)
        if steps == len(numbers) - 1:
            return True
        others = len(moves) - steps  # Restarts, and numbers that were skipped.
        if steps >= MIN_RISES * max(1, others):
            return True
        if steps >= MIN_RISES and others == restarts > 0:
            cycle = next(i for i, move in enumerate(moves, 1) if move != step)
            if cycle > 2 and moves[cycle:] == moves[:-cycle]:
                return True
    return False
