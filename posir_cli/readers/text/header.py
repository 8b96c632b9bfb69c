"""Which line of a table of no known format names its columns, and where its data begin."""

import math
import re
from collections import Counter
from dataclasses import dataclass

from posir_cli.errors import DataError
from posir_cli.plurals import counted
from posir_cli.readers.cells.kinds import kind_of_cell, kind_of_column, to_columns
from posir_cli.readers.cells.missing import is_missing
from posir_cli.readers.cells.numbers import to_number

_MISTYPED = re.compile(r"[-+]?\d*[.,]\d+\S{0,2}")  # 0.3x is a bad number, not a name.
# A unit in brackets, or a dash or nothing for none.
_UNIT = re.compile(r"[(\[].*[)\]]|-|")
_LONGEST_UNIT = 4  # Characters, without brackets, as in mbar.
# Names that mark a row as the header even if its other cells are numbers.
_HEADINGS = re.compile(
    r"id|name|gene|probe|sample|group|label|chr|chrom|chromosome|time|date|year|index", re.I
)
# These do so only above numbers: elsewhere, "pos" may be a label.
_AXES = re.compile(r"pos|position|age|node", re.I)

Cells = list[str]


@dataclass(frozen=True)
class LowerRows:
    """The lower half of the sampled rows: surely data, so the upper rows are compared with it."""

    columns: list[Cells]
    kinds: list[str]
    typed: list[int]  # The columns in which a word would be out of place.
    labels: set[str]  # First cells that recur, as a title does not.

    @classmethod
    def of(cls, rows: list[Cells], width: int) -> "LowerRows":
        """Return the body of `rows`, from those that have `width` cells."""
        lower = [cells for cells in rows[len(rows) // 2 :] if len(cells) == width] or rows[-1:]
        columns = to_columns(lower, width)
        kinds = list(map(kind_of_column, columns))
        typed = [i for i, kind in enumerate(kinds) if kind in ("number", "date")]
        typed = typed or [i for i, kind in enumerate(kinds) if kind == "blank"]
        firsts = Counter(cells[0] for cells in rows if len(cells) == width)
        return cls(columns, kinds, typed, {cell for cell, count in firsts.items() if count > 1})

    def _typed_cells(self, cells: Cells, *kinds: str) -> list[int]:
        return [i for i in self.typed if i < len(cells) and kind_of_cell(cells[i]) in kinds]

    def words(self, cells: Cells) -> list[int]:
        """Return the indices at which `cells` has a word in a column of numbers or dates."""
        return [i for i in self._typed_cells(cells, "text") if not _MISTYPED.fullmatch(cells[i])]

    def values(self, cells: Cells) -> list[int]:
        """Return the indices at which `cells` has a number or a date, in a column of such."""
        return self._typed_cells(cells, "number", "date")

    def is_data(self, cells: Cells) -> bool:
        """Return whether `cells` has values, and no words, where the body has values."""
        wide_enough = len(cells) > max(self.typed, default=0)
        return wide_enough and bool(self.values(cells)) and not self.words(cells)

    def is_title(self, cells: Cells) -> bool:
        """Return whether `cells` is a title: too few cells, or text in the first alone."""
        if len(cells) < len(self.kinds) - 1:
            return True
        alone = not any(cells[1:]) and kind_of_cell(cells[0]) == "text"
        alone = alone and cells[0] not in self.labels
        several = sum(kind != "blank" for kind in self.kinds) > 1
        return alone and several and (len(cells) > 1 or len(self.kinds) > 2 or " " in cells[0])

    def is_names(self, cells: Cells) -> bool:
        """Return whether `cells` is a header: words and no values, such as `time,value`.

        It may be one cell short, since R writes no name above its row names.
        """
        short = len(cells) == len(self.kinds) - 1 and not all(map(is_missing, cells))
        labels = (i for i, kind in enumerate(self.kinds[: len(cells)]) if kind == "text")
        of_a_group = any(cells[i] and cells[i] in self.columns[i] for i in labels)
        worded = short or bool(self.words(cells))
        return worded and not (self.values(cells) or self.is_title(cells) or of_a_group)

    def resembles(self, cells: Cells) -> bool:
        """Return whether the numbers in `cells` lie within two ranges of those in their columns.

        This tells a row of data such as `X,0.13` from a header such as `nm,400`.
        """
        for i in self.values(cells):
            own, *below = (
                to_number(c.replace(",", "."), ".") for c in (cells[i], *self.columns[i])
            )
            numbers = [number for number in below if number is not None and not math.isnan(number)]
            if own is not None and len(set(numbers)) > 1:
                reach = 2 * (max(numbers) - min(numbers))
                if not min(numbers) - reach <= own <= max(numbers) + reach:
                    return False
        return True


def are_units(names: Cells, cells: Cells, below: Cells) -> bool:
    """Return whether `cells`, under the header `names`, are units: `[mV]`, `s,mV` or `,,-`.

    `below` is the next row. Words that stand only above its text are the labels of a row of data.
    """
    if len(cells) != len(names) or not any(cells) or "number" in map(kind_of_cell, cells):
        return False
    if len(cells) == 1:
        return cells[0][0] + cells[0][-1] in ("()", "[]")
    # Short words are units only under longer names, each of one word.
    wordy = all(name and " " not in name for name in names)
    wordy = wordy and len("".join(names)) >= 2 * _LONGEST_UNIT
    short = all(len(cell) <= _LONGEST_UNIT and not is_missing(cell or "x") for cell in cells)
    labels_only = all(
        kind_of_cell(under) == "text" for cell, under in zip(cells, below, strict=False) if cell
    )
    return (wordy and short and not labels_only) or all(map(_UNIT.fullmatch, cells))


def _names_are_numbers(rows: list[Cells], body: LowerRows) -> bool:
    """Return whether the first of `rows` is a header despite its numbers.

    Examples are `gene,2019,2020` and `nm,400,410`, and pandas' `,0` and `0,1,2`.
    """
    cells, below = rows[0], rows[1:]
    if not below or any(row[:1] == cells[:1] for row in below if kind_of_cell(cells[0]) == "text"):
        return False
    if any(map(_HEADINGS.fullmatch, cells)):
        return True
    if any(_AXES.fullmatch(cells[i]) for i in body.words(cells)):
        return True
    counted = cells[1:] if cells[0] == "" or body.words(cells) == [0] else cells
    counts_up = any(counted == [str(i + base) for i in range(len(counted))] for base in (0, 1))
    fractional = all(re.search(r"[.,]|^$", cell) for row in below for cell in row[1:] or row)
    if body.words(cells):
        return not body.words(below[0]) and (
            not body.resembles(cells) or (counts_up and fractional)
        )
    if counted[:1] != ["0"] or not counts_up:
        return False
    return all(row[0] for row in below) if cells[0] == "" else fractional and len(cells) > 2


def locate_header(rows: list[Cells], body: LowerRows, given: bool | None) -> tuple[int | None, int]:
    """Return the index in `rows` of the header, or None, and that of the first row of data.

    `body` is made of these rows. `given` is True for --header, False for --no-header, or None.
    """
    first = next((i for i, cells in enumerate(rows) if body.is_data(cells)), len(rows))
    named = [i for i in range(first) if body.is_names(rows[i])]
    if first == len(rows):
        named = named[:1] if body.typed else [0]
    if len(named) > 1 and are_units(rows[named[-2]], rows[named[-2] + 1], rows[first]):
        named.pop()
    if named and given is not False:
        return named[-1], named[-1] + 1
    # With no header, all rows of the table's width are data, even those that do not look it.
    width = len(body.kinds)
    while first and len(rows[first - 1]) >= width and not body.is_title(rows[first - 1]):
        if width == 1 and body.words(rows[first - 1]):
            break
        first -= 1
    if first < len(rows) and (given or (given is None and _names_are_numbers(rows[first:], body))):
        return first, first + 1
    return None, first


def align_names(names: Cells, columns: list[Cells], sep: str, source: str) -> tuple[Cells, bool]:
    """Return a name per column, and whether the first column was taken for R's row names.

    `names` may be fewer than the sampled `columns`, which were split at `sep`. If it is unclear
    which column lacks a name, raise a `DataError` about the file `source`.
    """
    missing = len(columns) - len(names)
    if missing <= 0 or not any(columns[-1]):  # Some tools end each row with a separator.
        return names + [""] * missing, False
    fault = f"{source} has {counted(len(names), 'name')} above {len(columns)} cells"
    kind = kind_of_column(columns[0])
    if sep == "," and all(cell.isdecimal() for cell in columns[-1]):
        raise DataError(
            f"{fault}, perhaps as commas both separate cells and mark decimals. Save it with "
            "semicolons, or give --skip 1 --no-header."
        )
    # Row names differ, are no measurements, and have no name of their own.
    measured = kind == "number" and not all(cell.isdecimal() for cell in columns[0])
    has_name = kind == "date" and kind_of_column(columns[1]) != "date"
    has_name = has_name and re.search("date|day|time|month|week|year", names[0], re.I) is not None
    if missing > 1 or measured or has_name or len(set(columns[0])) < len(columns[0]):
        raise DataError(
            f"{fault}, so it is unclear which column a name belongs to. Name them all, or give "
            "--skip 1 --no-header and choose by number."
        )
    return ["", *names], True
