"""A column of a sheet, in which each cell has a type of its own."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.cells.missing import is_missing
from posir_cli.errors import DataError
from posir_cli.readers.cells.kinds import kind_of_column
from posir_cli.readers.text.detection import SAMPLE_ROWS
from posir_cli.readers.typed.column import SECONDS_PER_DAY, kind_of_durations, spell_duration

_EPOCH, _DAY = datetime.datetime(1970, 1, 1), datetime.timedelta(seconds=SECONDS_PER_DAY)


@dataclass(frozen=True)
class Uncomputed:
    """A formula with no saved result. `place` names its file and cell."""

    place: str


class Duration(datetime.timedelta):
    """A `timedelta` whose `total_seconds` keeps the digits below a microsecond."""

    exact_seconds: float

    @classmethod
    def of_days(cls, days: float) -> "Duration":
        """Return the duration that a sheet stores as `days`, of which 14 digits are sure."""
        seconds = float(f"{days * SECONDS_PER_DAY:.14g}")
        duration = cls(seconds=seconds)
        duration.exact_seconds = seconds
        return duration

    def total_seconds(self) -> float:
        return self.exact_seconds


def spell(cell: Any) -> str:
    """Return `cell` as text. An `Uncomputed` formula is taken for a number until it is read."""
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    if isinstance(cell, datetime.timedelta):
        return spell_duration(cell.total_seconds())
    if isinstance(cell, Uncomputed):
        return "0"
    return "" if cell is None else str(cell)


def _is_present(cell: Any) -> bool:
    return cell is not None and not (isinstance(cell, str) and is_missing(cell))


class SheetColumn:
    """A `Column` of the sheet's `rows`. `cells` has the filled ones, by their row's number.

    `merged` maps each lower row of a merged cell to its first row, which holds the value.
    """

    def __init__(self, cells: dict[int, Any], merged: dict[int, int], rows: Sequence[int]) -> None:
        self.cells, self.merged, self.rows = cells, merged, rows
        self.sample = [spell(cells.get(merged.get(row, row))) for row in rows[:SAMPLE_ROWS]]
        body = (cell for row, cell in cells.items() if rows and rows[0] <= row <= rows[-1])
        first = list(islice(filter(_is_present, body), SAMPLE_ROWS))
        timed = bool(first) and all(isinstance(cell, datetime.timedelta) for cell in first)
        self.unit = "s" if timed else ""
        if timed:
            self.kind = kind_of_durations([cell.total_seconds() for cell in first])
        else:
            self.kind = kind_of_column(list(map(spell, first))) if first else "blank"

    def _values(self, fill_merged: bool = True) -> list[Any]:
        merged = self.merged if fill_merged else {}
        values = [self.cells.get(merged.get(row, row)) for row in self.rows]
        for cell in values:
            if isinstance(cell, Uncomputed):
                raise DataError(
                    f"{cell.place}: its formula has no saved result. "
                    "Open the workbook in a spreadsheet, recalculate it, and save it."
                )
        return values

    def numbers(self, measured: bool) -> tuple[Floats, dict[int, str]]:
        """See `Column`. Durations are in seconds, and a column of booleans holds 0 and 1."""
        cells = self._values(fill_merged=not measured)
        values, texts = np.full(len(cells), np.nan), {}
        logical = all(isinstance(cell, bool) for cell in filter(_is_present, cells))
        for row, cell in enumerate(cells):
            if self.unit and isinstance(cell, datetime.timedelta):
                values[row] = cell.total_seconds()
            elif self.unit and isinstance(cell, int | float):  # Unformatted, it still counts days.
                values[row] = cell * SECONDS_PER_DAY
            elif isinstance(cell, int | float) and logical == isinstance(cell, bool):
                values[row] = cell
            elif cell is not None:
                texts[row] = spell(cell)
        return values, texts

    def is_text(self) -> bool:
        """See `Column`."""
        return bool(np.isnan(self.numbers(measured=True)[0]).all())

    def labels(self) -> tuple[list[str], Ints]:
        """See `Column`."""
        codes: dict[str, int] = {}
        places = [codes.setdefault(spell(cell), len(codes)) for cell in self._values()]
        return list(codes), np.array(places, np.int64)

    def days(self) -> Floats | None:
        """See `Column`."""
        cells = [cell if _is_present(cell) else None for cell in self._values()]
        found = {type(cell) for cell in cells if cell is not None}
        if found not in ({datetime.datetime}, {Duration}):
            return None
        origin = _EPOCH if datetime.datetime in found else datetime.timedelta()
        return np.array([np.nan if cell is None else (cell - origin) / _DAY for cell in cells])
