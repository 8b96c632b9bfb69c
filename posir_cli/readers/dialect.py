"""Which character separates the cells of a text table."""

import csv
import re
from collections import Counter

from posir_cli.errors import DataError, UsageError
from posir_cli.readers.dates import is_date
from posir_cli.readers.numbers import is_missing, marks_of
from posir_cli.readers.source import MAX_LINE

SPACES = " "  # Any run of blanks.
ALONE = "\x00"  # One cell a line: text never holds this character.
_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
_WORDS = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_COMMENT = re.compile(
    r"\s*(?:#(?!N/?[AVD]\b|[A-Z/0]+[!?])|//|```|%\s|%$)|(?:track|browser) \w+[= ]\S+"
)

csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))


def check_sep(sep: str) -> str:
    sep = _NAMES.get(sep.lower(), sep)
    if len(sep) != 1 or sep in '"\r\n':
        raise UsageError(f'--sep is "{sep}"; give one character, or tab or space.')
    return sep


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def split_line(line: str, sep: str) -> list[str]:
    if '"' not in line:
        return line.split() if sep == SPACES else line.split(sep)
    if sep == SPACES:
        return [quoted.replace('""', '"') or word for quoted, word in _WORDS.findall(line)]
    return next(csv.reader([line], delimiter=sep, skipinitialspace=True))


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells, with titles at the top counting for less."""
    votes: Counter[int] = Counter()
    for index, row in enumerate(rows):
        votes[len(row)] += len(rows) + index
    return votes.most_common(1)[0][0]


def _fit(lines: list[str], sep: str) -> tuple[int, float, bool | None]:
    """The width, the share of cells that are numbers or dates, and if a header has that width."""
    rows = [split_line(line, sep) for line in lines]
    width = usual_width(rows)
    body = [row for row in rows[len(rows) // 2 :] if len(row) == width] or rows
    cells = [cell for row in body[-20:] for cell in row[:50] if not is_missing(cell)]
    share = sum(bool(marks_of(cell)) or is_date(cell) for cell in cells) / max(1, len(cells))
    first = next((i for i, row in enumerate(rows) if len(row) == width and _has_number(row)), 0)
    above = [row for row in rows[:first] if not all(is_missing(c) or marks_of(c) for c in row)]
    return width, share, len(above[-1]) == width if above else None


def _has_number(row: list[str]) -> bool:
    return any(map(marks_of, row))


def detect_sep(lines: list[str], decimal: str | None, source: str) -> str:
    """`lines` are the file's first, less blank lines and comments."""
    for sep in "\t;|":
        width, share, _ = _fit(lines, sep)
        if width > 1 and share > 0:
            return sep
    fits = {sep: fit for sep in (",", SPACES) if (fit := _fit(lines, sep))[0] > 1}
    body = [line.strip() for line in lines[len(lines) // 2 :] if not is_missing(line)]
    if not fits:  # One cell a line, unless a few lines add a note to their number.
        noted = (line for line in lines if not marks_of(line) and not is_missing(line))
        pairs = ((sep, line.partition(sep)) for line in noted for sep in "\t;,")
        return next((sep for sep, (first, _, note) in pairs if note and marks_of(first)), ALONE)
    sep = max(fits, key=lambda sep: (fits[sep][2] is True and fits[sep][1] > 0, fits[sep][1]))
    if sum(bool(marks_of(line)) for line in body) <= 0.9 * len(body):
        return sep
    # Each line is one number, as 1,5 and 1 234.5 are, and yet it might be two.
    data = [line.strip() for line in lines if marks_of(line)]
    rows, header = [split_line(line, sep) for line in data], fits[sep][2]
    padded = any(re.match(r"0\d", cell) for row in rows for cell in row[1:])
    split_number = padded or len(set(map(len, rows))) > 1 or any(r[0] == "-0" for r in rows)
    if decimal == "," == sep or (split_number and not (header and sep == ",")):
        return ALONE
    firsts = [float(row[0]) if row[0].isdigit() else 0.0 for row in rows]
    if header or (len(rows) > 2 and all(map(float.__lt__, firsts, firsts[1:]))):
        return sep
    if header is False or decimal is not None:
        return ALONE
    raise DataError(
        f'{source}: a line such as "{data[0]:.40}" may be one number or several columns. For one '
        f"number, give --decimal , or --decimal . and for columns, --sep '{sep}'."
    )
