"""What the top of a text table shows: where its data begin, and what its columns are."""

import re
from dataclasses import dataclass

from posir_cli import progress
from posir_cli.errors import DataError, UsageError
from posir_cli.readers.dates import is_date
from posir_cli.readers.dialect import (
    ALONE,
    SPACES,
    check_sep,
    detect_sep,
    is_comment,
    split_line,
    usual_width,
)
from posir_cli.readers.numbers import is_missing, marks_of

_SAMPLE_LINES, _SAMPLE_CELLS = 300, 20_000
_MISTYPED = re.compile(r"[-+]?\d*[.,]\d+\S{0,2}")
_UNIT = re.compile(r"[(\[].*[)\]]|-|")
_HEADINGS = re.compile(r"id|name|gene|probe|sample|group|label|chr|chrom|chromosome", re.IGNORECASE)

Row = tuple[int, list[str]]  # The index of a line, and its cells.


@dataclass(frozen=True)
class Overrides:
    """What the user said about the file. None leaves it to detection."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip: int = 0

    def __post_init__(self) -> None:
        if self.sep is not None:
            object.__setattr__(self, "sep", check_sep(self.sep))
        if self.decimal not in (None, ".", ","):
            raise UsageError(f'--decimal is "{self.decimal}"; give a point or a comma.')
        if self.skip < 0:
            raise UsageError(f"--skip is {self.skip}; it must be 0 or more.")


@dataclass(frozen=True)
class Layout:
    """`kinds` are number, date, text or blank. `sample` holds the first cells of each column."""

    source: str
    sep: str
    names: list[str] | None
    kinds: list[str]
    sample: list[list[str]]
    first: int  # The index of the first line of data.
    comments: bool  # Whether lines that start with # are comments.
    preamble: list[str]
    usual_mark: str | None

    def title(self, column: int) -> str:
        name = self.names[column] if self.names else ""
        return f'column "{name:.60}"' if name else f"column {column + 1}"


def _kind_of_cell(cell: str) -> str:
    if is_missing(cell):
        return "blank"
    return "number" if marks_of(cell) else "date" if is_date(cell) else "text"


def _kind(cells: list[str]) -> str:
    present = [cell for cell in cells if not is_missing(cell)]
    kinds = [_kind_of_cell(cell) for cell in present[:: max(1, len(present) // 12)]]
    return max(("number", "date", "text"), key=kinds.count) if kinds else "blank"


def _columns(rows: list[Row], width: int) -> list[list[str]]:
    return [[cells[i].strip() if i < len(cells) else "" for _, cells in rows] for i in range(width)]


def _locate(rows: list[Row], width: int) -> tuple[int | None, int]:
    """Which of the rows is the header, if any, and which is the first of data."""
    body = [row for row in rows[len(rows) // 2 :] if len(row[1]) == width] or rows[-1:]
    kinds = list(map(_kind, _columns(body, width)))
    typed = [i for i, kind in enumerate(kinds) if kind in ("number", "date")]
    if not typed:
        typed = [i for i, kind in enumerate(kinds) if kind == "blank"]

    def words(cells: list[str]) -> list[str]:
        return [cells[i] for i in typed if i < len(cells) and _kind_of_cell(cells[i]) == "text"]

    def has_values(cells: list[str]) -> bool:
        return any(_kind_of_cell(cells[i]) in ("number", "date") for i in typed if i < len(cells))

    def names_columns(cells: list[str]) -> bool:
        real = [word for word in words(cells) if not _MISTYPED.fullmatch(word.strip())]
        short = (
            len(cells) == width - 1 and not has_values(cells) and not all(map(is_missing, cells))
        )
        return (bool(real) and len(cells) >= width - 1) or short

    def is_data(cells: list[str]) -> bool:
        return len(cells) > max(typed, default=0) and has_values(cells) and not words(cells)

    first = next((i for i, (_, cells) in enumerate(rows) if is_data(cells)), len(rows))
    above = [i for i in range(first) if names_columns(rows[i][1])]
    if first == len(rows):
        above = above[:1] if typed else [0]
    plain = [i for i in above if not has_values(rows[i][1])] or above
    for index in plain[-2:] if first < len(rows) else ():
        if not has_values(rows[index + 1][1]) and _are_units(rows[index][1], rows[index + 1][1]):
            return index, index + 2
    if plain and not _is_padded_title(rows[plain[-1]][1], kinds):
        return plain[-1], plain[-1] + 1
    if first < len(rows) - 1 and _is_numbered_header(rows[first:], kinds):
        return first, first + 1
    while first and len(rows[first - 1][1]) >= width and not names_columns(rows[first - 1][1]):
        if _is_padded_title(rows[first - 1][1], kinds):
            break
        first -= 1  # Missing or mistyped values at the very top are data too.
    return None, first


def _are_units(names: list[str], cells: list[str]) -> bool:
    """Whether the row under a header holds its units: `[mV]`, `s,mV` or `,,-`."""
    cells = [cell.strip() for cell in cells]
    if len(cells) != len(names) or not any(cells):
        return False
    if len(cells) == 1:
        return cells[0][0] + cells[0][-1] in ("()", "[]")
    wordy = all(re.fullmatch(r"\S+", name.strip()) for name in names) and len("".join(names)) > 7
    bare = wordy and all(len(cell) <= 4 and not is_missing(cell or "x") for cell in cells)
    return bare or all(map(_UNIT.fullmatch, cells))


def _is_padded_title(cells: list[str], kinds: list[str]) -> bool:
    """Text in the first cell alone, as a spreadsheet saves a title."""
    alone = not any(map(str.strip, cells[1:])) and _kind_of_cell(cells[0]) == "text"
    several = sum(kind != "blank" for kind in kinds) > 1
    return alone and several and (len(cells) > 1 or len(kinds) > 2 or " " in cells[0].strip())


def _is_numbered_header(rows: list[Row], kinds: list[str]) -> bool:
    """Names that are numbers: `gene,2019,2020`, or pandas' `,0` and `0,1,2`."""
    cells = [cell.strip() for cell in rows[0][1]]
    if any(k == "text" and _HEADINGS.fullmatch(c) for k, c in zip(kinds, cells, strict=False)):
        return cells[0] != rows[1][1][0].strip()
    counted = cells[1:] if cells[0] == "" else cells
    if counted != [str(i) for i in range(len(counted))]:
        return False
    if cells[0] == "":
        return all(row[0].strip() for _, row in rows[1:])
    fractional = all(re.search(r"[.,]|^$", cell) for _, row in rows[1:] for cell in row[1:] or row)
    if fractional and len(cells) <= 2:
        progress.note("The first line is read as data. If it names the columns, give --header.")
    return fractional and len(cells) > 2


def _align(names: list[str], rows: list[Row], width: int, sep: str, source: str) -> list[str]:
    """R writes no name above its row names, and some tools end each row with a separator."""
    if len(names) >= width or not any(c[len(names) :][-1:] != [""] for _, c in rows):
        return names + [""] * (width - len(names))
    ends = [cells[-1].strip() for _, cells in rows if len(cells) == width]
    if sep == "," and all(re.fullmatch(r"\d+", cell) for cell in ends):
        raise DataError(
            f"{source} has {len(names)} names above {width} cells, perhaps as commas both separate "
            "cells and mark decimals. Save it with semicolons, or give --skip 1 --no-header."
        )
    return [""] * (width - len(names)) + names


def _commented_names(lines: list[str], sep: str, width: int) -> list[str] | None:
    """A header that starts with #, as bedtools and NumPy write it."""
    last = next((line.strip() for line in reversed(lines) if line.strip()), "")
    names = [name.strip() for name in split_line(last.lstrip("# "), sep)]
    prose = sep in (ALONE, SPACES) and len(last.lstrip("# ").split()) != width
    fits = last.startswith("#") and len(names) == width and not prose
    return names if fits and not any(map(marks_of, names)) else None


def detect_layout(lines: list[str], overrides: Overrides, source: str) -> Layout:
    numbered = [
        (i, line) for i, line in enumerate(lines) if line.strip(" \t,;") and i >= overrides.skip
    ]
    sep = overrides.sep
    if numbered and re.fullmatch(r'"?sep=."?', numbered[0][1], re.IGNORECASE):  # Excel's hint.
        hint = numbered.pop(0)[1].strip('"')[-1]
        sep = sep or hint
    kept = [row for row in numbered if not is_comment(row[1])][:_SAMPLE_LINES]
    comments = len(kept) > 1 or not all(
        re.match(r"#\w+[,;\t]", t) for _, t in numbered[1:] or [(0, "")]
    )
    kept = kept if comments else numbered[:_SAMPLE_LINES]
    if not kept:
        raise DataError(f"{source} is empty, or holds only comments. Give a file with numbers.")
    sep = sep or detect_sep([line for _, line in kept[:80]], overrides.decimal, source)
    rows = [(i, split_line(line, sep)) for i, line in kept]
    rows = [row for row in rows if len(row[1]) == 1 or any(map(str.strip, row[1]))] or rows
    width = usual_width([cells for _, cells in rows])
    rows = rows[: max(40, _SAMPLE_CELLS // width)]

    header, first = _locate(rows, width)
    if header is None and overrides.header:
        header, first = min(first, len(rows) - 1), first + 1
    elif header is not None and overrides.header is False:
        first = header if len(rows[header][1]) == width > 1 else first
        header = None
    if first >= len(rows):
        raise DataError(f"{source} has no rows of numbers. Check the file, --sep and --skip.")
    start, data = rows[first][0], rows[first:]
    if header is not None:
        cells = [" ".join(name.split()) for name in rows[header][1]]
        names: list[str] | None = _align(cells, data, width, sep, source)
    else:
        names = None if overrides.header is False else _commented_names(lines[:start], sep, width)
    for index, cells in rows[: first if header is None else header]:
        if all(marks_of(cell) or is_missing(cell) for cell in cells):
            raise DataError(
                f"{source}, line {index + 1}: {len(cells)} number(s) that do not fit the table "
                "below. Fix the line, or pass over it with --skip."
            )
    if titles := first - (header is not None):
        progress.note(f"{source}: {titles} line(s) above the data are skipped as titles or units.")
    sample = _columns(data, len(names) if names else width)
    kinds = list(map(_kind, sample))
    numbers = [column for column, kind in zip(sample, kinds, strict=True) if kind == "number"]
    shown = {"".join(marks_of(c)) for column in numbers[:30] for c in column[:30]} & {".", ","}
    usual = shown.pop() if len(shown) == 1 else None
    return Layout(source, sep, names, kinds, sample, start, comments, lines[:start], usual)
