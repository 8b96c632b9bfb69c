"""A column of dates or times: their spelling, which labels results, and their order."""

import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Floats
from posir_cli.errors import DataError
from posir_cli.readers.text.numbers import MISSING

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    r"\d{4}[-/]\d\d?(?:[-/]\d\d?)?(?:[ T].*)?|\d{1,4}([-/.])\d\d?\1\d\d(?:\d\d)?(?:,? .*)?"
    rf"|\d\d?:\d\d(?!\d).*|(?:\w+,? )?(?:\d\d?\.?[- ])?{_MONTH}[- ,]+\d.*|\d{{4}}-?Q[1-4]",
    re.IGNORECASE,
)


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell.strip()) is not None


def _since_1970(dates: NDArray[np.datetime64]) -> Floats:
    return (dates.astype("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "D")


def _plain_iso_days(text: NDArray[np.bytes_]) -> Floats | None:
    """Without pandas, which takes longer to load than a small file does."""
    if not re.match(rb"\d{4}-\d\d", text[0]):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # That a time zone is converted to UTC.
            dates = text.astype(str).astype("datetime64[us]")
    except ValueError:
        return None
    return _since_1970(dates)


def days_of(text: NDArray[np.bytes_], source: str) -> Floats:
    """Days since 1970. 01/02/2024 is read in whichever order runs backwards least."""
    if (days := _plain_iso_days(text)) is not None:
        return days
    import pandas as pd

    cells = pd.Series(np.char.decode(text, "utf-8"))
    present = ~cells.str.lower().isin(MISSING)
    attempts: list[dict[str, Any]] = [{"format": "ISO8601"}, {}, {"dayfirst": True}]
    attempts += [{"format": "mixed"}, {"format": "mixed", "dayfirst": True}]
    readings = []
    for number, attempt in enumerate(attempts):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            dates = pd.to_datetime(cells.where(present), utc=True, errors="coerce", **attempt)
        days = _since_1970(dates.dt.tz_localize(None).to_numpy())
        unread, steps = np.isnan(days) & present.to_numpy(), np.diff(days)
        readings.append((unread.sum(), np.sum(steps < 0), np.nansum(np.abs(steps)), number, days))
        if number % 2 == 0 and min(readings)[0] == 0:
            return min(readings)[-1]
    row = int(np.argmax(np.isnan(min(readings)[-1]) & present.to_numpy()))
    raise DataError(
        f'{source}, data row {row}: "{cells[row]:.40}" is neither a number nor a date. '
        "Fix the cell, or choose another --position."
    )
