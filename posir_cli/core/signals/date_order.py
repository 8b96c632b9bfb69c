"""The order of day, month and year in dates such as 01/02/2024, which only their column settles.

docs/input.md states the rule, under "Dates".
"""

import datetime
import functools
import re
from collections.abc import Callable, Sequence

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.errors import DataError

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day first", "month first", "year first"
MONTH_AND_YEAR, MONTH_AND_DAY = "as month and year", "as month and day"
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_THREE_NUMBERS = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d\d|\d{4}),?")
_MONTH_AND_NUMBER = re.compile(rf"({'|'.join(MONTHS)})-(\d\d)", re.IGNORECASE)  # Excel's Jan-24.
_FIRST_SHORT_YEAR = 1969  # As in POSIX, 69 is 1969 and 68 is 2068.
_LEAP_YEAR = 2000  # For dates with no year, so that 29 February is one.
# Read the wrong way, monthly, quarterly and half-yearly dates are 350, 120 and 60 times as uneven.
# This leaves room for some missing months.
_CLEARLY_MORE_UNEVEN = 10


def possible_orders(cells: Sequence[str]) -> tuple[str, ...]:
    """Return the orders in which `cells` might be read. If their spelling is clear, any will do."""
    words = {cell.partition(" ")[0] for cell in cells}
    if numeric := list(filter(None, map(_THREE_NUMBERS.fullmatch, words))):
        has_short_years = all(len(parts[4]) == 2 for parts in numeric)
        return (DAY_FIRST, MONTH_FIRST, YEAR_FIRST) if has_short_years else (DAY_FIRST, MONTH_FIRST)
    if any(map(_MONTH_AND_NUMBER.fullmatch, words)):
        return MONTH_AND_YEAR, MONTH_AND_DAY
    return (DAY_FIRST,)


def respelled(cells: Sequence[str], order: str) -> list[str]:
    """Return `cells` with each unclear date in ISO form, or as "" if it is none in that `order`.

    >>> respelled(["01/02/2024 12:30", "01/13/2024", "3 May 2024"], DAY_FIRST)
    ['2024-02-01 12:30', '', '3 May 2024']
    """
    in_iso = functools.cache(functools.partial(_in_iso, order=order))
    split = (cell.partition(" ") for cell in cells)
    return [iso + gap + time if (iso := in_iso(date)) else "" for date, gap, time in split]


def _in_iso(word: str, order: str) -> str:
    if parts := _THREE_NUMBERS.fullmatch(word):
        first, second, third = int(parts[1]), int(parts[3]), int(parts[4])
        day, month, year = {
            MONTH_FIRST: (second, first, third),
            YEAR_FIRST: (third, second, first),
        }.get(order, (first, second, third))
    elif parts := _MONTH_AND_NUMBER.fullmatch(word):
        month, number = MONTHS.index(parts[1].lower()) + 1, int(parts[2])
        day, year = (number, _LEAP_YEAR) if order == MONTH_AND_DAY else (1, number)
    else:
        return word
    if year < 100:
        year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
    try:
        return datetime.date(year, month, day).isoformat()
    except ValueError:
        return ""


def settled(readings: dict[str, Floats], cells: Sequence[str], place: str) -> Floats:
    """Return the one of `readings` that the column supports, or raise a `DataError`.

    `readings` has, for each order, the days of the distinct `cells`, with NaN for those that are
    no date. `place` names the column in a message.
    """
    readings = _best(readings, lambda days: np.isnan(days).sum())
    first, *others = readings.values()
    if np.isnan(first).any() or all(np.array_equal(first, other) for other in others):
        return first
    row = int(np.any([other != first for other in others], axis=0).argmax())
    example = f'"{cells[row]:.40}"'

    reason, left = "that puts them in order", _best(readings, lambda days: not _in_order(days))
    if len(left) > 1:
        left.pop(YEAR_FIRST, None)  # Rare, and it would make any month's days a run of years.
        least = min(map(_unevenness, left.values()))
        reason = "that spaces them evenly"
        left = _best(left, lambda days: _unevenness(days) > _CLEARLY_MORE_UNEVEN * least)
    if len(left) > 1 and DAY_FIRST in left and "." in cells[row].partition(" ")[0]:
        reason, left = "they have dots", {DAY_FIRST: left[DAY_FIRST]}
    if len(left) > 1:
        dates = " or ".join(respelled([cells[row]], order)[0] for order in left)
        raise DataError(
            f"{place}: {example} may be {dates}, and the other dates do not settle it. "
            "Write the dates year first, as in 2024-01-31."
        )
    ((order, days),) = left.items()
    progress.note(
        f"{place}: the dates are read {order}, since {reason}: {example} is "
        f"{respelled([cells[row]], order)[0]}."
    )
    return days


def _best(readings: dict[str, Floats], fault: Callable[[Floats], float]) -> dict[str, Floats]:
    """Return those of `readings` that have the least `fault`."""
    faults = {order: fault(days) for order, days in readings.items()}
    return {order: readings[order] for order in readings if faults[order] == min(faults.values())}


def _in_order(days: Floats) -> bool:
    """Return whether the calendar days only rise, or only fall."""
    steps = np.diff(np.floor(days))
    return bool((steps >= 0).all() or (steps <= 0).all())


def _unevenness(days: Floats) -> float:
    """Return the longest step between the distinct calendar days, over the shortest."""
    steps = np.diff(np.unique(np.floor(days)))
    return float(steps.max() / steps.min()) if steps.size else 1.0
