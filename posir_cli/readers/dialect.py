"""How a line of text splits into cells, and which lines are comments."""

import csv
import io
import re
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
