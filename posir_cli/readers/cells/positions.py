"""Columns of labels, and of positions, which only as a whole show to be numbers, dates or text."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from posir_cli import progress
from posir_cli.arrays import Floats, Ints
from posir_cli.core.signals.genome import CHROMOSOME, END, START
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups, as_floats
from posir_cli.errors import DataError
from posir_cli.readers.cells.date_spellings import are_mostly_dates
from posir_cli.readers.cells.dates import (
    LONGEST_DATE,
    Dates,
    days_of_series,
    read_days,
)
from posir_cli.readers.cells.missing import MISSING, is_missing
from posir_cli.readers.cells.numbers import NumberColumn, PlaceOfCell, to_number
from posir_cli.readers.layout import Layout

# Among numbers or dates, other cells are mistakes unless this many differ, and they make up this
# share of the distinct cells from the first of them on. About 96% of short hashes are no number.
_LEAST_LABELS, _LEAST_SHARE = 3, 0.1
TAKEN_AS_LABELS = "holds text, taken as labels in the file's order."
_POSITION = rf"pos|position|bp|maploc|{START}"
_CELLS_JUDGED = 1000  # Spread over a column, enough to show whether most are dates.
_VERSION = re.compile(r"(\d{1,9})\.(0|[1-9]\d{0,8})")  # Of two parts. One of three is no number.


class LabelColumn:
    """Collects a column of labels, block by block. If `required`, an empty cell is an error."""

    def __init__(self, required: bool = True) -> None:
        self.required = required
        self.codes: dict[str, int] = {}
        self.blocks: list[Ints] = []

    def add(self, cells: list[str], locate: PlaceOfCell) -> None:
        """Append `cells`. `locate` gives a cell's place in the file, for messages."""
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        for cell in places if self.required else ():
            if not cell.strip():
                raise DataError(f"{locate(cells.index(cell))}: no group. Give every row one.")
        self._add_coded(list(places), np.fromiter(map(places.__getitem__, cells), np.int64))

    def add_labels(self, labels: list[str], places: Ints, locate: PlaceOfCell) -> None:
        """Append a block from a typed file. `labels` and `places` are as in `prepare_labels`."""
        if self.required and (blank := [i for i, one in enumerate(labels) if not one.strip()]):
            if (rows := np.flatnonzero(np.isin(places, blank))).size:
                raise DataError(f"{locate(rows[0])}: no group. Give every row one.")
            self.add([labels[place] for place in places], locate)  # Without the unused label.
        else:
            self._add_coded(labels, places)

    def prepare_labels(self, labels: list[str], places: NDArray[Any]) -> Callable[[], None] | None:
        """Return a function that appends a block, or None if the block must go through `add`.

        `labels` are distinct and in order of appearance. `places` has each row's index among them.
        """
        if any('"' in label or (self.required and not label.strip()) for label in labels):
            return None
        return partial(self._add_coded, labels, places)

    def _add_coded(self, labels: list[str], places: NDArray[Any]) -> None:
        codes = [self.codes.setdefault(label.strip(), len(self.codes)) for label in labels]
        self.blocks.append(np.array(codes, np.int64)[places])

    def finish(self) -> Groups:
        """Return the distinct labels in order of appearance, with each row's code."""
        return Groups(tuple(self.codes), np.concatenate(self.blocks))

    def cells(self) -> list[str]:
        """Return the label of each row."""
        groups = self.finish()
        return [groups.labels[code] for code in groups.codes.tolist()]


class NumbersOrLabels(NumberColumn):
    """A column that starts with numbers, and keeps its text in case they are labels: 0012345.

    `texts` has a function per block that returns its cells. `error` is the first about a cell.
    """

    def __init__(self, like: NumberColumn) -> None:
        super().__init__(like.decimal, like.sep, like.usual)
        self.texts: list[Callable[[], list[str]]] = []
        self.error: DataError | None = None

    def expected_mark(self) -> str | None:
        """See `NumberColumn`. After an error, no block is read as numbers."""
        return None if self.error else super().expected_mark()

    def add(self, cells: list[str], locate: PlaceOfCell) -> None:
        """Append `cells`. An error waits until the whole column is known."""
        self.texts.append(partial(str.split, "\x00".join(cells), "\x00"))
        if self.error is None:
            try:
                super().add(cells, locate)
            except DataError as error:
                self.error = error

    def positions(self, source: str, name: str) -> Positions:
        """Return the whole column, which is called `name` in the file `source`."""
        if self.error is None:
            numbers = self.finish()
            if _are_versions(numbers, self._cells()):
                return _labels(list(self._cells()), source, name)
            return Positions.of_numbers(numbers, self._cells, name)
        cells = list(self._cells())
        distinct = _distinct(cells)
        if _are_dates(distinct):  # The first rows were blank.
            text = np.array([cell.encode() for cell in cells], dtype=object)
            days, unread = read_days(text, MISSING, f'{source}, column "{name:.60}"')
            if not unread.any():
                return Dates(days, text=text, name=name)
        if _are_mistakes([not _is_number(cell) for cell in distinct]):
            raise self.error
        return _labels(cells, source, name)

    def _cells(self) -> Iterator[str]:
        return (cell.strip() for block in self.texts for cell in block())


class DatesOrLabels(LabelColumn):
    """Collects dates or labels in `texts`, an array per block, as bytes, to save memory."""

    def __init__(self) -> None:
        super().__init__(required=False)
        self.texts: list[NDArray[np.bytes_]] = []
        self.stored_days: Floats | None = None  # From a typed file, whose dates need no parsing.

    def _add_coded(self, labels: list[str], places: NDArray[Any]) -> None:
        cells = [label.strip().encode() for label in labels]
        # An array of bytes would give every cell the room of its longest.
        is_long = max(map(len, cells), default=0) > LONGEST_DATE
        self.texts.append(np.array(cells, dtype=object if is_long else bytes)[places])

    def positions(self, source: str, name: str) -> Positions:
        """Return the whole column, which is called `name` in the file `source`."""
        text = np.concatenate(self.texts)
        if self.stored_days is not None:
            return Dates(self.stored_days, text=text, name=name)
        judged = [cell.decode() for cell in text[:: 1 + text.size // _CELLS_JUDGED]]
        if _are_dates(_distinct(judged)):
            days, unread = read_days(text, MISSING, f'{source}, column "{name:.60}"')
            if not unread.any():
                return Dates(days, text=text, name=name)
            if _are_mistakes(list(dict(zip(text.tolist(), unread.tolist(), strict=True)).values())):
                row = int(unread.argmax())
                raise DataError(
                    f'{source}, data row {row}: "{text[row].decode():.40}" is neither a number nor '
                    "a date. Fix the cell, or choose another --position."
                )
        return _labels([cell.decode() for cell in text.tolist()], source, name)


PositionColumn = NumbersOrLabels | DatesOrLabels


def positions_of(given: ArrayLike | Positions) -> Positions:
    """Return the positions that a Python caller has `given`: numbers, dates or labels."""
    if isinstance(given, Positions):
        return given
    array = np.asarray(given)
    if array.dtype.kind in "iuf":
        return Positions.of_numbers(as_floats(array), lambda: np.asarray(given, object).flat)
    import pandas as pd

    series = pd.Series(array).infer_objects()
    cells = [cell for cell in series.dropna().unique() if not isinstance(cell, str) or cell]
    if cells and all(isinstance(cell, Real | Decimal) for cell in cells):
        floats = np.array([np.nan if pd.isna(c) or c == "" else c for c in array], float)
        return Positions.of_numbers(floats, lambda: array)
    words = [cell.strip() for cell in cells if isinstance(cell, str)]
    if words and not (len(words) < len(cells) / 2 or are_mostly_dates(words)):
        return Positions.of_labels(series.astype(object).fillna("").map(str).tolist())
    days = as_floats(days_of_series(series))
    return Dates(days, text=pd.Series(array).astype(str).to_numpy(dtype=str))


def positions_in_index(index: Any) -> Positions:
    """Return a pandas `index` of one level as positions."""
    import pandas as pd

    name = str(index.name or "position")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif isinstance(index, pd.TimedeltaIndex):
        index = index.total_seconds()
    elif index.dtype.kind == "O" and not (numbers := pd.to_numeric(index, "coerce")).hasnans:
        index = numbers  # A header of positions is read as text.
    return replace(positions_of(index), name=name)


def number_in_name(layout: Layout, column: int) -> float | None:
    """Return the number that heads `column`, or None if its name is no number."""
    name = layout.name(column)
    number = to_number(name, layout.decimal_mark or ".")
    number = to_number(name, ".") if number is None else number
    return None if number is None or np.isnan(number) else number


def header_positions(layout: Layout, columns: list[int]) -> Positions:
    """Return the names of `columns` as positions: numbers if all are, or else dates or labels."""
    numbers = [number_in_name(layout, column) for column in columns]
    if None in numbers:
        return positions_of(np.array([layout.name(column) for column in columns], dtype=object))
    return Positions.of_numbers(np.array(numbers, float), lambda: map(layout.name, columns))


def _distinct(cells: list[str]) -> list[str]:
    return [cell for cell in dict.fromkeys(cells) if not is_missing(cell)]


def _are_dates(distinct: list[str]) -> bool:
    return are_mostly_dates(distinct[:: 1 + len(distinct) // _CELLS_JUDGED])


def _are_versions(numbers: Floats, cells: Iterator[str]) -> bool:
    """Return whether `cells` are in order as versions, and not as `numbers`: 1.9, 1.10, 1.11.

    One must end in a zero that a number would drop, as doses of 0.1, 0.5 and 0.25 do not.
    """
    if not np.any(numbers > np.floor(numbers)) or np.all(numbers[1:] >= numbers[:-1]):
        return False
    versions: dict[str, tuple[int, int]] = {}
    for cell in cells:
        if cell not in versions and not is_missing(cell):
            if not (parts := _VERSION.fullmatch(cell)):
                return False
            versions[cell] = int(parts[1]), int(parts[2])
    in_turn = list(versions.values())
    has_zero = any(minor and minor % 10 == 0 for _, minor in in_turn)
    return has_zero and _is_sorted(in_turn) and not _is_sorted(list(map(float, versions)))


def _is_sorted(values: list[Any]) -> bool:
    return sorted(values) in (values, values[::-1])


def _is_number(cell: str) -> bool:
    return any(n is not None and math.isfinite(n) for n in (to_number(cell, m) for m in ".,"))


def _are_mistakes(odd: list[bool]) -> bool:
    """Return whether the distinct cells marked `odd` are too few to make their column text."""
    count = sum(odd)
    if 2 * count > len(odd):
        return False
    return count < _LEAST_LABELS or count < _LEAST_SHARE * (len(odd) - odd.index(True))


def _labels(cells: list[str], source: str, name: str) -> Positions:
    progress.note(f'{source}: "{name:.60}" {TAKEN_AS_LABELS}')
    missing = set(filter(is_missing, set(cells)))
    return Positions.of_labels(["" if cell in missing else cell for cell in cells], name)


def _named(pattern: str, names: Iterable[Any]) -> list[Any]:
    return [name for name in names if re.fullmatch(pattern, str(name).strip(), re.IGNORECASE)]


def places_in_index(index: Any) -> dict[str, Any]:
    """Return the "groups" and "positions" that a pandas `index` with chromosomes gives."""
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    for level in levels:
        is_unnamed = level.name is None and len(levels) > 1
        if _named(CHROMOSOME, [level.name]) or (
            is_unnamed and level.unique().astype(str).str.startswith("chr").all()
        ):
            rest = [one for one in levels if one is not level and one.dtype.kind in "iuf"]
            rest = [one for one in rest if one.name is None or _named(_POSITION, [one.name])]
            return {"groups": level} | ({"positions": rest[0]} if rest else {})
    return {}


def places_in_columns(frame: Any) -> tuple[Any, dict[str, Any]]:
    """Return `frame` without its chromosomes and their positions, and those as in an index."""
    if not (chromosomes := _named(CHROMOSOME, frame.columns)):
        return frame, {}
    starts = _named(_POSITION, frame.columns)[:1]
    places = {"groups": frame[chromosomes[0]]} | ({"positions": frame[starts[0]]} if starts else {})
    return frame.drop(columns=[chromosomes[0], *starts, *_named(END, frame.columns)]), places
