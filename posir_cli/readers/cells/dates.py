"""Tell dates from other text, and count them in days since 1970.

Dates come as a column of a file, as a column in Python, or singly as the user typed them. Only its
column settles the order of 01/02/2024: docs/input.md states the rule, under "Dates".
"""

import datetime
import functools
import itertools
import re
import warnings
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli import progress
from posir_cli.arrays import Bools, Floats
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups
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

_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*\.?"
# In order: 2024-01-31, 31/01/2024, 12:30, 31 Jan 2024 and 2024Q1, the dates with any time.
_DATE = re.compile(
    r"\d{4}[-/]\d\d?(?:[-/]\d\d?)?(?:[ T].*)?|\d{1,4}([-/.])\d\d?\1\d\d(?:\d\d)?(?:,? .*)?"
    rf"|\d\d?:\d\d(?!\d).*|(?:\w+,? )?(?:\d\d?\.?[- ])?{_MONTH}[- ,]+\d.*|\d{{4}}-?Q[1-4]",
    re.IGNORECASE,
)
# Spellings that count only among positions: 20240131T1200, 2024.1.31, 01/2024, 1Q24 and 31JAN2024.
_RARE_DATE = re.compile(
    r"(?:19|20)\d\d(?:[01]\d[0-3]\d(?:[T ].*)?|\.\d\d?\.\d\d?(?: .*)?)?|\d\d?[-/]\d{4}|[1-4]Q\d+"
    rf"|(?:[a-z]+,? )?[\d\W]*(?:st |nd |rd |th )?{_MONTH}(?:[\d\W].*)?",
    re.IGNORECASE,
)
_VERSION = re.compile(r"\d{1,3}\.\d+\.\d")  # No year has one digit, so 1.2.3 is a version.
_ISO = re.compile(r"\d{4}-\d\d(?:-\d\d(?:[ T].*)?)?")
LONGEST_DATE = 100  # Bytes.
# Formats for `pandas.to_datetime`, from strict to lenient. None is the format of the first cell.
_FORMATS = ("ISO8601", None, "mixed")
_OFFSET = re.compile(r"(?:\d:|T)\d\d.*?(?:([+-])(\d\d):?(\d\d)?|Z|UTC|GMT)$")
_MINUTES_PER_DAY = 1440
_DATES_COMPARED = 50  # Spread over a column, enough to show whether its day or month comes first.
# In days, 4 µs: two conversions of one time to days may differ by rounding.
_SAME_TIME = 5e-11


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


def _settled(readings: dict[str, Floats], cells: Sequence[str], place: str) -> Floats:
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


def is_date(cell: str) -> bool:
    """Return whether `cell` is spelled like a date or a time. It need not be a valid one."""
    return _DATE.fullmatch(cell.strip()) is not None


def are_mostly_dates(cells: list[str]) -> bool:
    """Return whether most of the distinct `cells` are spelled like dates.

    A version such as 1.2.10 could be a date, but not beside 1.2.9.
    """
    dated = sum(is_date(cell) or _RARE_DATE.fullmatch(cell) is not None for cell in cells)
    return 2 * dated > len(cells) and not any(map(_VERSION.fullmatch, cells))


def _since_1970(dates: NDArray[np.datetime64]) -> Floats:
    return (dates.astype("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "D")


def _plain_iso_days(text: NDArray[np.bytes_]) -> Floats | None:
    """Return the days of ISO dates, or None. This spares a small file the import of pandas."""
    if not re.match(rb"\d{4}-\d\d", text[0]):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # That a time zone is converted to UTC.
            dates = text.astype(str).astype("datetime64[us]")
    except ValueError:  # Also for text that is not ASCII.
        return None
    return _since_1970(dates)


def _parsed(cells: Sequence[str], order: str) -> Floats:
    """Return the days of `cells`, read in one `order`, or NaN for what is none."""
    import pandas as pd

    clear = pd.Series(respelled(cells, order), dtype=object)
    attempts = []
    for form in _FORMATS:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # That no format could be inferred.
            dates = pd.to_datetime(clear, format=form, utc=True, errors="coerce")
        attempts.append(_since_1970(dates.dt.tz_localize(None).to_numpy()))
        if np.isnan(attempts[-1]).sum() == (clear == "").sum():
            break
    return min(attempts, key=lambda days: np.isnan(days).sum())


def read_days(
    text: NDArray[np.bytes_], missing: Collection[str], place: str
) -> tuple[Floats, Bools]:
    """Return the dates in `text`, of UTF-8 bytes, as days since 1970, and which cells are no dates.

    Those are NaN, as are the cells that in lower case are among `missing`. Dates such as 01/02/2024
    are read as `_settled` decides, or refused. `place` names the column in a message.
    """
    if text.dtype == object:
        text = text.astype(f"S{LONGEST_DATE}")
    # A long table repeats each date for every series, most often on successive rows.
    is_new = np.append(True, text[1:] != text[:-1])
    if (days := _plain_iso_days(text[is_new])) is not None:
        return days[is_new.cumsum() - 1], np.zeros(text.size, bool)
    import pandas as pd

    codes, distinct = pd.factorize(text.astype(object))
    cells = [cell.decode(errors="replace") for cell in distinct]
    present = np.array([cell.lower() not in missing for cell in cells])
    cells = list(itertools.compress(cells, present))
    readings = {order: _parsed(cells, order) for order in possible_orders(cells)}
    days = np.full(present.size, np.nan)
    days[present] = _settled(readings, cells, place)
    return days[codes], (np.isnan(days) & present)[codes]


def days_of_series(series: Any) -> Floats:
    """Return the dates in a pandas `series` as days since 1970. A period lies where it starts.

    Text is read as a file's column is.
    """
    import pandas as pd

    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.start_time
    if series.dtype.kind == "M":
        return _since_1970(pd.to_datetime(series, utc=True).dt.tz_localize(None).to_numpy())
    cells = ["" if pd.isna(cell) else str(cell).strip() for cell in series]
    text = np.array([cell.encode() for cell in cells], dtype=object)
    days, unread = read_days(text, ("", "nat", "nan"), "The positions")
    if unread.any():
        raise DataError(
            "The positions are not all numbers, all dates or all labels: "
            f'"{cells[unread.argmax()]:.40}" is no date. Convert them.'
        )
    return days


def utc_offset(date: str) -> float | None:
    """Return by how many days the clock of `date` is ahead of UTC, or None if it does not say.

    >>> utc_offset("2024-01-31 02:00-06:00"), utc_offset("2024-01-31")
    (-0.25, None)
    """
    if not (found := _OFFSET.search(date)):
        return None
    sign, hours, minutes = found.groups("0")
    return (-1 if sign == "-" else 1) * (60 * int(hours) + int(minutes)) / _MINUTES_PER_DAY


def iso_days(text: str) -> float | None:
    """Return an ISO date as days since 1970 began in UTC, or None if `text` is no such date."""
    if not _ISO.fullmatch(text):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # That a time zone is converted to UTC.
            date = np.datetime64(text, "us")
    except ValueError:
        return None
    return float((date - np.datetime64(0, "us")) / np.timedelta64(1, "D"))


def days_in_spelling(text: str, spellings: list[str], days: list[float]) -> float | None:
    """Return `text` as days since 1970, in the order under which `spellings` give their `days`.

    So 03/04/2024 is read day first if the file's dates were. None if no order fits, or if those
    that fit disagree.
    """
    cells, found = [*spellings, text], set()
    for order in possible_orders(cells):
        read = _parsed(cells, order)
        if not np.isnan(read[-1]) and np.allclose(read[:-1], days, rtol=0, atol=1e-6):
            found.add(float(read[-1]))
    return found.pop() if len(found) == 1 else None


class Dates(Positions):
    """Positions that are dates. One that the user types is ISO, or spelled as they are.

    If it has no offset from UTC, it is compared with each row's own clock.
    """

    def at_or_after(self, position: object, groups: Groups | None = None) -> Bools:
        """See `Positions`."""
        typed = str(position).strip()
        days = self._days_of(typed)
        times = self._clocks_near(days) if utc_offset(typed) is None else self.starts
        return times >= days - _SAME_TIME

    def _between(self, first: str, last: str) -> tuple[Bools, bool]:
        """See `Positions`. A `last` day, month or year is the whole of it."""
        first = f"{first}-01" if re.fullmatch(r"\d{4}", first) else first
        if re.fullmatch(r"\d{4}(-0[1-9]|-1[012])?", last):
            last = str((np.datetime64(last) + 1).astype("M8[D]") - 1)
        stop = self._days_of(last) + (2 * _SAME_TIME if ":" in last else 1)
        times = self._clocks_near(stop) if utc_offset(last) is None else self.starts
        chosen = self.at_or_after(first) & (times < stop - _SAME_TIME)
        return chosen, not chosen.any() and self._days_of(first) >= stop

    def _clocks_near(self, days: float) -> Floats:
        """Return `starts`, with those near `days` by their own clocks. No offset reaches a day."""
        clocks = self.starts.copy()
        for row in np.flatnonzero(np.abs(self.starts - days) < 1).tolist():
            clocks[row] += utc_offset(str(self.label(row))) or 0
        return clocks

    def _days_of(self, typed: str) -> float:
        if (days := iso_days(typed)) is not None:
            return days
        known = self._spellings()
        if typed in known:
            return known[typed]
        # An even spread alone could meet only the first of each January.
        spelled = list(known)
        some = spelled[:_DATES_COMPARED] + spelled[:: max(1, len(known) // _DATES_COMPARED)]
        if some and is_date(typed):
            days = days_in_spelling(typed, some, [known[one] for one in some])
        if days is None:
            raise DataError(
                f'The positions are dates, and "{typed:.40}" is not one. '
                "Spell it as they are spelled, or as in 2024-01-31."
            )
        return days
