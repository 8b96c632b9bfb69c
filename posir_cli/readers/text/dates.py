"""Recognise dates and times, and convert them to numbers that order the rows."""

import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Bools, Floats
from posir_cli.errors import DataError
from posir_cli.readers.text.numbers import MISSING

LONGEST_DATE = 100  # Bytes.
# Arguments for `pandas.to_datetime`, from strict to lenient. Month-first and day-first are tried
# together, since 01/02/2024 parses either way.
_ATTEMPTS: tuple[tuple[dict[str, Any], ...], ...] = (
    ({"format": "ISO8601"},),
    ({}, {"dayfirst": True}),
    ({"format": "mixed"}, {"format": "mixed", "dayfirst": True}),
)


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


def days_since_1970(text: NDArray[np.bytes_], source: str) -> Floats:
    """Return the days of `read_days`, or raise a `DataError` about a cell of the file `source`."""
    days, unread = read_days(text)
    if unread.any():
        row = int(unread.argmax())
        raise DataError(
            f'{source}, data row {row}: "{text[row].decode():.40}" is neither a number nor a date. '
            "Fix the cell, or choose another --position."
        )
    return days


def read_days(text: NDArray[np.bytes_]) -> tuple[Floats, Bools]:
    """Return the dates in `text`, of UTF-8 bytes, as days since 1970, and which cells are no dates.

    Those and the missing ones are NaN. Dates such as 01/02/2024 are read month-first or day-first,
    whichever runs backwards less often.
    """
    if text.dtype == object:
        text = text.astype(f"S{LONGEST_DATE}")
    # A long table repeats each date for every series, most often on successive rows.
    is_new = np.append(True, text[1:] != text[:-1])
    if (days := _plain_iso_days(text[is_new])) is not None:
        return days[is_new.cumsum() - 1], np.zeros(text.size, bool)
    import pandas as pd

    cells = pd.Series(np.char.decode(text, "utf-8", "replace"))
    present = ~cells.str.lower().isin(MISSING)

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
