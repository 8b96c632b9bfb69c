"""A text table, read block by block, keeping only the columns that are asked for."""

import csv
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from posir_cli import progress
from posir_cli.errors import DataError
from posir_cli.model.signal import Groups
from posir_cli.readers.dialect import ALONE, SPACES, is_comment, split_line
from posir_cli.readers.layout import Overrides, detect_layout
from posir_cli.readers.numbers import Locate, NumberColumn
from posir_cli.readers.source import MAX_LINE, Source, text_blocks

MAX_ROWS = 100_000_000
MAX_CELLS = 500_000_000
_HEAD_LINES = 2000
_TAIL = 4096  # A block this short joins the one before, so that closing rows stay together.
_SUMMARY = re.compile(r'"?((?:grand )?totals?|sum|summe|gesamt|mean|average):?"?[,;|\s]', re.I)
_END = "\x01"  # Marks the end of a line among the cells of a block.
_SUSPECT = re.compile(r"\n[\s,;]*\n|\n\s*[#/%`tb]")


class Column(Protocol):
    def add(self, cells: list[str], locate: Locate) -> None: ...


class TextColumn:
    """Cells as UTF-8 bytes, a quarter the size of Python's strings."""

    def __init__(self) -> None:
        self.blocks: list[NDArray[np.bytes_]] = []

    def add(self, cells: list[str], locate: Locate) -> None:
        self.blocks.append(np.array([cell.strip()[:100].encode() for cell in cells]))


class GroupColumn:
    def __init__(self, required: bool = True) -> None:
        self.required = required
        self.codes: dict[str, int] = {}
        self.blocks: list[NDArray[np.int64]] = []

    def add(self, cells: list[str], locate: Locate) -> None:
        codes = {}
        for cell in dict.fromkeys(cells):
            if self.required and not cell.strip():
                raise DataError(f"{locate(cells.index(cell))}: no group. Give every row one.")
            codes[cell] = self.codes.setdefault(cell.strip(), len(self.codes))
        self.blocks.append(np.fromiter(map(codes.__getitem__, cells), np.int64, len(cells)))

    def finish(self) -> Groups:
        return Groups(tuple(self.codes), np.concatenate(self.blocks))

    def cells(self) -> list[str]:
        groups = self.finish()
        return [groups.labels[code] for code in groups.codes.tolist()]


class TextTable:
    def __init__(self, source: Source, overrides: Overrides) -> None:
        self.decimal = overrides.decimal
        self.blocks = text_blocks(source, overrides.encoding)
        head = ""
        for _, text in self.blocks:
            head += text
            enough = head.count("\n") - overrides.skip >= 50
            if enough or len(head) > 3 * MAX_LINE:
                break
        lines = head.split("\n", _HEAD_LINES + overrides.skip)[:-1]
        self.layout = detect_layout(lines, overrides, source.name)
        self.width, first = len(self.layout.kinds), self.layout.first
        self.blocks = itertools.chain([(first + 1, head.split("\n", first)[-1])], self.blocks)

    def numbers(self) -> NumberColumn:
        return NumberColumn(self.decimal, self.layout.sep, self.layout.usual_mark)

    def read(self, columns: Sequence[tuple[int, Column]] | Mapping[int, Column]) -> None:
        """Feed each column its cells. The index -1 stands for all cells, row after row."""
        pairs = list(columns.items() if isinstance(columns, Mapping) else columns)
        rows = 0
        for line, text in self._whole_records():
            cells, lines = self._split_plain(text, line) or self._split(text, line)
            rows += len(lines)
            if (
                rows > MAX_ROWS
                or rows * (self.width if pairs[0][0] < 0 else len(pairs)) > MAX_CELLS
            ):
                raise DataError(
                    f"{self.layout.source} is past the limit of {MAX_ROWS:,} rows or "
                    f"{MAX_CELLS:,} values. Average it over bins, or take fewer columns."
                )
            for index, column in pairs if lines else ():
                some = cells if index < 0 else cells[index :: self.width]
                column.add(some, partial(self._place, lines, index))

    def _place(self, lines: Sequence[int], column: int, cell: int) -> str:
        row, column = divmod(cell, self.width) if column < 0 else (cell, column)
        return f"{self.layout.source}, line {lines[row]}, {self.layout.title(column)}"

    def _whole_records(self) -> Iterator[tuple[int, str]]:
        """A block with an odd number of quotes may end inside a cell, so it takes in the next."""
        line, text = next(self.blocks)
        for following, more in self.blocks:
            if len(text) < MAX_LINE and (text.count('"') % 2 or len(more) < _TAIL):
                text += more
            else:
                yield line, text
                line, text = following, more
        yield line, self._without_summary(text)

    def _without_summary(self, text: str) -> str:
        """A spreadsheet often ends with a total, which is no part of the signal."""
        while self.layout.sep != ALONE:
            rest, _, last = text.rstrip("\n \t,;").rpartition("\n")
            label = _SUMMARY.match(last)
            if not rest or not label or re.search(f"(?m)^{re.escape(label[0])}", rest):
                break
            progress.note(f'{self.layout.source}: the closing "{label[1]}" row is skipped.')
            text = rest + "\n"
        return text

    def _split_plain(self, text: str, line: int) -> tuple[list[str], range] | None:
        """The quick way, for a block with no quote, comment, blank row or ragged row."""
        sep, count = self.layout.sep, text.count("\n")
        if '"' in text or _END in text or _SUSPECT.search("\n" + text):
            return None
        if sep == ALONE:
            return text.split("\n")[:-1], range(line, line + count)
        marked = text[:-1].replace("\n", f"{sep}{_END}{sep}")
        cells = marked.split() if sep == SPACES else marked.split(sep)
        ends = slice(self.width, None, self.width + 1)
        if len(cells) != count * (self.width + 1) - 1 or cells[ends].count(_END) != count - 1:
            return None
        del cells[ends]
        return cells, range(line, line + count)

    def _split(self, text: str, line: int) -> tuple[list[str], list[int]]:
        cells: list[str] = []
        lines = []
        for number, row in self._records(text, line):
            if "".join(row).strip() or (self.width == 1 == len(row) and row[0] == ""):
                cells += row if len(row) == self.width else self._fitted(row, number)
                lines.append(number)
        return cells, lines

    def _records(self, text: str, first: int) -> Iterator[tuple[int, list[str]]]:
        sep, source, start = self.layout.sep, self.layout.source, 0
        if sep != SPACES and '" ' in text:
            text = re.sub(rf'" +(?=[\n{re.escape(sep)}])', '"', text)

        def data_lines() -> Iterator[str]:
            nonlocal start
            for number, line in enumerate(text.split("\n")[:-1], first):
                if self.layout.comments and not start and is_comment(line):
                    progress.note(f"{source}: comment lines among the data are skipped.")
                elif line.strip():
                    start = start or number
                    yield line + "\n"

        rows: Iterator[list[str]] = (split_line(line, sep) for line in data_lines())
        if sep != SPACES:
            rows = csv.reader(data_lines(), delimiter=sep, skipinitialspace=True, strict=True)
        try:
            for row in rows:
                yield start, row
                start = 0
        except csv.Error as error:
            raise DataError(
                f"{source}, line {start}: a quote is not closed where its cell ends. Fix the line."
            ) from error

    def _fitted(self, row: list[str], line: int) -> list[str]:
        """Empty cells may trail a row, and text may be left off its end. Numbers may not."""
        if len(row) > self.width:
            fits = not "".join(row[self.width :]).strip()
        else:
            fits = "number" not in self.layout.kinds[len(row) :] and self.layout.sep != SPACES
        if not fits:
            raise DataError(
                f"{self.layout.source}, line {line}: {len(row)} cell(s), where other rows have "
                f"{self.width}. Fix the line (NA marks a missing value), or check --sep and --skip."
            )
        return (row + [""] * self.width)[: self.width]
