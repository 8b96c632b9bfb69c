"""Guess which character separates the cells of a text table."""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from posir_cli.errors import DataError
from posir_cli.readers.cells.kinds import kind_of_cell
from posir_cli.readers.cells.missing import is_missing
from posir_cli.readers.cells.numbers import decimal_marks
from posir_cli.readers.layout import SINGLE_COLUMN, SPACES, Dialect

# Rows, and cells of each, by which a separator is judged. More only slow a wide table down.
_MOST_SAMPLED = 20
# The share of lines that must be one number each in a single column. A few may be mistyped.
_NEARLY_ALL = 0.9
# A date that ends so is one cell, whatever spaces it holds. A number after it may be a value.
_ENDS_WITH_TIME = re.compile(r"\d:\d\d(\.\d+)?([-+]\d+| ?[A-Z]+)?\s*$", re.IGNORECASE)


def usual_width(rows: list[list[str]]) -> int:
    """Return the commonest number of cells in `rows`. Early rows, maybe titles, count less."""
    votes: Counter[int] = Counter()
    for index, row in enumerate(rows):
        votes[len(row)] += len(rows) + index
    return votes.most_common(1)[0][0]


class _Fit(NamedTuple):
    """How well a separator splits some lines into a table."""

    width: int
    numeric_share: float  # Of the cells that are numbers or dates.
    header: list[str] | None  # The cells of the last line of words above the numbers.

    @property
    def is_table(self) -> bool:
        return self.width > 1 and self.numeric_share > 0

    @property
    def is_headed(self) -> bool:
        return self.is_table and len(self.header or ()) == self.width


def _fit(lines: list[str], sep: str) -> _Fit:
    rows = list(map(Dialect(sep).split, lines))
    width = usual_width(rows)
    body = [row for row in rows[len(rows) // 2 :] if len(row) == width] or rows
    kinds = [kind_of_cell(cell) for row in body[-_MOST_SAMPLED:] for cell in row[:_MOST_SAMPLED]]
    filled = len(kinds) - kinds.count("blank")
    numeric_share = (kinds.count("number") + kinds.count("date")) / max(1, filled)
    first = next((i for i, row in enumerate(rows) if len(row) == width and _has_number(row)), 0)
    above = [row for row in rows[:first] if not all(is_missing(c) or decimal_marks(c) for c in row)]
    return _Fit(width, numeric_share, above[-1] if above else None)


def _has_number(row: list[str]) -> bool:
    return any(kind_of_cell(cell) == "number" for cell in row)


def detect_separator(lines: list[str], decimal: str | None, source: str) -> str:
    """Return the separator of `lines`: a character, `SPACES` or `SINGLE_COLUMN`.

    `lines` are the file's first, without blank lines and comments. `decimal` is --decimal, if
    given. `source` is the file's name, for the `DataError` raised when two readings are plausible.
    """
    comma = _fit(lines, ",")
    # These seldom stand in a cell, but may: `G0|7000,8` is two cells under the header `gene,v`.
    for sep in "\t;|":
        if (fit := _fit(lines, sep)).is_table:
            names = comma.header or ()
            names_are_clean = not any(sep in name or name.startswith(" ") for name in names)
            if sep != "\t" and comma.is_headed and names_are_clean:
                break
            if sep == "|" and comma.is_table and not fit.is_headed and decimal != ",":
                raise DataError(
                    f"{source}: bars or commas may part the cells. Say which with --sep."
                )
            return sep
    fits = {sep: fit for sep, fit in ((",", comma), (SPACES, _fit(lines, SPACES))) if fit.width > 1}
    if not fits:
        return _separator_before_note(lines)
    sep = max(fits, key=lambda sep: (fits[sep].is_headed, fits[sep].numeric_share))
    kinds = [kind_of_cell(line) for line in lines[len(lines) // 2 :] if not is_missing(line)]
    if sep == SPACES and set(kinds) == {"date"} and _ENDS_WITH_TIME.search(lines[-1]):
        return SINGLE_COLUMN
    if kinds.count("number") <= _NEARLY_ALL * len(kinds):
        return sep
    return _one_number_or_several(lines, sep, fits[sep], decimal, source)


def _separator_before_note(lines: list[str]) -> str:
    """Return `SINGLE_COLUMN`, unless a line adds a note to its number: then what parts the two."""
    for line in lines:
        if decimal_marks(line) or is_missing(line):
            continue
        for sep in "\t;,":
            number, _, note = line.partition(sep)
            if note and decimal_marks(number):
                return sep
    return SINGLE_COLUMN


def _one_number_or_several(
    lines: list[str], sep: str, fit: _Fit, decimal: str | None, source: str
) -> str:
    """Return `SINGLE_COLUMN` or `sep`, for lines such as `1,5` that are one number or two."""
    data = [line.strip() for line in lines if kind_of_cell(line) == "number"]
    rows = list(map(Dialect(sep).split, data))
    # No column would hold 05, -0 or ms, or be left off some rows.
    odd_cell = any(re.match(r"0\d|\D+$", cell) for row in rows for cell in row[1:])
    split_number = odd_cell or len(set(map(len, rows))) > 1 or any(r[0] == "-0" for r in rows)
    if decimal == "," == sep or (split_number and not (fit.is_headed and sep == ",")):
        return SINGLE_COLUMN
    firsts = [float(row[0]) if row[0].isdecimal() else 0.0 for row in rows]
    counts_rows = len(rows) > 2 and all(before < after for before, after in pairwise(firsts))
    if fit.is_headed or counts_rows:
        return sep
    if fit.header is not None or decimal is not None:
        return SINGLE_COLUMN
    raise DataError(
        f'{source}: a line such as "{data[0]:.40}" may be one number or several columns. For one '
        f"number, give --decimal , or --decimal . and for columns, --sep '{sep}'."
    )
