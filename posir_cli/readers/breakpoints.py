"""Breakpoints from the command line, a file or standard input."""

import os
import re

from posir_cli.errors import DataError
from posir_cli.readers.dialect import is_comment
from posir_cli.readers.source import name_of, opened, side_encoding, text_blocks

_WRAPPERS = re.compile(
    r"np\.u?int\d+|array|dtype=\w+|\bc(?=\()|^\s*\[\d+\](?=\s+\d)|[\[\]()\"]", re.M
)
_LITERAL = re.compile(r"[-+\d\s.,;eE]*")


def read_breakpoints(text: str, encoding: str | None = None) -> list[float]:
    """`text` is a list such as `120,340` or `[120, 340, 1000]`, or names a file that holds one."""
    source = "--breakpoints"
    literal = text != "-" and _LITERAL.fullmatch(_WRAPPERS.sub(" ", text))
    if not literal and (text == "-" or os.path.exists(text) or not re.match(r"[\d\[]+[,\s]", text)):
        with opened(text) as stream:
            lines = "".join(
                block for _, block in text_blocks(stream, side_encoding(stream, encoding))
            ).split("\n")
        lines = [line for line in lines if line.strip() and not is_comment(line)]
        source, named = name_of(text), bool(lines) and re.fullmatch(r'"?[^\W\d][\w .]*"?', lines[0])
        text = "\n".join(lines[1:] if named else lines)
        wide = len(lines) > 1 and all(re.search(r"\d\s*[,;\t ]\s*\d", row) for row in lines[1:])
        if wide and not re.match(r"\s*(\[|c\(|array)", text) and (len(lines) > 2 or named):
            raise DataError(
                f"{source} has several columns. List one breakpoint a line, or give a table "
                "of start and end to --regions."
            )
    numbers = []
    for word in re.findall(r"[^\s,;]+", _WRAPPERS.sub(" ", text)):
        try:
            numbers.append(float(word))
        except ValueError:
            raise DataError(
                f'{source}: "{word:.40}" is not a breakpoint. List row counts, as in 120,340.'
            ) from None
    return numbers
