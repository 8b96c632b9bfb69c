"""How a line of text splits into cells, and which lines are comments."""

import csv
import io
import re
from dataclasses import dataclass

from posir_cli.errors import UsageError
from posir_cli.readers.source import MAX_LINE

SPACES = " "  # Any run of blanks.
ALONE = "\x00"  # One cell a line: text never holds this character.
_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
_WORDS = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_COMMENT = re.compile(
    r"\s*(?:#(?!N/?[AVD]\b|[A-Z/0]+[!?])|//|```|%\s|%$)"
    r"|(?:track|browser)[ \t]\w+[= ]\S+|@[A-Z]{2}\t"
)

csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))


def check_sep(sep: str) -> str:
    sep = _NAMES.get(sep.lower(), sep)
    if len(sep) != 1 or sep in '"\r\n':
        raise UsageError(f'--sep is "{sep}"; give one character, or tab or space.')
    return sep


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


@dataclass(frozen=True)
class Dialect:
    sep: str
    quoting: bool = True

    def split(self, record: str) -> list[str]:
        if not self.quoting or '"' not in record:
            return record.split() if self.sep == SPACES else record.split(self.sep)
        if self.sep == SPACES:
            return [quoted.replace('""', '"') or word for quoted, word in _WORDS.findall(record)]
        rows = csv.reader(io.StringIO(record), delimiter=self.sep, skipinitialspace=True)
        return next(rows)
