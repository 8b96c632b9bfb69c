"""Detect the layout of a text table from its first lines.

Above the data, each line is a comment, a title, the header or a row of units. The header is looked
for as that of a named format, then as BED's lack of one, then by the content of the rows.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from posir_cli import progress
from posir_cli.errors import DataError
from posir_cli.plurals import counted
from posir_cli.readers import formats
from posir_cli.readers.cells.kinds import kind_of_cell, kind_of_column, to_columns
from posir_cli.readers.cells.missing import is_missing
from posir_cli.readers.cells.numbers import decimal_marks
from posir_cli.readers.formats import ENCODE_WIDTH, FORMATS, genome_columns
from posir_cli.readers.layout import (
    SINGLE_COLUMN,
    SPACES,
    Dialect,
    Layout,
    Overrides,
    describe_lines,
    is_comment,
)
from posir_cli.readers.source import check_width
from posir_cli.readers.text.header import LowerRows, align_names, are_units, locate_header
from posir_cli.readers.text.methylation import check_counts, find_sites
from posir_cli.readers.text.separator import detect_separator, usual_width
from posir_cli.readers.text.ucsc import TRACK

SAMPLE_ROWS = 300  # Enough to see past a gap of missing values at the top.
_SAMPLE_CELLS = 20_000  # A wide table is sampled in fewer rows, to keep detection quick,
_LEAST_ROWS = 24  # but in enough to tell the kind of each column.
_SEP_ROWS = 80  # Rows that decide the separator and the width: enough to outvote titles.
_MARK_SAMPLE = 24  # Columns, and cells of each, searched for the decimal mark.
_HEADER_ROWS = 10  # A known header may stand under a few titles.
_CELL_LINES = 50  # A quote that stays open for longer is no cell with line breaks.
_LONG_LINE = 500_000  # Characters. Detection takes a second on so many.
_PROSE = re.compile(r"\s*(#+|//|%) ")  # With no space after it, the mark may start a name.
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|])"(?:[^"]|"")*$')


@dataclass(frozen=True)
class Record:
    """A line that is not blank, with any further lines that a quoted cell spans.

    `first` is the index of its first line, from 0, and `after` that of the line after its last.
    """

    first: int
    after: int
    text: str


@dataclass(frozen=True)
class _Top:
    """What stands above the data. `start` is the index of the first line below the `header`."""

    dialect: Dialect
    format: str | None
    header: Record | None
    start: int
    width: int


def _records(lines: list[str], skip: int) -> list[Record]:
    records, index = [], skip
    while index < len(lines):
        line, after = lines[index], index + 1
        if line.count('"') % 2 and _OPEN_QUOTE.search(line) and not _PROSE.match(line):
            below = enumerate(lines[after : after + _CELL_LINES], after + 1)
            after = next((end for end, other in below if other.count('"') % 2), after)
        if line.strip(" \t,;"):
            records.append(Record(index, after, "\n".join(lines[index:after])))
        index = after
    return records


def _cells(record: Record, dialect: Dialect) -> list[str]:
    return [" ".join(cell.split()) for cell in dialect.split(record.text)]


def is_true_comment(cells: list[str], kinds: list[str]) -> bool:
    """Return whether a line that starts like a comment is one, and not a row such as `#1,0.5`.

    `cells` are the line's, and `kinds` are those of the table's columns.
    """
    if len(cells) != len(kinds) or len(kinds) == 1:
        return True
    numeric = (cell for cell, kind in zip(cells[1:], kinds[1:], strict=True) if kind == "number")
    return bool(cells[0].strip()) and all(kind_of_cell(cell) == "text" for cell in numeric)


def _top_of_named_format(content: list[Record], sep: str | None) -> _Top | None:
    """Return the top of a table whose header fits one of `FORMATS`, or None."""
    for place, record in enumerate(content[:_HEADER_ROWS]):
        for dialect in map(Dialect, sep or "\t,;" + SPACES):
            names = _cells(record, dialect)
            if found := formats.format_by_header(names):
                rows = [_cells(one, dialect) for one in content[place + 1 : _SEP_ROWS]]
                return _Top(dialect, found, record, record.after, usual_width(rows or [names]))
    return None


def _bed_top(content: list[Record], sep: str, form: str | None, of_regions: bool) -> _Top | None:
    """Return the top of a BED or bedGraph file, or None if the rows are of another kind.

    BED has no header and no quoting, though a spreadsheet's copy of it may have quotes.
    """
    dialect = Dialect(sep, quoting=content[0].text.startswith('"') or sep not in ("\t", SPACES))
    rows = [
        _cells(Record(0, 0, one.text.partition("\n")[0]), dialect) for one in content[:_SEP_ROWS]
    ]
    least_width = 3 if of_regions else 4  # Chromosome, start, end, and for a signal its value.
    if usual_width(rows) < least_width:
        return None
    if not formats.are_bed_rows(rows, announced=form is not None, of_regions=of_regions):
        return None
    return _Top(dialect, form or "bed", None, content[0].first, max(map(len, rows)))


def _guessed_top(content: list[Record], sep: str, overrides: Overrides, source: str) -> _Top:
    """Return the top of a table of no named format, judged by the content of its rows."""
    dialect = Dialect(sep)
    width = usual_width([dialect.split(record.text) for record in content[:_SEP_ROWS]])
    content = content[: max(_LEAST_ROWS, _SAMPLE_CELLS // width)]
    rows = [_blank_missing(overrides.na, _cells(record, dialect)) for record in content]
    width = usual_width(rows)
    header, first = locate_header(rows, LowerRows.of(rows, width), overrides.header)
    for record, cells in zip(content, rows[: first if header is None else header], strict=False):
        if all(decimal_marks(cell) or is_missing(cell) for cell in cells):
            raise DataError(
                f"{source}, line {record.first + 1}: "
                f"{counted(len(cells), 'number that does', 'numbers that do')} not fit the "
                "table below. Fix the line, or pass over it with --skip."
            )
    if header is not None:
        if overrides.header is None and any(map(decimal_marks, rows[header])):
            line = content[header].first + 1
            progress.note(
                f"{source}: line {line} is read as names. If it is data, give --no-header."
            )
        return _Top(dialect, None, content[header], content[header].after, width)
    start = content[first].first if first < len(content) else content[-1].after
    return _Top(dialect, None, None, start, width)


def _blank_missing(na: tuple[str, ...], cells: list[str]) -> list[str]:
    return ["" if cell in na else cell for cell in cells] if na else cells


def _with_commented_top(top: _Top, records: list[Record], may_name: bool) -> _Top:
    """Return `top` extended over lines that start with # and yet have the table's cells.

    They are rows of data, or if `may_name`, a header such as `numpy.savetxt` writes.
    """
    for record in reversed([one for one in records if one.first < top.start]):
        bare = Record(record.first, record.after, record.text.strip("\n ").lstrip("# "))
        cells = _cells(bare, top.dialect)
        prose = top.dialect.sep in (SINGLE_COLUMN, SPACES) and len(bare.text.split()) != top.width
        if not is_comment(record.text) or len(cells) != top.width or prose:
            break
        label = _cells(record, top.dialect)[0]
        recurs = sum(one.text.startswith(label + top.dialect.sep) for one in records) > 1
        values_missing = len(cells) > 1 and all(map(is_missing, cells[1:]))
        words = not any(map(decimal_marks, cells)) and not values_missing
        if words and (top.dialect.sep == SPACES or not recurs):
            return replace(top, header=bare if may_name and "#" in label else None)
        if top.width == 1 or _PROSE.match(record.text):
            break
        top = replace(top, start=record.first)
    return top


def _check_widths(content: list[Record], sep: str | None, source: str) -> None:
    """Refuse too wide a table, or one long row, before detection looks at each of its cells."""
    for record in content:
        if len(record.text) >= _LONG_LINE:
            likely = sep or next((one for one in "\t;,|" if one in record.text), SPACES)
            cells = Dialect(likely).split(record.text)
            check_width(f"{source}, line {record.first + 1}", len(cells))
            if len(content) == 1:
                raise DataError(f"{source} has a single row. Put one value on each line.")


def _find_top(
    records: list[Record], overrides: Overrides, source: str, suffix: str, of_regions: bool
) -> _Top:
    sep, form = overrides.sep, overrides.format or formats.format_by_suffix(suffix)
    if records and re.fullmatch(r'"?sep=."?', records[0].text, re.IGNORECASE):  # Excel's hint.
        sep, records = sep or records[0].text.strip('"')[-1], records[1:]
    content = [record for record in records if not is_comment(record.text)][:SAMPLE_ROWS]
    if len(content) < 2:  # Then perhaps every row starts with #.
        rows = [one for one in records if re.match(r"#\S+[,;\t]\s*\S", one.text)]
        content = sorted([*content, *rows], key=lambda record: record.first)[:SAMPLE_ROWS]
    if not content:
        raise DataError(f"{source} is empty, or holds only comments. Give a file with numbers.")
    _check_widths(content, sep, source)
    if overrides.header is not False and (top := _top_of_named_format(content, sep)):
        return replace(top, format=overrides.format or top.format)
    lines, may_name = [one.text for one in content[:_SEP_ROWS]], overrides.header is not False
    if sites := find_sites(lines, replace(overrides, sep=sep), source):
        header = content[sites.first - 1] if sites.headed else None
        start = header.after if header else content[sites.first].first
        top = _Top(sites.dialect, sites.format, header, start, sites.width)
        return top if header else _with_commented_top(top, records, may_name)
    sep = sep or detect_separator(lines, overrides.decimal, source)
    tracks = [one.text for one in records[:_HEADER_ROWS] if TRACK.match(one.text)]
    if form is None and tracks:
        form = "bedgraph" if "type=bedGraph" in tracks[0] else "bed"
    needs_header = overrides.header and not (overrides.unless_bed and form)
    may_be_bed = form in (None, *formats.HEADERLESS) and not needs_header
    top = _bed_top(content, sep, form, of_regions) if may_be_bed else None
    top = top or replace(_guessed_top(content, sep, overrides, source), format=form)
    if any(record.text.startswith("@HD\t") for record in records[:1]):
        top = replace(top, format=overrides.format or "gatk")
    return top if top.header else _with_commented_top(top, records, may_name)


def _note_skipped(source: str, records: Iterable[Record], reason: str) -> None:
    if numbers := [record.first + 1 for record in records]:
        progress.note(f"{source}: skipped {describe_lines(numbers)} as {reason}.")


def _sample_rows(records: list[Record], top: _Top, na: tuple[str, ...]) -> list[list[str]]:
    """Return the cells of the first rows of data in `records`, with the codes in `na` blanked."""
    rows: list[list[str]] = []
    for record in records:
        cells = _blank_missing(na, top.dialect.split(record.text))
        if not is_comment(record.text) or 1 < len(cells) == top.width:
            rows.append(cells)
        if len(rows) >= min(SAMPLE_ROWS, max(_LEAST_ROWS, _SAMPLE_CELLS // top.width)):
            break
    return rows


def _shared_decimal_mark(sample: list[list[str]], kinds: list[str]) -> str | None:
    """Return the decimal mark, if all cells that read only one way agree on it."""
    numeric = [column for column, kind in zip(sample, kinds, strict=True) if kind == "number"]
    cells = [cell for column in numeric[:_MARK_SAMPLE] for cell in column[:_MARK_SAMPLE]]
    shown = {marks[0] for marks in map(decimal_marks, cells) if len(marks) == 1}
    return shown.pop() if len(shown) == 1 else None


def detect_layout(
    lines: list[str], overrides: Overrides, source: str, suffix: str, of_regions: bool = False
) -> Layout:
    """Return the layout of a table from its first `lines`, and note the lines that it skips.

    `overrides` take the place of detection. `source` is the file's name, for messages, and its
    `suffix` may name a format. With `of_regions`, three columns suffice for BED.
    """
    records = _records(lines, overrides.skip)
    top = _find_top(records, overrides, source, suffix, of_regions)
    names = _cells(top.header, top.dialect) if top.header else None
    above = [one for one in records if one.first < top.start]
    above = [one for one in above if not top.header or one.first != top.header.first]
    _note_skipped(source, (one for one in above if is_comment(one.text)), "comments")
    _note_skipped(source, (one for one in above if not is_comment(one.text)), "titles")

    below, start = [one for one in records if one.first >= top.start], top.start
    if names and len(below) > 1 and are_units(names, *(_cells(r, top.dialect) for r in below[:2])):
        _note_skipped(source, below[:1], "units")
        start, below = below[0].after, below[1:]
    rows = _sample_rows(below, top, overrides.na)
    if not rows:
        raise DataError(f"{source} has no rows of numbers. Check the file, --sep and --skip.")

    sample = to_columns(rows, max(top.width, len(names or ())))
    if names:
        names, shifted = align_names(names, sample, top.dialect.sep, source)
        if shifted:
            progress.note(f"{source} has one name too few: column 1 is read as row names.")
    kinds = list(map(kind_of_column, sample))
    layout = Layout(
        source=source,
        dialect=top.dialect,
        names=names,
        kinds=kinds,
        sample=sample,
        preamble=lines[:start],
        decimal_mark=_shared_decimal_mark(sample, kinds),
        format=top.format,
    )
    return settled(layout, guessed=overrides.format is None)


def settled(layout: Layout, guessed: bool) -> Layout:
    """Return `layout` with the column names and the decimal mark that its format fixes.

    A format that was `guessed`, and not asked for, is dropped if the table lacks its columns.
    """
    entry = FORMATS.get(layout.format or "")
    if entry is None:
        return layout
    if guessed:
        try:
            genome_columns(layout)
            check_counts(layout)
        except DataError:
            progress.note(f"{layout.source} does not fit {layout.format}: read as a plain table.")
            return replace(layout, format=None)
    if entry.names and not layout.names:
        # Past ENCODE's columns, only modkit's are known.
        known = entry.names if layout.width == len(entry.names) else entry.names[:ENCODE_WIDTH]
        layout = replace(layout, names=[*known, *[""] * layout.width][: layout.width])
    # No tool writes semicolons: that is a spreadsheet's copy, with the mark of its language.
    return layout if layout.dialect.sep == ";" else replace(layout, decimal_mark=".")


def check_marks(layout: Layout, values: Iterable[int], coordinates: Iterable[int]) -> None:
    """Raise a `DataError` if a named format has values like 1,234 or coordinates like 1.234.

    No format writes either, so another program has rewritten the file. Unless some cell of the
    column can be read in one way only, the mark may be for decimals or for thousands.
    """
    if layout.format not in FORMATS or layout.dialect.sep == ";":
        return
    for column, mark in (*((i, ",") for i in values), *((i, ".") for i in coordinates)):
        cells = layout.sample[column]
        doubtful = next((cell for cell in cells if mark in cell and decimal_marks(cell)), None)
        if doubtful and not any(len(decimal_marks(cell)) == 1 for cell in cells):
            raise DataError(
                f'{layout.source}, {layout.title(column)}: the format {layout.format} has no "'
                f'{mark}" here, so "{doubtful}" is unclear. Say which is the decimal mark with '
                "--decimal . or --decimal ,"
            )
