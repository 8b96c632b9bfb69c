"""The body of a table, block by block. Each line is a row, is blank, or is skipped with a note."""

import csv
import itertools
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from posir_cli import progress
from posir_cli.errors import DataError
from posir_cli.files import suffix_of
from posir_cli.plurals import counted
from posir_cli.readers.codes import MissingCodes
from posir_cli.readers.dialect import SINGLE_COLUMN, SPACES, is_comment
from posir_cli.readers.layout import Overrides, describe_lines
from posir_cli.readers.source import MAX_LINE, Blocks, check_size
from posir_cli.readers.text.detection import SAMPLE_ROWS, detect_layout, is_true_comment
from posir_cli.readers.text.labels import GroupColumn
from posir_cli.readers.text.numbers import NumberColumn, are_plain_numbers, is_missing
from posir_cli.readers.text.units import usual_unit

# Characters that are read row by row at once. A file this short is read before pyarrow would load.
_PIECE = 1 << 17
_HEAD_LINES = 100_000  # A list of contigs may precede the table.
_TAIL = 4096  # A block this short joins the one before, so that closing rows stay together.
_LEAST_PER_COLUMN = 16_000  # Characters of a block, as each column of each has a cost of its own.
_MOST_LISTED = 10  # Line numbers in a note.
# The label of a spreadsheet's closing row.
SUMMARY = re.compile(r'"?((?:grand )?totals?|sum|summe|gesamt|mean|average):?"?[,;|\s]', re.I)
_REST_OF_ROW = re.compile(r'[^"]*+"(?:[^"\n]++|"[^"]*+")*+\n')  # From inside a quoted cell.

Columns = Sequence[tuple[int, NumberColumn | GroupColumn]]


def _head(blocks: Blocks, skip: int) -> tuple[str, list[str]]:
    """Return the text taken from `blocks`, and enough of its lines to detect the layout."""
    lines: list[str] = []
    text, rows, place = "", 0, 0
    while rows < skip + 2 * SAMPLE_ROWS and len(lines) < skip + _HEAD_LINES and place < MAX_LINE:
        if place == len(text):
            text += next(blocks, (0, ""))[1]
        if (end := text.find("\n", place)) < 0:
            break
        lines.append(text[place:end])
        rows += bool(lines[-1].strip()) and not is_comment(lines[-1])
        place = end + 1
    return text, lines


class TextTable:
    """A table whose `layout` is detected at once, and whose body is then read in one pass.

    `blocks` are its lines and `source` its name. `overrides` and `of_regions` are as in
    `tables.open_table`. Make a reader for each wanted column, with `numbers` or as a `GroupColumn`,
    pass them all to `read`, and then call `finish` on each.
    """

    def __init__(
        self, blocks: Blocks, source: str, overrides: Overrides, of_regions: bool = False
    ) -> None:
        self.overrides, self.codes = overrides, MissingCodes(overrides.na)
        text, lines = _head(blocks, overrides.skip)
        suffix = suffix_of(Path(source))
        self.layout = detect_layout(lines, self.overrides, source, suffix, of_regions)
        self.width = self.layout.width
        preamble = self.layout.preamble
        body_start = sum(len(line) + 1 for line in preamble)  # Each has a line feed.
        body = len(preamble) + 1, text[body_start:]
        self.blocks = itertools.chain([body], blocks)
        self.noted: dict[str, list[int]] = defaultdict(list)
        self.counts: Counter[str] = Counter()
        self.rows = 0

    def numbers(self, column: int, measured: bool = False) -> NumberColumn:
        """Return an empty reader for the numbers in `column`.

        If they are `measured`, unlike positions, they may have a unit and the user's codes for
        missing.
        """
        layout, unit = self.layout, ""
        if measured and not are_plain_numbers(layout.sample[column]):
            unit = usual_unit([cell for cell in layout.sample[column] if not is_missing(cell)])
        if unit:
            progress.note(f'{layout.source}, {layout.title(column)}: the unit is "{unit}".')
        usual = "." if unit in ("$", "£") else layout.decimal_mark
        codes = self.codes if measured else MissingCodes()
        return NumberColumn(self.overrides.decimal, layout.dialect.sep, usual, codes, unit)

    def read(self, columns: Columns) -> None:
        """Read the body into `columns`, which pairs each wanted column's index with its reader."""
        for line, text, count in self._blocks():
            end = line + count
            # The first piece shows the columns' decimal marks, which the fast path needs.
            if not self.rows:
                line, text = self._read_piece(line, text, columns, slowly=True)
            if not self._read_quickly(text, end - line, columns):
                while text:
                    line, text = self._read_piece(line, text, columns)
            check_size(self.layout.source, self.rows, len(columns))
        if not self.rows:
            raise DataError(f"{self.layout.source} has no rows of numbers. Check --sep and --skip.")
        if "pyarrow" in sys.modules:  # Its pool would keep what the analysis needs.
            sys.modules["pyarrow"].default_memory_pool().release_unused()
        for note, lines in self.noted.items():
            listed = describe_lines(lines, self.counts[note] - len(lines))
            progress.note(f"{self.layout.source}: {note.replace('{}', listed)}")
        self.codes.note_unseen(self.layout.source)

    def _note(self, note: str, line: int) -> None:
        """Record that `note` applies to `line`. Its {} will stand for the list of lines."""
        self.counts[note] += 1
        if self.counts[note] <= _MOST_LISTED:
            self.noted[note].append(line)

    def _ends_inside_quotes(self, text: str) -> bool:
        """Return whether `text` may end inside a cell, having an odd number of quotes."""
        return self.layout.dialect.quoting and '"' in text and text.count('"') % 2 == 1

    def _blocks(self) -> Iterator[tuple[int, str, int]]:
        """Yield the body in blocks: the first line's number, the text, its count of lines."""
        line, first = next(self.blocks)
        parts, size = [first], len(first)
        for following, more in self.blocks:
            if len(more) >= _TAIL and size >= _LEAST_PER_COLUMN * self.width:
                parts = ["".join(parts)]
                if (
                    size >= MAX_LINE + _LEAST_PER_COLUMN * self.width
                    or not self._ends_inside_quotes(parts[0])
                ):
                    yield line, parts.pop(), following - line
                    line, size = following, 0
            parts.append(more)
            size += len(more)
        text = self._without_summary(line, "".join(parts))
        yield line, text, text.count("\n")

    def _without_summary(self, line: int, text: str) -> str:
        """Return `text`, which starts at `line`, without closing rows such as a total."""
        while self.layout.dialect.sep != SINGLE_COLUMN:
            end = text.rfind("\n", 0, len(text.rstrip("\n \t,;"))) + 1
            label = SUMMARY.match(text, end)
            if not end or not label or f"\n{label[0]}" in "\n" + text[:end]:
                break
            self._note(f'skipped {{}} as a closing "{label[1]}".', line + text.count("\n", 0, end))
            text = text[:end]
        return text

    def _read_quickly(self, text: str, lines: int, columns: Columns) -> bool:
        """Read `text` with pyarrow if it is long and plain, and return whether it was."""
        if len(text) < _PIECE:
            return False
        from posir_cli.readers.text.arrow import read_block

        done = read_block(text, lines, self.layout.dialect, self.width, columns)
        if done:
            self.rows += lines
        return done

    def _read_piece(
        self, line: int, text: str, columns: Columns, slowly: bool = False
    ) -> tuple[int, str]:
        """Read the start of `text`, and return the rest with the number of its first line."""
        end = text.find("\n", _PIECE) + 1 or len(text)
        if self._ends_inside_quotes(text[:end]):
            closing = _REST_OF_ROW.match(text, end)
            end = closing.end() if closing else len(text)
        piece = text[:end]
        if slowly or not self._read_quickly(piece, piece.count("\n"), columns):
            lines, rows = self._rows(line, piece)
            self.rows += len(rows)
            cells = list(zip(*rows, strict=True))
            for index, column in columns if rows else ():
                column.add(list(cells[index]), partial(self._place, lines, index))
        return line + piece.count("\n"), text[end:]

    def _place(self, lines: Sequence[int], column: int, row: int) -> str:
        return f"{self.layout.source}, line {lines[row]}, {self.layout.title(column)}"

    def _rows(self, first: int, text: str) -> tuple[list[int], list[list[str]]]:
        lines, rows = [], []
        for number, row in self._records(first, text):
            if "".join(row).strip() or (self.width == 1 == len(row) and row[0] == ""):
                rows.append(row if len(row) == self.width else self._fit_to_width(row, number))
                lines.append(number)
        return lines, rows

    def _is_skipped(self, line: str, number: int) -> bool:
        if not is_comment(line):
            return False
        cells = self.layout.dialect.split(line)
        goes_on = (
            self._ends_inside_quotes(line) and len(cells) <= self.width and " " not in cells[0]
        )
        if is_true_comment(cells, self.layout.kinds) and not (goes_on and len(cells) > 1):
            self._note("skipped {} as comments.", number)
            return True
        if self.layout.kinds[0] != "text":
            self._note("read {} as data, for having the table's cells. Delete what is not.", number)
        return False

    def _records(self, first: int, text: str) -> Iterator[tuple[int, list[str]]]:
        """Yield the line number and the cells of each row in `text`, from line `first`."""
        dialect = self.layout.dialect
        start = 0  # The line on which the current row began, or 0 between rows.
        by_csv = dialect.quoting and dialect.sep != SPACES and '"' in text
        if by_csv:  # The csv module allows no blanks after a closing quote.
            text = re.sub(rf'" +(?=[\n{re.escape(dialect.sep)}])', '"', text)

        def data_lines() -> Iterator[str]:
            nonlocal start
            for number, line in enumerate(text.split("\n")[:-1], first):
                if start:
                    self._note("read {} as part of a quoted cell above.", number)
                elif not line.strip() or self._is_skipped(line, number):
                    continue
                start = start or number
                yield line + "\n" if by_csv else line

        rows: Iterator[list[str]] = map(dialect.split, data_lines())
        if by_csv:
            rows = csv.reader(
                data_lines(), delimiter=dialect.sep, skipinitialspace=True, strict=True
            )
        try:
            for row in rows:
                yield start, row
                start = 0
        except csv.Error as error:
            raise DataError(
                f"{self.layout.source}, line {start}: a quote is not closed where its cell ends. "
                "Fix the line."
            ) from error

    def _fit_to_width(self, row: list[str], line: int) -> list[str]:
        """Return `row` at the table's width. It may add empty cells or lack final text."""
        if len(row) > self.width:
            fits = not "".join(row[self.width :]).strip()
        else:
            fits = "number" not in self.layout.kinds[len(row) :]
            fits = fits and (self.layout.dialect.sep != SPACES or self.layout.format == "bed")
        if not fits:
            raise DataError(
                f"{self.layout.source}, line {line}: {counted(len(row), 'cell')}, where other "
                f"rows have {self.width}. Fix the line (NA marks a missing value), or check --sep "
                "and --skip."
            )
        return (row + [""] * self.width)[: self.width]
