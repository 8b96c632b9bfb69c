"""Tell dates from other text, and count them in days since 1970.

Dates come as a column of a file, as a column in Python, or singly as the user typed them.
"""

import itertools
import re
import warnings
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Bools, Floats
from posir_cli.core.signals import date_order
from posir_cli.errors import DataError

_MONTH = rf"(?:{'|'.join(date_order.MONTHS)})[a-z]*\.?"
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
    """Return the days of `cells`, read in one `order` of `date_order`, or NaN for what is none."""
    import pandas as pd

    clear = pd.Series(date_order.respelled(cells, order), dtype=object)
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
    are read as `date_order` settles, or refused. `place` names the column in a message.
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
    readings = {order: _parsed(cells, order) for order in date_order.possible_orders(cells)}
    days = np.full(present.size, np.nan)
    days[present] = date_order.settled(readings, cells, place)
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
    for order in date_order.possible_orders(cells):
        read = _parsed(cells, order)
        if not np.isnan(read[-1]) and np.allclose(read[:-1], days, rtol=0, atol=1e-6):
            found.add(float(read[-1]))
    return found.pop() if len(found) == 1 else None
