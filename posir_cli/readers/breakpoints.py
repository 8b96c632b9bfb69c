"""Breakpoints from the command line, a file or standard input."""

import os
import re

from posir_cli.errors import DataError
from posir_cli.readers.dialect import is_comment
from posir_cli.readers.source import companion_encoding, display_name, opened, text_blocks

# What NumPy, Python and R print around a list of numbers: array([…]), c(…), a leading [1].
_WRAPPERS = re.compile(
    r"np\.u?int\d+|array|dtype=\w+|\bc(?=\()|^\s*\[\d+\](?=\s+\d)|[\[\]()\"]", re.M
)
# Only numbers and separators.
_LITERAL = re.compile(r"[-+\d\s.,;eE]*")


def _is_file_name(text: str) -> bool:
    if text == "-":
        return True
    if _LITERAL.fullmatch(_WRAPPERS.sub(" ", text)):
        return False
    starts_as_list = re.match(r"[\d\[]+[,\s]", text)  # A mistyped list, such as 120,34o.
    return os.path.exists(text) or not starts_as_list


def _list_in_file(path: str, encoding: str | None) -> str:
    """Return the file's text without comments or a header. Refuse a table of several columns."""
    with opened(path) as source:
        blocks = text_blocks(source, companion_encoding(source, encoding))
        lines = "".join(block for _, block in blocks).split("\n")
    lines = [line for line in lines if line.strip() and not is_comment(line)]
    has_header = bool(lines) and re.fullmatch(r'"?[^\W\d][\w .]*"?', lines[0])
    text = "\n".join(lines[1:] if has_header else lines)

    has_rows = len(lines) > (1 if has_header else 2)
    has_columns = all(re.search(r"\d\s*[,;\t ]\s*\d", line) for line in lines[1:])
    is_printed_list = re.match(r"\s*(\[|c\(|array)", text)
    if has_rows and has_columns and not is_printed_list:
        raise DataError(
            f"{source.name} has several columns. List one breakpoint a line, or give a table "
            "of start and end to --regions."
        )
    return text


def read_breakpoints(text: str, encoding: str | None = None) -> list[float]:
    """Return the breakpoints in the order given, not yet checked against a signal.

    `text` is a list such as `120,340` or `[120, 340, 1000]`, the name of a file that holds one, or
    `-` for standard input. `encoding` is --encoding.
    """
    source = "--breakpoints"
    if _is_file_name(text):
        source, text = display_name(text), _list_in_file(text, encoding)
    numbers = []
    for word in re.findall(r"[^\s,;]+", _WRAPPERS.sub(" ", text)):
        try:
            numbers.append(float(word))
        except ValueError:
            raise DataError(
                f'{source}: "{word:.40}" is not a breakpoint. List row counts, as in 120,340.'
            ) from None
    return numbers
