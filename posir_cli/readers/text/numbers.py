"""Cells to numbers, under either decimal mark, until the column shows which one it uses."""

import re
import shlex
from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats, Ints
from posir_cli.errors import DataError
from posir_cli.model.signal import LARGEST
from posir_cli.readers.text.units import split_unit

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "null", "\\n", "none", "nil", "missing", "nd", "n.d."}
    | {"#n/a", "#na", "#nv", "#n/d", "#n/a n/a", "<na>", "nat", "-", "--", ".", "?"}
)
_USUAL_MISSING = dict.fromkeys(["", "NA", "N/A", ".", "NULL", "null"], "nan")
_PLAIN = str.maketrans("−–—‒﹣－\u00a0\u202f\u2009’．，", "------   '.,", "\u200b\u200e\u200f")
_OTHER = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(
        rf"([-+]?[1-9]\d{{0,2}}([{other}' ])(?:\d{{3}}\2|(?:\d\d\2)*)(?:\d{{3}}\2)*\d{{3}})"
        rf"([{mark}]\d*)?"
    )
    for mark, other in _OTHER.items()
}

SIMPLE = re.compile(r"-?[0-9]+(?:\.[0-9]*)?")  # Most cells are, and need no closer look.
_ALL_SIMPLE = re.compile(rf"{SIMPLE.pattern}(?:\x00{SIMPLE.pattern})*")

Locate = Callable[[int], str]  # From a cell's index to its place in the file, in words.


def are_simple(cells: list[str]) -> bool:
    return _ALL_SIMPLE.fullmatch("\x00".join(cells)) is not None


def is_missing(cell: str) -> bool:
    return (cell if cell.isascii() else cell.translate(_PLAIN)).strip().lower() in MISSING


def to_number(cell: str, mark: str) -> float | None:
    """NaN for a missing value, None for what is no number under this decimal mark."""
    if mark == "." and SIMPLE.fullmatch(cell):
        return float(cell)
    cell = cell.translate(_PLAIN).strip()
    if cell.lower() in MISSING:
        return np.nan
    if grouped := _GROUPED[mark].fullmatch(cell):
        cell = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    if _OTHER[mark] in cell or "_" in cell:
        return None
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def marks_of(cell: str) -> list[str]:
    """The decimal marks under which the cell is a number."""
    return [] if is_missing(cell) else [m for m in ".," if to_number(cell, m) is not None]


def _convert(cells: list[str], joined: str, mark: str) -> Floats | int:
    """The numbers, or the index of the first cell that is none."""
    text = joined if joined.isascii() else joined.translate(_PLAIN)
    if _OTHER[mark] not in text and "_" not in text:
        plain = (
            cells if text is joined and "," not in text else text.replace(",", ".").split("\x00")
        )
        for attempt in (plain, map(_USUAL_MISSING.get, plain, plain)):
            try:
                return np.fromiter(map(float, attempt), float, len(cells))
            except ValueError:
                continue
    numbers = []
    for index, cell in enumerate(cells):
        if (number := to_number(cell, mark)) is None:
            return index
        numbers.append(number)
    return np.array(numbers, dtype=float)


class NumberColumn:
    """Reads a column block by block. `usual` is the mark that the file's other columns show."""

    def __init__(
        self, decimal: str | None, sep: str, usual: str | None, na: Sequence[str], unit: str
    ) -> None:
        self.sep, self.usual, self.unit = sep, usual, unit
        self.na_words = {word.strip() for word in na}
        codes = (to_number(word.replace(",", "."), ".") for word in na)
        self.na_numbers = [code for code in codes if code is not None]
        self.readings: dict[str, list[Floats]] = {mark: [] for mark in decimal or ".,"}
        self.given = decimal is not None
        self.doubt: tuple[str, str] | None = None  # The first cell that reads two ways, and where.
        self.bare = False  # Seen: a cell with no mark.
        self.padded = False  # Seen: a cell with a mark, that ends in 0.

    def expected_mark(self) -> str | None:
        """What a quick reader may assume: a mark, "" for whole numbers only, or nothing."""
        if self.unit:
            return None
        if len(self.readings) == 1:
            return next(iter(self.readings))
        return self._evident_mark() or ("" if self.doubt is None else None)

    def offer_numbers(self, values: Floats) -> Callable[[], None] | None:
        """Numbers read under `expected_mark`. Returns the step that adds them, if they will do."""
        mark = self.expected_mark()

        def take() -> None:
            kept = [mark] if mark else list(self.readings)
            self.readings = {one: self.readings[one] for one in kept}
            for blocks in self.readings.values():
                blocks.append(values)
            self.bare |= not mark

        return None if self._too_large(values).size else take

    def _too_large(self, values: Floats) -> Ints:
        """Their places, once the user's codes for missing are taken out."""
        if self.na_numbers:
            values[np.isin(values, self.na_numbers)] = np.nan
        return (np.abs(values) > LARGEST).nonzero()[0]

    def _bare_cell(self, cell: str, index: int, locate: Locate) -> str:
        if cell.strip() in self.na_words or is_missing(cell):
            return ""
        number, unit = split_unit(cell) if self.unit else (cell, "")
        if unit != self.unit and cell.strip().lower().lstrip("+-") not in ("inf", "infinity"):
            raise DataError(
                f'{locate(index)}: "{cell.strip():.40}" is not a number in "{self.unit}", as '
                "others are. Use one unit throughout."
            )
        return number

    def add(self, cells: list[str], locate: Locate) -> None:
        if self.unit or self.na_words:
            cells = [self._bare_cell(cell, index, locate) for index, cell in enumerate(cells)]
        joined = "\x00".join(cells)
        marked = "." in joined or "," in joined or not joined.isascii()
        results: dict[str, Floats | int] = {}
        for mark in self.readings:
            same = not marked and results
            results[mark] = results["."] if same else _convert(cells, joined, mark)
        valid = {mark: found for mark, found in results.items() if not isinstance(found, int)}
        if not valid:
            index = max(found for found in results.values() if isinstance(found, int))
            self._refuse(cells[index], locate(index))
        self.readings = {mark: [*self.readings[mark], found] for mark, found in valid.items()}
        for values in valid.values():
            if (huge := self._too_large(values)).size:
                cell = cells[huge[0]].strip()[:40]
                raise DataError(
                    f'{locate(huge[0])}: "{cell}" is infinite or too large to average. '
                    f"Fix the cell, or skip such rows with --na {cell}"
                )
        if len(valid) == 2:
            self._gather_evidence(cells, joined, valid["."], valid[","], locate)

    def _gather_evidence(
        self, cells: list[str], joined: str, point: Floats, comma: Floats, locate: Locate
    ) -> None:
        self.bare |= bool(np.any(point == comma))
        differ = np.flatnonzero(np.abs(point - comma) > 0)
        if differ.size:
            self.doubt = self.doubt or (cells[differ[0]].strip(), locate(differ[0]))
            self.padded |= re.search(r"[.,]\d\d0", joined) is not None

    def _refuse(self, cell: str, place: str) -> NoReturn:
        if marks := marks_of(cell):
            other = "--decimal says" if self.given else "the cells above have"
            raise DataError(
                f'{place}: "{cell.strip():.40}" has the decimal mark "{marks[0]}", where {other} '
                f'"{_OTHER[marks[0]]}". Use one mark throughout, and name it with --decimal.'
            )
        raise DataError(
            f'{place}: "{cell.strip():.40}" is not a number. '
            f"Fix the cell, or skip such rows with --na {shlex.quote(cell.strip()[:40])}"
        )

    def finish(self) -> Floats:
        mark = self._settle() if len(self.readings) == 2 else next(iter(self.readings))
        blocks = self.readings[mark]
        self.readings = {}
        return np.concatenate(blocks) if blocks else np.zeros(0)

    def _evident_mark(self) -> str | None:
        """The mark that other columns show, or the point, where thousands would be odd."""
        cell = self.doubt[0] if self.doubt else None
        if self.usual or (self.sep == "," and (cell is None or "." in cell)):
            return self.usual or "."
        return "." if cell and "." in cell and not self.bare and self.sep != ";" else None

    def _settle(self) -> str:
        """Every marked cell is like 1.234 or 1,234: three decimals, or thousands?"""
        if self.doubt is None:
            return "."
        if evident := self._evident_mark():
            return evident
        cell, place = self.doubt
        seen = "." if "." in cell else ","
        if self.bare and self.padded and (seen == ",") != (self.sep == ";"):
            mark = _OTHER[seen]  # What drops the decimals of 963 would not print 1,120 for 1.12.
        elif not self.bare and self.sep == ";":
            mark = seen
        else:
            raise DataError(
                f'{place}: "{cell}" may be {to_number(cell, ".")} or {to_number(cell, ",")}. '
                "Say which with --decimal . or --decimal ,"
            )
        progress.note(
            f'{place}: "{cell}" is read as {to_number(cell, mark)}. '
            f"If that is wrong, give --decimal {_OTHER[mark]}"
        )
        return mark
