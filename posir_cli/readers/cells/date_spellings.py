"""How dates are spelled, and their ISO form, which leaves pandas nothing to guess.

A two-digit year comes last beside a day and a month's name: 01-Jan-70 is in 1970. Jan 23 and 23-Jan
are January 2023 or 23 January, as `dates.py` settles for the whole column.
"""

import datetime
import functools
import re
from collections.abc import Sequence

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day first", "month first", "year first"
MONTH_AND_YEAR, MONTH_AND_DAY = "as month and year", "as month and day"
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FIRST_SHORT_YEAR = 1969  # As in POSIX, 69 is 1969 and 68 is 2068.
_LEAP_YEAR = 2000  # For dates with no year, so that 29 February is one.
_MINUTES_PER_DAY = 1440

MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*\.?"
# In order: 2024-01-31, 31/01/2024, 12:30, 31 Jan 2024 and 2024Q1, the dates with any time.
# In 12:30,login the comma starts another cell.
_DATE = re.compile(
    r"(?!.*:\d\d[^,]*,[^\d\s])(?:"
    r"\d{4}[-/]\d\d?(?:[-/]\d\d?)?(?:[ T].*)?|\d{1,4}([-/.])\d\d?\1\d\d(?:\d\d)?(?:,? .*)?"
    rf"|\d\d?:\d\d(?!\d).*|(?:\w+,? )?(?:\d\d?\.?[- ])?{MONTH}[- ,]+\d.*|\d{{4}}-?Q[1-4])",
    re.IGNORECASE,
)
# Spellings that count only among positions: 20240131T1200, 2024.1.31, 01/2024, 1Q24,
# Wed 31/01/2024 and 31JAN2024.
_RARE_DATE = re.compile(
    r"(?:19|20)\d\d(?:[01]\d[0-3]\d(?:[T ].*)?|\.\d\d?\.\d\d?(?: .*)?)?|\d\d?[-/]\d{4}|[1-4]Q\d+"
    r"|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? \d{1,4}[-/.]\d\d?[-/.]\d.*"
    rf"|(?:[a-z]+,? )?[\d\W]*(?:st |nd |rd |th )?{MONTH}(?:[\d\W].*)?",
    re.IGNORECASE,
)
_VERSION = re.compile(r"\d{1,3}\.\d+\.\d")  # No year has one digit, so 1.2.3 is a version.

# The part of a cell that pandas might misread. The first spelling that fits names the match.
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_SPELLINGS = {
    "long_year_first": r"\d{4}[-/.]\d\d?[-/.]\d\d?",  # 2024/01/31
    "three_numbers": r"\d\d?(?P<mark>[-/.])\d\d?(?P=mark)(?:\d{4}|\d\d)",  # 31/01/24
    "short_year_last": rf"(?:{_DAY}\.?[-/ ]?{MONTH}[-/, ]*|{MONTH}[-/ ]{_DAY}[-/, ]+)'?\d\d",
    "month_and_number": rf"(?:{MONTH}[-/ ]*'?{_DAY}|{_DAY}[-/ ]?{MONTH})(?![a-z])",  # Jan 24
    "quarter": r"[1-4]Q\d\d",
}
_UNCLEAR = re.compile(
    r"(?<![\d:])(?:"
    + "|".join(f"(?P<{name}>{pattern})" for name, pattern in _SPELLINGS.items())
    + r")(?!\d|:\d\d(?!:\d\d:)),?",  # Not the hour of a time.
    re.IGNORECASE,
)
_LONG_YEAR = re.compile(r"(?<!:\d\d[-+.,])(?<!:\d\d [-+])(?<!\d)\d{4}")  # No offset or fraction.
# GMT+2, and JavaScript's GMT+0200 (Eastern European Time). pandas would turn the sign round.
_NAMED_OFFSET = re.compile(r" ?\(?(?:GMT|UTC) ?([+-])(\d\d?):?(\d\d)?\)?(?: \(.*\))?", re.I)
_OFFSET = re.compile(r"(?:\d:|T)\d\d.*?(?:([+-])(\d\d):?(\d\d)?|Z|UTC|GMT)$")
# The spellings of a year, a quarter and a month, by their length in months.
_PERIODS = {
    12: r"\d{4}",
    3: r"\d{4}-?Q[1-4]|[1-4]Q\d+",
    1: rf"\d{{4}}[-/ ](?:\d\d?|{MONTH})|(?:\d\d?[-/]|{MONTH}[-/, ]*)\d{{4}}",
}


def is_date(cell: str) -> bool:
    """Return whether `cell` is spelled like a date or a time. It need not be a valid one."""
    return _DATE.fullmatch(cell.strip()) is not None


def may_be_date(cell: str) -> bool:
    """Return whether `cell` is spelled like a date, if only in a rare way, such as 31JAN2024."""
    return is_date(cell) or _RARE_DATE.fullmatch(cell) is not None


def are_mostly_dates(cells: list[str]) -> bool:
    """Return whether most of the distinct `cells` are spelled like dates.

    A version such as 1.2.10 could be a date, but not beside 1.2.9.
    """
    dated = sum(map(may_be_date, cells))
    return 2 * dated > len(cells) and not any(map(_VERSION.fullmatch, cells))


def _unclear_part(cell: str) -> re.Match[str] | None:
    found = _UNCLEAR.search(cell)
    lacks_long_year = found and found.lastgroup in ("short_year_last", "month_and_number")
    return None if lacks_long_year and _LONG_YEAR.search(cell) else found


def possible_orders(cells: Sequence[str]) -> tuple[str, ...]:
    """Return the orders in which `cells` might be read. If their spelling is clear, any will do."""
    parts = {(part.lastgroup, part[0].rstrip(",")) for part in map(_unclear_part, cells) if part}
    if numeric := [date for spelling, date in parts if spelling == "three_numbers"]:
        has_long_year = any(date[-4:].isdecimal() for date in numeric)
        return (DAY_FIRST, MONTH_FIRST) if has_long_year else (DAY_FIRST, MONTH_FIRST, YEAR_FIRST)
    if any(spelling == "month_and_number" for spelling, _ in parts):
        return MONTH_AND_YEAR, MONTH_AND_DAY
    return (DAY_FIRST,)


def has_dots(cell: str) -> bool:
    """Return whether `cell` is spelled like 31.01.2024."""
    part = _unclear_part(cell)
    return part is not None and part["mark"] == "."


def respelled(cell: str, order: str) -> str:
    """Return `cell` with any unclear date or offset in ISO form, or "" if it is none in `order`.

    >>> [respelled(cell, DAY_FIRST) for cell in ("01/02/2024 12:30", "01/13/2024", "3 May 2024")]
    ['2024-02-01 12:30', '', '3 May 2024']
    >>> respelled("01-Jan-70 12:30 GMT+2", DAY_FIRST), respelled("Jan 23", MONTH_AND_YEAR)
    ('1970-01-01 12:30+02:00', '2023-01')
    """
    cell = _with_iso_offset(cell)
    if not (part := _unclear_part(cell)):
        return cell
    if order == MONTH_AND_YEAR and part.lastgroup == "month_and_number" and part[0] != cell:
        return ""  # Only a day has a time or a weekday.
    iso = _in_iso(part[0].lower(), part.lastgroup, order)
    return iso and cell[: part.start()] + iso + cell[part.end() :]


def _with_iso_offset(cell: str) -> str:
    if not (found := _NAMED_OFFSET.search(cell)):
        return cell
    sign, hours, minutes = found.groups("00")
    before, after = cell[: found.start()], cell[found.end() :]
    midnight = "" if ":" in before else " 00:00"
    return f"{before}{midnight}{sign}{hours:0>2}:{minutes}{after}"


@functools.lru_cache(maxsize=1024)  # A column of times repeats each date.
def _in_iso(date: str, spelling: str, order: str) -> str:
    numbers = re.findall(r"\d+", date)
    named = next((place for place, name in enumerate(MONTHS, 1) if name in date), 0)
    if spelling == "quarter":
        return f"{_full_year(numbers[1])}Q{numbers[0]}"
    if spelling == "month_and_number":
        if order != MONTH_AND_DAY:
            is_year = len(numbers[0]) == 2 and not re.search(r"\d(st|nd|rd|th)", date)
            return f"{_full_year(numbers[0])}-{named:02}" if is_year else ""
        if "'" in date:
            return ""
        year, month, day = str(_LEAP_YEAR), named, numbers[0]
    elif spelling == "short_year_last":
        year, month, day = numbers[1], named, numbers[0]
    elif spelling == "long_year_first" or order == YEAR_FIRST:
        year, month, day = numbers
    elif order == MONTH_FIRST:
        month, day, year = numbers
    else:
        day, month, year = numbers
    try:
        return datetime.date(_full_year(year), int(month), int(day)).isoformat()
    except ValueError:
        return ""


def _full_year(digits: str) -> int:
    if len(digits) > 2:
        return int(digits)
    return _FIRST_SHORT_YEAR + (int(digits) - _FIRST_SHORT_YEAR) % 100


def months_in(date: str) -> int:
    """Return the months in `date` if it is a year, a quarter or a month, and otherwise 0."""
    fitting = (months for months, form in _PERIODS.items() if re.fullmatch(form, date, re.I))
    return next(fitting, 0)


def utc_offset(date: str) -> float | None:
    """Return by how many days the clock of `date` is ahead of UTC, or None if it does not say.

    >>> utc_offset("2024-01-31 02:00-06:00"), utc_offset("2024-01-31")
    (-0.25, None)
    """
    if not (found := _OFFSET.search(_with_iso_offset(date))):
        return None
    sign, hours, minutes = found.groups("0")
    return (-1 if sign == "-" else 1) * (60 * int(hours) + int(minutes)) / _MINUTES_PER_DAY
