"""A sample sheet in a file. It may have no numbers, so its header is known by its names."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from posir_cli import progress
from posir_cli.errors import DataError
from posir_cli.plurals import counted, listing, near_miss
from posir_cli.readers.formats import NO_FORMAT
from posir_cli.readers.layout import SPACES, Dialect, Overrides
from posir_cli.readers.registry import FILE_TYPES, open_table
from posir_cli.readers.replicates.sheet import (
    Entry,
    Notation,
    SampleSheet,
    Terms,
    by_name,
    roles_among,
    sheet_of,
)
from posir_cli.readers.signals import stem_of
from posir_cli.readers.source import Source, opened, text_blocks

Row = tuple[str, list[str]]  # Its place in the file, and its cells.
_HEADER_ROWS = 50  # A sequencer's sheet has some twenty lines of settings above its table.


def read_sheet(path: str, overrides: Overrides, terms: Terms) -> SampleSheet:
    """Return the sample sheet at `path`, which is any table. Its files are relative to it."""
    table, places, sep = _read_cells(path, overrides)
    roles = roles_among(list(table))
    if "sample" not in roles and "file" not in roles:
        meant = near_miss("sample", table)
        raise DataError(
            f'The sheet {path} has no column "sample", among {listing(list(table))}. '
            + (f'Is "{meant}" meant? ' if meant else "")
            + "Name its columns sample and condition."
        )
    typed = [cell.strip() for cell in table[roles["file"]]] if "file" in roles else []
    if "sample" not in roles:
        table["sample"], roles["sample"] = [cell and stem_of(cell) for cell in typed], "sample"
    sheet = sheet_of(table, places, roles, terms, Notation(overrides.decimal, overrides.na, sep))
    files = [  # As typed, since a path may hold two spaces running.
        str(Path(path).parent / Path(cell).expanduser()) if entry.cells[roles["file"]] else None
        for entry, cell in zip(sheet.entries, typed, strict=False)
    ]
    return replace(sheet, files=files if any(files) else None)


def sheet_of_files(files: dict[str, str], sheet: SampleSheet | None) -> SampleSheet:
    """Return `sheet` with each sample's file, out of `files` by name. With none, list them all."""
    if sheet is None:
        entries = [Entry(name, None, None, file) for name, file in files.items()]
        return SampleSheet(entries, files=list(files.values()))
    listed = [entry.sample for entry in sheet.entries]
    if unlike := sorted(set(files) ^ set(listed)):
        raise DataError(
            f"Each file is the sample of its name, and the sheet and the files differ in "
            f"{listing(unlike)}. Give each file a row, and each row a file."
        )
    return replace(sheet, files=[files[name] for name in listed])


def _known_names(cells: list[str]) -> int:
    """Return how many of `cells` are the names of a sheet's columns."""
    return len(roles_among([cell for cell in cells if cell.strip()]))


def _separator(lines: list[str], given: str | None) -> str:
    """Return the separator that shows most names of a sheet's columns in one of `lines`."""

    def fit(sep: str) -> float:
        known = max((_known_names(Dialect(sep).split(line)) for line in lines), default=0)
        is_absent = all(len(Dialect(sep).split(line)) < 2 for line in lines)
        return known - is_absent - (sep == SPACES) / 2  # Spaces also part the words of a title.

    separators = [*([given] if given else []), "\t", ",", ";", "|", SPACES]
    return max(separators, key=lambda sep: (fit(sep), sum(sep in line for line in lines)))


def _text_rows(source: Source, lines: list[str], sep: str) -> Iterator[Row]:
    if sep == SPACES:
        for number, line in enumerate(lines, 1):
            yield f"{source.name}, line {number}", Dialect(sep).split(line)
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=sep, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num == len(lines) > start:
                raise csv.Error
            yield f"{source.name}, line {start}", cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"{source.name}, line {start}: a quote is not closed. Fix it.") from error


def _typed_rows(source: Source) -> Iterator[Row]:
    table = open_table(source, Overrides(header=True, format=NO_FORMAT))
    readers = [table.labels(column) for column in range(table.layout.width)]
    table.read()
    names = [name.replace("__index_level_0__", "") for name in table.layout.names or []]
    yield f"{source.name}, the first row", names
    for row, cells in enumerate(zip(*(reader.cells() for reader in readers), strict=True)):
        yield table.place(row), list(cells)


def _is_comment(cells: list[str]) -> bool:
    """Return whether `cells` are a remark or Markdown's fence, and not a sample such as #1."""
    return cells[0].startswith(("# ", "```")) or (cells[0].startswith("#") and not any(cells[1:]))


def _read_cells(
    path: str, overrides: Overrides
) -> tuple[dict[str, list[str]], list[str], str | None]:
    """Return the columns of the sheet at `path` by name, each row's place, and any separator.

    Of the `overrides`, the encoding applies, and the separator if it fits.
    """
    with opened(path) as source:
        if any(re.match(one.signature, source.head) for one in FILE_TYPES.values()):
            sep, found = None, _typed_rows(source)
        else:
            lines = "".join(text for _, text in text_blocks(source, overrides.encoding)).split("\n")
            sep = _separator(lines[:_HEADER_ROWS], overrides.sep)
            found = _text_rows(source, lines, sep)
        rows = [(place, cells) for place, cells in found if "".join(cells).strip()]
    if not rows:
        raise DataError(f"The sheet {source.name} is empty. Give it a row for each sample.")
    header = max(range(len(rows[:_HEADER_ROWS])), key=lambda row: _known_names(rows[row][1]))
    names, below = rows[header][1], rows[header + 1 :]
    for place, _ in rows[:header]:
        progress.note(f"{place}: skipped as a title.")
    for place, cells in below:
        if _is_comment(cells):
            progress.note(f"{place}: skipped as a comment.")
    below = [(place, cells) for place, cells in below if not _is_comment(cells)]
    if below and all(len(cells) == len(names) + 1 and cells[-1].strip() for _, cells in below):
        progress.note(f"{source.name} has one name too few: column 1 is read as row names.")
        names = ["", *names]
    for place, cells in below:
        if "".join(cells[len(names) :]).strip():
            raise DataError(
                f"{place}: {counted(len(cells), 'cell')}, under {counted(len(names), 'name')}. "
                "Fix the line, or put quotes around a cell that holds the separator."
            )
    columns = [
        [cells[i] if i < len(cells) else "" for _, cells in below] for i in range(len(names))
    ]
    return by_name(names, columns), [place for place, _ in below], sep
