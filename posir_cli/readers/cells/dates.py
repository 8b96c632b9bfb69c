"""Count dates in days since 1970.

Dates come as a column of a file, as a column in Python, or singly as the user typed them. Only its
column settles the order of 01/02/2024, by the first of these rules that leaves one reading:

1. Every cell is a date: one 13/06/2023 makes the column day first.
2. The distinct dates are in order, oldest or newest first.
3. They are evenly spaced: 01/01/2022, 01/02/2022, … 01/12/2023 are 24 months.
4. Dates with dots are day first.

Days with no year are refused if they may cross New Year. A typed date whose order is in doubt takes
that of the signal's dates if they are spelled alike, and else follows rule 4.
"""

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
from posir_cli.readers.cells.date_spellings import (
    DAY_FIRST,
    MONTH_AND_DAY,
    MONTH_AND_YEAR,
    YEAR_FIRST,
    has_dots,
    may_be_date,
    months_in,
    possible_orders,
    respelled,
    utc_offset,
)

# Read the wrong way, monthly, quarterly and half-yearly dates are 350, 120 and 60 times as uneven.
# This leaves room for some missing months.
_CLEARLY_MORE_UNEVEN = 10
_HALF_YEAR = 183  # Days.
_TIME_ALONE = re.compile(r"\d\d?:[\d:.]+ ?(?:[AP]M)?", re.IGNORECASE)
_ISO = re.compile(r"\d{4}-\d\d(?:-\d\d(?:[ T].*)?)?")
LONGEST_DATE = 100  # Bytes.
# Formats for `pandas.to_datetime`, from strict to lenient. None is the format of the first cell.
_FORMATS = ("ISO8601", None, "mixed")
_TYPED = "The dates given"
_CLOCK_CHECKS = 500  # Stretches of a column. A clock is not set forth and back within one.
_DATES_COMPARED = 50  # Spread over a column, enough to show whether its day or month comes first.
# In days, 4 µs: two conversions of one time to days may differ by rounding.
_SAME_TIME = 5e-11


def _settled(readings: dict[str, Floats], cells: Sequence[str], place: str) -> str:
    """Return the order that the column supports, or raise a `DataError`.

    `readings` has, for each order, the days of the distinct `cells`, with NaN for those that are
    no date. `place` names the column in a message.
    """
    readings = _best(readings, lambda days: np.isnan(days).sum())
    first, *others = readings.values()
    if np.isnan(first).any() or all(np.array_equal(first, other) for other in others):
        return next(iter(readings))
    cell = cells[int(np.any([other != first for other in others], axis=0).argmax())]

    reason, left = "that puts them in order", _best(readings, lambda days: not _in_order(days))
    if len(left) > 1:
        left.pop(YEAR_FIRST, None)  # Rare, and it would make any month's days a run of years.
        least = min(map(_unevenness, left.values()))
        reason = "that spaces them evenly"
        left = _best(left, lambda days: _unevenness(days) > _CLEARLY_MORE_UNEVEN * least)
    return _last_order(list(left), reason, cell, place)


def _last_order(orders: list[str], reason: str, cell: str, place: str) -> str:
    """Return the one of `orders` that is left for a `reason`, or by the dots in `cell`. Say so."""
    if len(orders) > 1 and DAY_FIRST in orders and has_dots(cell):
        reason, orders = "they have dots", [DAY_FIRST]
    dates = " or ".join(respelled(cell, order) for order in orders)
    if len(orders) > 1:
        raise DataError(
            f'{place}: "{cell:.40}" may be {dates}, and the other dates do not settle it. '
            "Write the dates year first, as in 2024-01-31."
        )
    progress.note(
        f'{place}: the dates are read {orders[0]}, since {reason}: "{cell:.40}" is {dates}.'
    )
    return orders[0]


def _may_cross_new_year(readings: dict[str, Floats]) -> bool:
    """Return whether cells such as Jan 23 are days, whose January may follow their December."""
    days, months = readings[MONTH_AND_DAY], readings[MONTH_AND_YEAR]
    if np.isnan(days).any() or _in_order(days) or _in_order(months) or np.ptp(days) < _HALF_YEAR:
        return False
    steps = np.diff(days)
    turns_once = min(np.sum(steps < 0), np.sum(steps > 0)) == 1
    return bool(turns_once or np.isnan(months).any())


def _no_year(cell: str, place: str) -> DataError:
    return DataError(
        f'{place}: "{cell:.40}" has no year, and the other dates do not settle it. '
        "Write the dates year first, as in 2024-01-31."
    )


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

    clear = pd.Series([respelled(cell, order) for cell in cells], dtype=object)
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
    if MONTH_AND_DAY in readings and _may_cross_new_year(readings):
        raise _no_year(cells[np.abs(np.diff(readings[MONTH_AND_DAY])).argmax() + 1], place)
    days[present] = readings[_settled(readings, cells, place)]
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


class Dates(Positions):
    """Positions that are dates. One that the user types is read by the same rules.

    If it has no offset from UTC, it is compared with each row's own clock.
    """

    def settled(self, given: Sequence[Any], place: str) -> list[Any]:
        """See `Positions`. Dates such as 01/02/2024 become ISO, all in one order."""
        cells = [one.strip() for one in given if isinstance(one, str)]
        if len(orders := possible_orders(cells)) == 1:
            return list(given)
        order = self._order_of(cells, orders, place)
        return [respelled(one.strip(), order) if isinstance(one, str) else one for one in given]

    def _order_of(self, cells: list[str], orders: Sequence[str], place: str) -> str:
        """Return the one of `orders` in which the typed `cells` are read."""
        own = self._own_order(orders, any(map(has_dots, cells)))
        faults = {
            order: [one for one in cells if not respelled(one, order)]
            for order in orders
            if order != YEAR_FIRST or order == own
        }
        if not (left := [order for order in faults if not faults[order]]):
            raise DataError(
                f'{place}: "{min(faults.values(), key=len)[0]:.40}" is no date, in the order of '
                "the others. Write the dates year first, as in 2024-01-31."
            )
        if own in left:
            return own
        if left == [MONTH_AND_DAY]:
            raise _no_year(faults[MONTH_AND_YEAR][0], place)
        unclear = [one for one in cells if len({respelled(one, order) for order in left}) > 1]
        return _last_order(left, "", unclear[0], place) if unclear else left[0]

    def _own_order(self, orders: Sequence[str], dotted: bool) -> str | None:
        """Return the one of `orders` that these dates show, if they are `dotted` or not alike."""
        known = self._spellings()
        spelled = list(known)
        # An even spread alone could meet only the first of each January.
        some = spelled[:_DATES_COMPARED] + spelled[:: max(1, len(known) // _DATES_COMPARED)]
        if not some or has_dots(some[0]) != dotted:
            return None
        days = [known[one] for one in some]
        fitting = [o for o in orders if np.allclose(_parsed(some, o), days, rtol=0, atol=1e-6)]
        return fitting[0] if len(fitting) == 1 else None

    def at_or_after(self, position: object, groups: Groups | None = None) -> Bools:
        """See `Positions`."""
        (typed,) = self.settled([str(position).strip()], _TYPED)
        days = self._days_of(typed)
        times = self._clocks_near(days) if utc_offset(typed) is None else self.starts
        return times >= days - _SAME_TIME

    def _between(self, first: str, last: str) -> tuple[Bools, bool]:
        """See `Positions`. A `last` day, month or year is the whole of it."""
        first, last = self.settled([first, last], _TYPED)
        first, start = (re.sub(r"^\d{4}$", r"\g<0>-01", end) for end in (first, last))
        stop = self._days_of(start)
        if months := months_in(last):
            month = np.datetime64(int(stop), "D").astype("M8[M]")
            stop = float(_since_1970(np.array([month + np.timedelta64(months, "M")]))[0])
        else:
            stop += 2 * _SAME_TIME if re.search(r"\d:\d|\dT\d|\d ?[APap][Mm]", last) else 1
        times = self._clocks_near(stop) if utc_offset(last) is None else self.starts
        chosen = self.at_or_after(first) & (times < stop - _SAME_TIME)
        return chosen, not chosen.any() and self._days_of(first) >= stop

    def clocks(self) -> Floats:
        """Return `starts` by each row's own clock, which summer time moves against UTC."""

        def offset(row: int) -> float:
            return utc_offset(str(self.label(row))) or 0.0

        clocks, rows = self.starts.copy(), np.flatnonzero(~np.isnan(self.starts))
        for some in np.array_split(rows, min(rows.size, _CLOCK_CHECKS) or 1)[: rows.size]:
            first, last = map(offset, some[[0, -1]].tolist())
            clocks[some] += first if first == last else list(map(offset, some.tolist()))
        return clocks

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
        is_row = typed.isdecimal() and len(typed) < len("20240131")
        lacks_day = _TIME_ALONE.fullmatch(typed) and not any(map(_TIME_ALONE.fullmatch, known))
        days = float(_parsed([typed], DAY_FIRST)[0]) if may_be_date(typed) else np.nan
        if is_row or lacks_day or np.isnan(days):
            raise DataError(
                f'The positions are dates, and "{typed:.40}" is not one. '
                "Spell it as they are spelled, or as in 2024-01-31."
            )
        return days
