"""Guess which character separates the cells of a text table."""

import re
from collections import Counter
from typing import NamedTuple

from posir_cli.errors import DataError
from posir_cli.readers.dialect import ALONE, SPACES, Dialect
from posir_cli.readers.text.kinds import kind_of_cell
from posir_cli.readers.text.numbers import is_missing, marks_of

_SEEN = 20  # Rows, and cells of each, by which a separator is judged.
_NEARLY_ALL = 0.9  # Of the lines: a few may be mistyped.


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells, with titles at the top counting for less."""
    votes: Counter[int] = Counter()
    for index, row in enumerate(rows):
        votes[len(row)] += len(rows) + index
    return votes.most_common(1)[0][0]


class _Fit(NamedTuple):
    """What a separator makes of some lines."""

    width: int
    share: float  # Of the cells that are numbers or dates.
    header: list[str] | None  # The cells of the last line of words above the numbers.

    @property
    def is_table(self) -> bool:
        return self.width > 1 and self.share > 0

    @property
    def is_headed(self) -> bool:
        return self.is_table and len(self.header or ()) == self.width


def _fit(lines: list[str], sep: str) -> _Fit:
    rows = list(map(Dialect(sep).split, lines))
    width = usual_width(rows)
    body = [row for row in rows[len(rows) // 2 :] if len(row) == width] or rows
    kinds = [kind_of_cell(cell) for row in body[-_SEEN:] for cell in row[:_SEEN]]
    share = (kinds.count("number") + kinds.count("date")) / max(
        1, len(kinds) - kinds.count("blank")
    )
    first = next((i for i, row in enumerate(rows) if len(row) == width and _has_number(row)), 0)
    above = [row for row in rows[:first] if not all(is_missing(c) or marks_of(c) for c in row)]
    return _Fit(width, share, above[-1] if above else None)


def _has_number(row: list[str]) -> bool:
    return any(kind_of_cell(cell) == "number" for cell in row)


def detect_sep(lines: list[str], decimal: str | None, source: str) -> str:
    """`lines` are the file's first, less blank lines and comments."""
    comma = _fit(lines, ",")
    # These seldom stand in a cell, but may: `G0|7000,8` is two cells under the header `gene,v`.
    for sep in "\t;|":
        if (fit := _fit(lines, sep)).is_table:
            names = comma.header or ()
            if sep != "\t" and comma.is_headed and not any(sep in n or n[:1] == " " for n in names):
                break
            if sep == "|" and comma.is_table and not fit.is_headed and decimal != ",":
                raise DataError(
                    f"{source}: bars or commas may part the cells. Say which with --sep."
                )
            return sep
    fits = {sep: fit for sep, fit in ((",", comma), (SPACES, _fit(lines, SPACES))) if fit.width > 1}
    if not fits:  # One cell a line, unless a few lines add a note to their number.
        noted = (line for line in lines if not marks_of(line) and not is_missing(line))
        pairs = ((sep, line.partition(sep)) for line in noted for sep in "\t;,")
        return next((sep for sep, (first, _, note) in pairs if note and marks_of(first)), ALONE)
    sep = max(fits, key=lambda sep: (fits[sep].is_headed, fits[sep].share))
    kinds = [kind_of_cell(line) for line in lines[len(lines) // 2 :] if not is_missing(line)]
    if kinds.count("number") <= _NEARLY_ALL * len(kinds):
        return sep
    return _one_number_or_several(lines, sep, fits[sep], decimal, source)


def _one_number_or_several(
    lines: list[str], sep: str, fit: _Fit, decimal: str | None, source: str
) -> str:
    """Each line is one number, as `1,5` and `1 234.5` are, and yet it might be two."""
    data = [line.strip() for line in lines if kind_of_cell(line) == "number"]
    rows = list(map(Dialect(sep).split, data))
    # No column would hold 05, -0 or ms, or be left off some rows.
    odd_cell = any(re.match(r"0\d|\D+$", cell) for row in rows for cell in row[1:])
    split_number = odd_cell or len(set(map(len, rows))) > 1 or any(r[0] == "-0" for r in rows)
    if decimal == "," == sep or (split_number and not (fit.is_headed and sep == ",")):
        return ALONE
    firsts = [float(row[0]) if row[0].isdecimal() else 0.0 for row in rows]
    counts_rows = len(rows) > 2 and all(map(float.__lt__, firsts, firsts[1:]))
    if fit.is_headed or counts_rows:
        return sep
    if fit.header is not None or decimal is not None:
        return ALONE
    raise DataError(
        f'{source}: a line such as "{data[0]:.40}" may be one number or several columns. For one '
        f"number, give --decimal , or --decimal . and for columns, --sep '{sep}'."
    )
