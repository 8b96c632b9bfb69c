"""The body of a table, block by block. Each line is a row, is blank, or is skipped with a note."""

import csv
import itertools
import json
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Ints
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError
from posir_cli.files import suffix_of
from posir_cli.plurals import counted
from posir_cli.readers.layout import SINGLE_COLUMN, SPACES, Overrides, describe_lines, is_comment
from posir_cli.readers.source import MAX_LINE, Blocks, Source, check_size, text_blocks
from posir_cli.readers.table import Columns
from posir_cli.readers.text.detection import SAMPLE_ROWS, detect_layout, is_true_comment
from posir_cli.readers.text.ucsc import TRACK, as_bins, is_wiggle, starts_with_track, tracks_of_rows

# Characters that are read row by row at once. A file this short is read before pyarrow would load.
_PIECE = 1 << 17
_HEAD_LINES = 100_000  # A list of contigs may precede the table.
_TAIL = 4096  # A block this short joins the one before, so that closing rows stay together.
_LEAST_PER_COLUMN = 16_000  # Characters of a block, as each column of each has a cost of its own.
_MOST_LISTED = 10  # Line numbers in a note.
# The label of a spreadsheet's closing row.
SUMMARY = re.compile(r'"?((?:grand )?totals?|sum|summe|gesamt|mean|average):?"?[,;|\s]', re.I)
_REST_OF_ROW = re.compile(r'[^"]*+"(?:[^"\n]++|"[^"]*+")*+\n')  # From inside a quoted cell.
_JSON_OBJECT = re.compile(r'[\s\[]*\{\s*"[^"\n]*"\s*:')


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


def _is_json(text: str) -> bool:
    """Return whether `text`, a file's start, is JSON or JSON Lines, and no title above a table."""
    if not re.match(r"\s*[\[{]", text):
        return False
    text = text.lstrip()
    try:
        _, end = json.JSONDecoder().raw_decode(text)
    except json.JSONDecodeError as error:  # It may go on past `text`.
        return not text[error.pos :].strip() or _JSON_OBJECT.match(text) is not None
    except (ValueError, RecursionError):  # An integer too long for Python, or too deep a nest.
        return True
    return text[end:].lstrip()[:1] in ("", "{", "[")


def _text_of(source: Source, overrides: Overrides) -> tuple[Blocks, Overrides]:
    """Return the lines of a text file, and `overrides` with what its format settles."""
    blocks = text_blocks(source, overrides.encoding)
    first = next(blocks, (1, ""))
    if not overrides.skip and _is_json(first[1]):
        raise DataError(
            f"{source.name} is JSON, and no table. Save its values as CSV, with a row for each."
        )
    blocks = itertools.chain([first], blocks)
    if overrides.format == "wig" or (overrides.format is None and is_wiggle(first[1])):
        return as_bins(blocks, source.name, base=1), replace(
            overrides, sep="\t", header=False, format="wig"
        )
    if starts_with_track(first[1]):
        blocks = as_bins(blocks, source.name, base=0)
    return blocks, overrides


class TextBody:
    """The `Body` of a text table, whose `layout` is detected at once from its first lines.

    The arguments are those of `registry.open_table`.
    """

    def __init__(self, source: Source, overrides: Overrides, of_regions: bool = False) -> None:
        blocks, overrides = _text_of(source, overrides)
        text, lines = _head(blocks, overrides.skip)
        suffix = suffix_of(Path(source.name))
        self.layout = detect_layout(lines, overrides, source.name, suffix, of_regions)
        self.width = self.layout.width
        preamble = self.layout.preamble
        body_start = sum(len(line) + 1 for line in preamble)  # Each has a line feed.
        body = len(preamble) + 1, text[body_start:]
        self.blocks = itertools.chain([body], blocks)
        self.noted: dict[str, list[int]] = defaultdict(list)
        self.counts: Counter[str] = Counter()
        self.rows = 0
        self.lines: list[Sequence[int] | Ints] = []  # Of the rows read so far, piece by piece.
        self.track_lines = {i: line for i, line in enumerate(preamble, 1) if TRACK.match(line)}

    def row_name(self, row: int) -> str:
        """See `Body`."""
        for lines in self.lines:
            if row < len(lines):
                return f"line {lines[row]}"
            row -= len(lines)
        raise IndexError(row)

    def tracks(self) -> Groups | None:
        """See `Body`."""
        if max(self.track_lines, default=0) < self.lines[0][0]:
            return None
        return tracks_of_rows(self.track_lines, np.concatenate(self.lines))

    def is_text(self, column: int) -> bool:
        """See `Body`."""
        return True

    def stored_unit(self, column: int) -> str:
        """See `Body`."""
        return ""

    def usual_mark(self, unit: str) -> str | None:
        """See `Body`. Dollars and pounds have a decimal point."""
        return "." if unit in ("$", "£") else self.layout.decimal_mark

    def read(self, columns: Columns) -> None:
        """See `Body`."""
        for line, text, count in self._blocks():
            end = line + count
            # The first piece shows the columns' decimal marks, which the fast path needs.
            if not self.rows:
                line, text = self._read_piece(line, text, columns, slowly=True)
            if not self._read_quickly(text, range(line, end), columns):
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

    def _read_quickly(self, text: str, lines: range, columns: Columns) -> bool:
        """Read `text`, of these `lines`, with pyarrow if it is long and plain. Say if it was."""
        if len(text) < _PIECE:
            return False
        from posir_cli.readers.text.arrow import read_block

        done = read_block(text, len(lines), self.layout.dialect, self.width, columns)
        if done:
            self._record(lines)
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
        following = line + piece.count("\n")
        if slowly or not self._read_quickly(piece, range(line, following), columns):
            lines, rows = self._rows(line, piece)
            self._record(lines)
            cells = list(zip(*rows, strict=True))
            for index, column in columns if rows else ():
                column.add(list(cells[index]), partial(self._place, lines, index))
        return following, text[end:]

    def _record(self, lines: Sequence[int]) -> None:
        """Count the rows on these `lines`. Most follow each other, and a range takes no memory."""
        if lines:
            span = range(lines[0], lines[-1] + 1)
            self.lines.append(span if len(span) == len(lines) else np.array(lines, np.int32))
            self.rows += len(lines)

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
            if TRACK.match(line):
                self.track_lines[number] = line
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
