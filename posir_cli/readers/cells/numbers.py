"""Convert cells to numbers, with a point or a comma as the decimal mark, and perhaps a unit.

1,234 is a number under either mark, so a column is read both ways until a cell rules one out.
"""

import re
import shlex
from collections import Counter
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from posir_cli import progress
from posir_cli.arrays import Floats, Ints
from posir_cli.core.signals.signal import LARGEST
from posir_cli.errors import DataError
from posir_cli.readers.cells.missing import (
    FAILED,
    MISSING,
    TO_ASCII,
    MissingCodes,
    is_missing,
    says_failed,
)

_LEAST_DISTINCT = 6  # A few values with a unit, such as doses, are labels.
_CURRENCY = "[$€£¥₹]"
_WITH_UNIT = re.compile(
    rf"(?P<sign>[-+−]?)(?P<before>{_CURRENCY}|)\s*"
    r"(?P<number>[-+−]?[.,]?\d[\d.,' \u00a0\u202f]*?(?:[eE][-+]?\d+)?)"
    rf"\s*(?P<after>(?:[%‰°]|{_CURRENCY}|[^\W\d_])[\w/%°·^]{{0,9}}|)"
)
# Detection takes a column for numbers only with these units. 12A may be the label of a well.
_KNOWN = re.compile(
    rf"[%‰]|°[CF]?|{_CURRENCY}|USD|EUR|GBP|CHF|sec|min|h|pp[mb]|dBm?|rpm|bar|psi|[KMGT]i?B"
    r"|[nµμumchkMG]?(?:s|m|g|V|W|Wh|Hz|Pa|bps|bp|[lL])|[mµμk]A|kB|\w+/\w+"
)

# The commonest of them, which the quick conversion of a block can replace by look-up.
_USUAL_MISSING = dict.fromkeys(["", "NA", "N/A", ".", "NULL", "null"], "nan")
_OTHER_MARK = {".": ",", ",": "."}
# By decimal mark, a number with thousands separators: 1,234.5, 1'234, 1 234 or Indian 1,23,456. The
# groups are the whole part, the separator and the fraction.
_GROUPED = {
    mark: re.compile(
        rf"([-+]?[1-9]\d{{0,2}}([{other}' ])(?:\d{{3}}\2|(?:\d\d\2)*)(?:\d{{3}}\2)*\d{{3}})"
        rf"([{mark}]\d*)?"
    )
    for mark, other in _OTHER_MARK.items()
}

PLAIN_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]*)?")  # Most cells are, and need no closer look.
_ALL_PLAIN = re.compile(rf"{PLAIN_NUMBER.pattern}(?:\x00{PLAIN_NUMBER.pattern})*")

PlaceOfCell = Callable[[int], str]  # From a cell's index to its place in the file, in words.


def split_unit(cell: str) -> tuple[str, str]:
    """Return the number and the unit of `cell`, or else the cell itself and "".

    >>> split_unit("-$1,200"), split_unit("1e3 m/s"), split_unit("chr1")
    (('-1,200', '$'), ('1e3', 'm/s'), ('chr1', ''))
    """
    parts = _WITH_UNIT.fullmatch(cell.strip())
    if parts is None:
        return cell, ""
    return parts["sign"] + parts["number"], f"{parts['before']} {parts['after']}".strip()


def without_known_unit(cell: str) -> str:
    """Return `cell` without its unit if that is a common one, and otherwise unchanged."""
    number, unit = split_unit(cell)
    return number if _KNOWN.fullmatch(unit) else cell


def are_few(cells: list[str]) -> bool:
    """Return whether `cells` take so few values that, with a unit, they are labels."""
    return len(set(cells)) < min(_LEAST_DISTINCT, len(cells) / 2)


def usual_unit(cells: list[str]) -> str:
    """Return the commonest unit if most `cells` have one, and otherwise ""."""
    units = Counter(split_unit(cell)[1] for cell in cells)
    if 2 * units.pop("", 0) >= len(cells):
        return ""
    return units.most_common(1)[0][0]


def are_plain_numbers(cells: list[str]) -> bool:
    """Return whether all `cells` are as plain as -12.5: no exponent, comma, unit or gap."""
    return _ALL_PLAIN.fullmatch("\x00".join(cells)) is not None


def to_number(cell: str, mark: str) -> float | None:
    """Return `cell` under the decimal `mark`: NaN if it is missing, None if it is no number."""
    if mark == "." and PLAIN_NUMBER.fullmatch(cell):
        return float(cell)
    cell = (cell if cell.isascii() else cell.translate(TO_ASCII)).strip()
    if cell.lower() in MISSING:
        return np.nan
    if grouped := _GROUPED[mark].fullmatch(cell):
        cell = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    if _OTHER_MARK[mark] in cell or "_" in cell:
        return None
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def decimal_marks(cell: str) -> list[str]:
    """Return the marks, of "." and ",", under which `cell` is a number. Empty if it is none."""
    return [] if is_missing(cell) else [m for m in ".," if to_number(cell, m) is not None]


def _convert(cells: list[str], joined: str, mark: str) -> Floats | int:
    """Return `cells` as numbers under `mark`, or the index of the first that is no number.

    `joined` is the cells joined by NUL, so that one search or replacement covers them all.
    """
    text = joined if joined.isascii() else joined.translate(TO_ASCII)
    if _OTHER_MARK[mark] not in text and "_" not in text:
        unchanged = text is joined and "," not in text
        plain = cells if unchanged else text.replace(",", ".").split("\x00")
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


def _too_large_error(cell: str, place: str) -> DataError:
    return DataError(
        f'{place}: "{cell}" is infinite or too large to average. '
        f"Fix the cell, or skip such rows with --na {cell}"
    )


class NumberColumn:
    """Collects a column of numbers, block by block, under each decimal mark still possible.

    `decimal` is --decimal, if given. `sep` is the separator, and `usual` the mark that the file's
    columns show, if any; both help to choose a mark. `codes` are the user's for a missing value,
    which only `measured` numbers have. Every cell of text must carry `unit`, unless that is empty.
    """

    def __init__(
        self,
        decimal: str | None,
        sep: str,
        usual: str | None,
        codes: MissingCodes | None = None,
        unit: str = "",
    ) -> None:
        self.decimal, self.sep, self.usual, self.unit = decimal, sep, usual, unit
        self.measured, self.codes = codes is not None, codes or MissingCodes()
        self.codes.seen.update(filter(is_missing, self.codes.words))  # Missing, even if unseen.
        self.readings: dict[str, list[Floats]] = {mark: [] for mark in decimal or ".,"}
        self.ambiguous: tuple[str, str] | None = None  # The first such cell, and its place.
        self.has_unmarked = False  # Some cell has no mark, such as 963.
        self.has_trailing_zero = False  # Some cell is like 1,120.
        self.failed_rows: list[int] = []

    def expected_mark(self) -> str | None:
        """Return the mark for the fast path: "" if it may read only integers, None if nothing."""
        if self.unit:
            return None
        if len(self.readings) == 1:
            return next(iter(self.readings))
        return self._evident_mark() or ("" if self.ambiguous is None else None)

    def prepare_numbers(self, values: Floats) -> Callable[[], None] | None:
        """Return a function that appends `values`, or None if the block must go through `add`.

        `values` must have been read under `expected_mark`.
        """
        mark = self.expected_mark()

        def take() -> None:
            kept = [mark] if mark else list(self.readings)
            self.readings = {one: self.readings[one] for one in kept}
            for blocks in self.readings.values():
                blocks.append(values)
            self.has_unmarked |= not mark

        return None if self._too_large(values).size else take

    def _too_large(self, values: Floats) -> Ints:
        """Return the indices of huge `values`, after setting the codes for missing to NaN."""
        if self.codes.words:
            values[self.codes.mask(values)] = np.nan
        return (np.abs(values) > LARGEST).nonzero()[0]

    def _without_failures(self, cells: list[str]) -> list[str]:
        """Return the next `cells` with a blank for each failed run, and note its row."""
        start = sum(map(len, next(iter(self.readings.values()))))
        self.failed_rows += [row for row, cell in enumerate(cells, start) if says_failed(cell)]
        self.codes.seen.update(filter(says_failed, self.codes.words))
        return ["" if says_failed(cell) else cell for cell in cells]

    def _without_unit(self, cell: str, index: int, locate: PlaceOfCell) -> str:
        if self.codes.is_code(cell) or is_missing(cell):
            return ""
        number, unit = split_unit(cell) if self.unit else (cell, "")
        if unit != self.unit and cell.strip().lower().lstrip("+-") not in ("inf", "infinity"):
            raise DataError(
                f'{locate(index)}: "{cell.strip():.40}" is not a number in "{self.unit}", as '
                "others are. Use one unit throughout."
            )
        return number

    def add(self, cells: list[str], locate: PlaceOfCell) -> None:
        """Append `cells`, or raise a `DataError` at the place that `locate` gives a bad one."""
        if self.codes.failures:
            cells = self._without_failures(cells)
        if self.unit or self.codes.words:
            cells = [self._without_unit(cell, index, locate) for index, cell in enumerate(cells)]
        joined = "\x00".join(cells)
        marked = "." in joined or "," in joined or not joined.isascii()
        results: dict[str, Floats | int] = {}
        for mark in self.readings:
            if results and not marked:  # Without marks, the second reading equals the first.
                results[mark] = results["."]
            else:
                results[mark] = _convert(cells, joined, mark)
        valid = {mark: found for mark, found in results.items() if not isinstance(found, int)}
        if not valid:
            index = max(found for found in results.values() if isinstance(found, int))
            self._refuse(cells[index], locate(index))
        self.readings = {mark: [*self.readings[mark], found] for mark, found in valid.items()}
        for values in valid.values():
            if (huge := self._too_large(values)).size:
                raise _too_large_error(cells[huge[0]].strip()[:40], locate(huge[0]))
        if len(valid) == 2:
            self._gather_evidence(cells, joined, valid["."], valid[","], locate)

    def add_stored(self, stored: NDArray[np.floating[Any]], locate: PlaceOfCell) -> None:
        """Take the whole column from a typed file, with NaN where missing."""
        values = stored.astype(float)
        values[self.codes.mask(stored)] = np.nan
        if (huge := np.flatnonzero(np.abs(values) > LARGEST)).size:
            raise _too_large_error(str(stored[huge[0]]), locate(huge[0]))
        self.readings = {".": [values]}

    def _gather_evidence(
        self, cells: list[str], joined: str, point: Floats, comma: Floats, locate: PlaceOfCell
    ) -> None:
        """Record what `_choose_mark` needs, from the readings under `point` and `comma`."""
        self.has_unmarked |= bool(np.any(point == comma))
        differ = np.flatnonzero(np.abs(point - comma) > 0)
        if differ.size:
            self.ambiguous = self.ambiguous or (cells[differ[0]].strip(), locate(differ[0]))
            self.has_trailing_zero |= re.search(r"[.,]\d\d0", joined) is not None

    def _refuse(self, cell: str, place: str) -> NoReturn:
        if marks := decimal_marks(cell):
            other = "--decimal says" if self.decimal else "the cells above have"
            raise DataError(
                f'{place}: "{cell.strip():.40}" has the decimal mark "{marks[0]}", where {other} '
                f'"{_OTHER_MARK[marks[0]]}". Use one mark throughout, and name it with --decimal.'
            )
        raise DataError(
            f'{place}: "{cell.strip():.40}" is not a number. '
            f"Fix the cell, or skip such rows with --na {shlex.quote(cell.strip()[:40])}"
        )

    def finish(self) -> Floats:
        """Return the whole column, with NaN where missing. Call it once, after the last block."""
        mark = self._choose_mark() if len(self.readings) == 2 else next(iter(self.readings))
        blocks = self.readings[mark]
        self.readings = {}
        values = np.concatenate(blocks) if blocks else np.zeros(0)
        values[self.failed_rows] = FAILED
        return values

    def _evident_mark(self) -> str | None:
        """Return the mark that other columns show, or else "." if thousands are implausible."""
        cell = self.ambiguous[0] if self.ambiguous else None
        if self.usual or (self.sep == "," and (cell is None or "." in cell)):
            return self.usual or "."
        return "." if cell and "." in cell and not self.has_unmarked and self.sep != ";" else None

    def _choose_mark(self) -> str:
        """Return the mark of a column in which every marked cell is like 1.234 or 1,234."""
        if self.ambiguous is None:
            return "."
        if evident := self._evident_mark():
            return evident
        cell, place = self.ambiguous
        seen = "." if "." in cell else ","
        # Files separated by semicolons tend to have decimal commas, and others decimal points.
        usual_thousands_mark = "." if self.sep == ";" else ","
        if self.has_unmarked and self.has_trailing_zero and seen == usual_thousands_mark:
            # A program that prints 963 without decimals would not print 1.12 as 1,120.
            mark = _OTHER_MARK[seen]
        elif not self.has_unmarked and self.sep == ";":
            mark = seen
        else:
            raise DataError(
                f'{place}: "{cell}" may be {to_number(cell, ".")} or {to_number(cell, ",")}. '
                "Say which with --decimal . or --decimal ,"
            )
        progress.note(
            f'{place}: "{cell}" is read as {to_number(cell, mark)}. '
            f"If that is wrong, give --decimal {_OTHER_MARK[mark]}"
        )
        return mark


class MatrixCells(NumberColumn):
    """Stands for `width` columns that are each read `like` one, and share its decimal mark.

    A very wide table is converted faster so than column by column.
    Each piece of the table must be added to it column by column, from left to right.
    """

    def __init__(self, like: NumberColumn, width: int) -> None:
        super().__init__(like.decimal, like.sep, like.usual, like.codes)
        self.width = width
        self._heights: list[int] = []  # The rows of each piece.
        self._cells: list[str] = []  # Of the current piece, column after column.
        self._places: list[PlaceOfCell] = []

    def expected_mark(self) -> None:
        """See `NumberColumn`. The fast path is for long tables, and is declined."""

    def add(self, cells: list[str], locate: PlaceOfCell) -> None:
        """Append the `cells` of the next column, and convert the piece once it is whole."""
        self._cells += cells
        self._places.append(locate)
        if len(self._places) == self.width:
            height, places = len(cells), self._places
            super().add(self._cells, lambda cell: places[cell // height](cell % height))
            self._heights.append(height)
            self._cells, self._places = [], []

    def matrix(self) -> Floats:
        """Return all the rows. Call it once, after the last piece."""
        pieces = np.split(self.finish(), np.cumsum(self._heights[:-1], dtype=int) * self.width)
        return np.vstack([piece.reshape(self.width, -1).T for piece in pieces])
