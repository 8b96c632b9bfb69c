"""Tell dates from other text, and read a date that the user typed."""

import re
import warnings

import numpy as np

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


def is_date(cell: str) -> bool:
    """Return whether `cell` is spelled like a date or a time. It need not be a valid one."""
    return _DATE.fullmatch(cell.strip()) is not None


def are_mostly_dates(cells: list[str]) -> bool:
    """Return whether most of the distinct `cells` are spelled like dates.

    A version such as 1.2.10 could be a date, but not beside 1.2.9.
    """
    dated = sum(is_date(cell) or _RARE_DATE.fullmatch(cell) is not None for cell in cells)
    return 2 * dated > len(cells) and not any(map(_VERSION.fullmatch, cells))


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
