"""What the user said about a table, how its lines split, and what detection makes of it."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

from posir_cli.errors import UsageError
from posir_cli.readers.source import MAX_LINE

SPACES = " "  # Any run of blanks.
SINGLE_COLUMN = "\x00"  # One cell a line: text never holds this character.
_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
# A quoted cell or a bare word, in a line separated by blanks.
_WORDS = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
# A comment starts with #, //, % or a code fence, or is a UCSC track line or a SAM header line. A
# spreadsheet's error codes, such as #N/A and #DIV/0!, are cells.
_COMMENT = re.compile(
    r"\s*(?:#(?!N/?[AVD]\b|[A-Z/0]+[!?])|//|```|%\s|%$)"
    r"|track[ \t]+\w+ ?=|browser[ \t]+(?:position|hide|dense|pack|squish|full|pix)[ \t]"
    r"|@[A-Z]{2}\t"
)

csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))


def check_separator(sep: str) -> str:
    """Return the character that --sep stands for: itself, or one named, such as `tab`."""
    sep = _NAMES.get(sep.lower(), sep)
    if len(sep) != 1 or sep in '"\r\n':
        raise UsageError(f'--sep is "{sep}"; give one character, or tab or space.')
    return sep


def is_comment(line: str) -> bool:
    """Return whether `line` starts as a comment does. It may still be a row, such as `#1,0.5`."""
    return _COMMENT.match(line) is not None


@dataclass(frozen=True)
class Dialect:
    """The separator `sep`, and whether double quotes enclose cells (`quoting`)."""

    sep: str
    quoting: bool = True

    def split(self, record: str) -> list[str]:
        """Return the cells of `record`, which is the text of one row."""
        if not self.quoting or '"' not in record:
            return record.split() if self.sep == SPACES else record.split(self.sep)
        if self.sep == SPACES:
            return [quoted.replace('""', '"') or word for quoted, word in _WORDS.findall(record)]
        rows = csv.reader(io.StringIO(record), delimiter=self.sep, skipinitialspace=True)
        return next(rows)


@dataclass(frozen=True)
class Overrides:
    """The reading options that the user gave. None leaves an option to detection.

    `sep` and `decimal` are the separator and the decimal mark. `header` says whether a line names
    the columns. `skip` counts lines to ignore at the top. `na` lists further codes for a missing
    value. `format` is --input-format, and `sheet` a workbook's sheet by name or number.
    With `unless_bed`, the `header` is only expected, so a file that declares itself BED has none.

    A sample sheet shares the options. `sheet_decimal` is a --decimal that served it, and only
    settles what the data leave open. `sheet_na` are the codes of `na` that matched in it.
    """

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip: int = 0
    na: tuple[str, ...] = ()
    format: str | None = None
    sheet: str | None = None
    unless_bed: bool = False
    sheet_decimal: str | None = None
    sheet_na: tuple[str, ...] = ()
    failures: bool = False  # Whether a value may say that its run failed, as a benchmark's may.

    def __post_init__(self) -> None:
        if self.sep is not None:
            object.__setattr__(self, "sep", check_separator(self.sep))
        if self.decimal not in (None, ".", ","):
            raise UsageError(f'--decimal is "{self.decimal}"; give a point or a comma.')
        if self.skip < 0:
            raise UsageError(f"--skip is {self.skip}; it must be 0 or more.")


@dataclass(frozen=True)
class Layout:
    """What detection found out about a table. Columns are indexed from 0.

    `source` is the file's name for messages, and `names` is None without a header. For each column,
    `kinds` has "number", "date", "text" or "blank", and `sample` has its first cells.
    """

    source: str
    dialect: Dialect
    names: list[str] | None
    kinds: list[str]
    sample: list[list[str]]
    preamble: list[str]  # The lines before the first of data.
    decimal_mark: str | None  # The decimal mark, if the columns show one.
    format: str | None  # A key of `formats.FORMATS`, if the table has a named format.
    container: str | None = None  # As in `Dataset`.

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.kinds)

    def name(self, column: int) -> str:
        """Return the name of `column`, or "" if it has none."""
        return self.names[column] if self.names else ""

    def named(self, pattern: str) -> int | None:
        """Return the first column whose whole name matches the regex `pattern`, in any case."""
        names = enumerate(self.names or [])
        return next((i for i, name in names if re.fullmatch(pattern, name, re.IGNORECASE)), None)

    def title(self, column: int) -> str:
        """Return `column` as a message names it: `column "log2"`, or `column 3`."""
        return f'column "{self.name(column):.60}"' if self.name(column) else f"column {column + 1}"


def describe_lines(numbers: Sequence[int], more: int = 0) -> str:
    """Return the increasing line `numbers` as a phrase. `more` counts further, unlisted lines.

    >>> describe_lines([1, 2, 3, 7])
    'lines 1–3, 7'
    """
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    listed = ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    noun = "lines" if len(numbers) > 1 else "line"
    return f"{noun} {listed} and {more:,} more" if more else f"{noun} {listed}"
