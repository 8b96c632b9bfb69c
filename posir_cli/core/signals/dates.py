"""Tell dates from other text, and count them in days since 1970.

Dates come as a column of a file, as a column in Python, or singly as the user typed them.
"""

import re
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Bools, Floats
from posir_cli.errors import DataError

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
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
# Arguments for `pandas.to_datetime`, from strict to lenient. Month-first and day-first are tried
# together, since 01/02/2024 parses either way.
_ATTEMPTS: tuple[tuple[dict[str, Any], ...], ...] = (
    ({"format": "ISO8601"},),
    ({}, {"dayfirst": True}),
    ({"format": "mixed"}, {"format": "mixed", "dayfirst": True}),
)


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


def read_days(text: NDArray[np.bytes_], missing: Collection[str]) -> tuple[Floats, Bools]:
    """Return the dates in `text`, of UTF-8 bytes, as days since 1970, and which cells are no dates.

    Those are NaN, as are the cells that in lower case are among `missing`. Dates such as 01/02/2024
    are read month-first or day-first, whichever runs backwards less often.
    """
    if text.dtype == object:
        text = text.astype(f"S{LONGEST_DATE}")
    # A long table repeats each date for every series, most often on successive rows.
    is_new = np.append(True, text[1:] != text[:-1])
    if (days := _plain_iso_days(text[is_new])) is not None:
        return days[is_new.cumsum() - 1], np.zeros(text.size, bool)
    import pandas as pd

    cells = pd.Series(np.char.decode(text, "utf-8", "replace"))
    present = ~cells.str.lower().isin(missing)

    def parse(options: dict[str, Any]) -> Floats:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            dates = pd.to_datetime(cells.where(present), utc=True, errors="coerce", **options)
        return _since_1970(dates.dt.tz_localize(None).to_numpy())

    def unread(days: Floats) -> Bools:
        return np.isnan(days) & present.to_numpy()

    def faults(days: Floats) -> tuple[int, int, float]:
        """Return the counts of unread cells and of reversals, and the total variation."""
        differences = np.diff(days)
        reversals = int(np.count_nonzero(differences < 0))
        return int(unread(days).sum()), reversals, float(np.nansum(np.abs(differences)))

    readings: list[Floats] = []
    for attempts in _ATTEMPTS:
        readings += map(parse, attempts)
        best = min(readings, key=faults)
        if not unread(best).any():
            break
    return best, unread(best)


def days_of_series(series: Any) -> Floats:
    """Return the dates in a pandas `series` as days since 1970. A period lies where it starts."""
    import pandas as pd

    try:
        periods = isinstance(series.dtype, pd.PeriodDtype)
        dates = pd.to_datetime(series.dt.start_time if periods else series, utc=True)
    except (TypeError, ValueError) as error:
        raise DataError(
            "The positions are not all numbers, all dates or all labels. Convert them."
        ) from error
    return np.asarray((dates - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1), float)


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
    """Return `text` as days since 1970, in a format under which `spellings` give their `days`.

    So 03/04/2024 is read day-first if the file's dates were. None if no such format fits.
    """
    import pandas as pd
    from pandas.tseries.api import guess_datetime_format

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # That a spelling contradicts `dayfirst`.
        for dayfirst in (False, True):
            form = guess_datetime_format(spellings[0], dayfirst=dayfirst) or "mixed"
            dates = pd.to_datetime(
                [text, *spellings], format=form, dayfirst=dayfirst, utc=True, errors="coerce"
            )
            read = ((dates - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1)).to_numpy()
            if not np.isnan(read[0]) and np.allclose(read[1:], days, rtol=0, atol=1e-6):
                return float(read[0])
    return None
