"""The table in a worksheet: below its titles, header and units, and above its totals."""

from collections import Counter
from typing import Any

from posir_cli import progress
from posir_cli.readers import formats
from posir_cli.readers.layout import Overrides, describe_lines, is_comment
from posir_cli.readers.source import Source
from posir_cli.readers.text.body import SUMMARY
from posir_cli.readers.text.detection import SAMPLE_ROWS
from posir_cli.readers.text.header import LowerRows, locate_header
from posir_cli.readers.typed.body import Contents
from posir_cli.readers.typed.workbook import SheetColumn, read_worksheet, spell

_HEADER_ROWS = 10  # A known header may stand under a few titles.
_MOST_LISTED = 10  # Row numbers in a note.


def _note_skipped(source: str, rows: list[int], reason: str) -> None:
    if rows:
        listed = describe_lines(rows[:_MOST_LISTED], len(rows[_MOST_LISTED:]))
        progress.note(f"{source}: skipped {listed.replace('line', 'row')} as {reason}.")


def _is_text_above_values(cells: list[list[Any]]) -> bool:
    """Return whether the first row of `cells` is all text, where no cell below it is text."""
    columns = [
        column for column in zip(*cells, strict=True) if any(c is not None for c in column[1:])
    ]
    typed = [column for column in columns if not any(isinstance(c, str) for c in column[1:])]
    return bool(typed) and all(isinstance(column[0], str) for column in typed)


def _find_header(cells: list[list[Any]], overrides: Overrides) -> tuple[int | None, int]:
    """Return the index in `cells` of the header, or None, and that of the first row of data."""
    rows = [["" if text in overrides.na else text for text in map(spell, row)] for row in cells]
    for index, names in enumerate(rows[:_HEADER_ROWS] if overrides.header is not False else []):
        if formats.format_by_header(names):
            return index, index + 1
    body = LowerRows.of(rows, len(rows[0]))
    header, first = locate_header(rows, body, overrides.header)
    if header is None and overrides.header is None and first < len(rows):
        named = body.values(rows[first]) and _is_text_above_values(cells[first:])
        if named and len(rows[0]) > 1:  # Names such as "2019". A lone one may be a number as text.
            return first, first + 1
    # Words where the columns have numbers, right under the names, can only be their units.
    has_units = header is not None and first + 1 < len(rows) and body.words(rows[first])
    if has_units and not body.values(rows[first]) and not any(c[:1] == "#" for c in rows[first]):
        return header, first + 1
    return header, first


def _closing_rows(labels: dict[int, Any], rows: list[int]) -> list[int]:
    """Return the last of `rows` whose `labels` occur once and are such as "Total"."""
    counts, closing = Counter(labels.values()), []
    for row in reversed(rows[1:]):
        if not SUMMARY.match(f"{labels.get(row)},") or counts[labels[row]] > 1:
            break
        closing.append(row)
    return closing[::-1]


def read_contents(workbook: Source, overrides: Overrides) -> Contents:
    """Return the table in a sheet of `workbook`, and note the rows that are not data."""
    sheet, source = read_worksheet(workbook, overrides.sheet), workbook.name
    columns = [sheet.columns.get(i + 1, {}) for i in range(max(sheet.columns, default=0))]
    counts = Counter(row for column in columns for row in column if row > overrides.skip)
    leftmost = next((column for column in columns if column), {})
    comments = {row for row in counts if counts[row] == 1 and is_comment(spell(leftmost.get(row)))}
    filled = sorted(counts.keys() - comments)
    if not filled:
        return Contents([], None, [])
    merged: list[dict[int, int]] = [{} for _ in columns]
    for column, top, _, bottom in sheet.merged:
        if top in sheet.columns.get(column, {}):
            merged[column - 1] |= dict.fromkeys(range(top + 1, min(bottom, filled[-1]) + 1), top)
    pairs = list(zip(columns, merged, strict=True))

    head = [[cells.get(tops.get(r, r)) for cells, tops in pairs] for r in filled[:SAMPLE_ROWS]]
    header, first = _find_header(head, overrides)
    closing = _closing_rows(leftmost, filled[first:]) if len(sheet.columns) > 1 else []
    _note_skipped(source, sorted(comments), "comments")
    _note_skipped(source, filled[: first if header is None else header], "titles")
    _note_skipped(source, [] if header is None else filled[header + 1 : first], "units")
    _note_skipped(source, closing, "a closing summary")
    data = filled[first : len(filled) - len(closing)]
    if not data:
        return Contents([], None, [])

    start = data[0] if header is None else filled[first - 1] + 1
    rows = [row for row in range(start, data[-1] + 1) if row not in comments]
    in_merged = set().union(*merged)
    return Contents(
        columns=[SheetColumn(cells, tops, rows) for cells, tops in pairs],
        names=None if header is None else list(map(spell, head[header])),
        rows=rows,
        empty=[i for i, row in enumerate(rows) if row not in counts and row not in in_merged],
    )
