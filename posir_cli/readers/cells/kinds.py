"""Whether a cell or a column holds numbers, dates, text or nothing."""

from functools import lru_cache

from posir_cli.readers.cells.date_spellings import is_date
from posir_cli.readers.cells.missing import is_missing
from posir_cli.readers.cells.numbers import (
    PLAIN_NUMBER,
    are_few,
    are_plain_numbers,
    decimal_marks,
    without_known_unit,
)

_VOTERS = 12  # Cells that decide a column's kind. Enough to outvote a few mistyped ones.


@lru_cache(maxsize=1 << 16)  # Detection asks about each name of a wide table many times.
def kind_of_cell(cell: str) -> str:
    """Return "number", "date", "text" or, for a missing value, "blank"."""
    if PLAIN_NUMBER.fullmatch(cell):
        return "number"
    if is_missing(cell):
        return "blank"
    if decimal_marks(cell) or decimal_marks(without_known_unit(cell)):
        return "number"
    return "date" if is_date(cell) else "text"


def kind_of_column(cells: list[str]) -> str:
    """Return the kind, as `kind_of_cell` names it, of most `cells` that are not missing."""
    if are_plain_numbers(cells):
        return "number"
    voters = [cell for cell in cells[:: max(1, len(cells) // _VOTERS)] if not is_missing(cell)]
    if len(voters) < _VOTERS / 2:
        voters = [cell for cell in cells if not is_missing(cell)][:_VOTERS]
    kinds = list(map(kind_of_cell, voters))
    kind = max(("number", "date", "text"), key=kinds.count) if kinds else "blank"
    if kind == "number" and are_few(cells) and not any(map(decimal_marks, voters)):
        return "text"  # Each has a unit, as the labels 5 mg and 10 mg do.
    return kind


def to_columns(rows: list[list[str]], width: int) -> list[list[str]]:
    """Return `rows` as `width` columns of stripped cells. Short rows are padded with ""."""
    padded = [[*map(str.strip, cells[:width]), *[""] * (width - len(cells))] for cells in rows]
    return [list(column) for column in zip(*padded, strict=True)] or [[] for _ in range(width)]
