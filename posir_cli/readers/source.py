"""A file or standard input, as bytes and then as text, whatever its compression and encoding."""

import codecs
import io
import math
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from xopen import xopen

from posir_cli import progress
from posir_cli.errors import DataError, UsageError

# The limits turn a runaway input into an error before memory runs out. In characters:
MAX_LINE = 10_000_000
MAX_LINES = 100_000_000
MAX_COLUMNS = 1_000_000
# 4 GB as doubles.
MAX_CELLS = 500_000_000
# Bytes read at once: 8 MB spreads the cost of a block over many rows.
_CHUNK = 1 << 23
# Bytes kept for recognising the format and the encoding.
_HEAD = 1 << 16
# A compressed file up to this size is unpacked once just to measure it, as it may hold a thousand
# times more. Reading would find that out only after minutes.
_SMALL_ARCHIVE, MOST_UNPACKED = 1 << 22, 1 << 30
_WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_LEAST_ASCII = 0.25  # The share of a table's characters, in any language.
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Text holds few control characters, if any.
_MAX_CONTROL_PERCENT = 1
# What to advise for a binary file, by its first bytes.
_BINARY_CURES = {
    (
        b"PK\x03\x04",
        b"\xd0\xcf\x11\xe0",
    ): "Unpack a zip; if it is a workbook, save it as CSV or .xlsx.",
    (b"\x93NUMPY", b"\x89PNG", b"II*\x00", b"MM\x00*"): "For an image or an array, add --grid.",
}

# Text in blocks of whole lines, each with the number of its first line.
Blocks = Iterator[tuple[int, str]]


def _damaged(name: str, error: Exception) -> DataError:
    return DataError(f"{name} is damaged or cut short ({error}). Fetch or save it again.")


class _Peeked(io.RawIOBase):
    """The `stream` of the file `name`, whose `head` is read ahead: a pipe cannot be rewound.

    `count` is the number of bytes handed on so far.
    """

    def __init__(self, stream: BinaryIO, name: str, ahead: int) -> None:
        self._stream, self._name, self.count = stream, name, 0
        self.head = self._read(ahead)

    def _read(self, size: int) -> bytes:
        try:
            return self._stream.read(size)
        except Exception as error:  # Each decompressor has errors of its own.
            raise _damaged(self._name, error) from error

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self.head[self.count : self.count + len(buffer)] or self._read(len(buffer))
        buffer[: len(data)] = data
        self.count += len(data)
        return len(data)


def _too_many_lines(name: str) -> DataError:
    return DataError(f"{name} is past the limit of {MAX_LINES:,} lines. Average it over bins.")


def check_size(name: str, rows: int, columns: int = 1) -> None:
    """Raise a `DataError` if `rows` of so many `columns` are too much to read from `name`."""
    if rows > MAX_LINES:
        raise DataError(f"{name} is past the limit of {MAX_LINES:,} rows. Average it over bins.")
    if rows * columns > MAX_CELLS:
        raise DataError(
            f"{name} is past the limit of {MAX_CELLS:,} values. "
            "Average it over bins, or take fewer columns."
        )


def check_width(name: str, columns: int) -> None:
    """Raise a `DataError` if the table at the place `name` has too many `columns`."""
    if columns > MAX_COLUMNS:
        raise DataError(
            f"{name} has {columns:,} columns, past the limit of {MAX_COLUMNS:,}. "
            "Save it with a row for each position, and a column for each sample."
        )


def _check_unpacked_size(archive: bytes, name: str) -> None:
    stream, lines = _Peeked(xopen(io.BytesIO(archive), "rb", threads=0), name, 0), 0
    while data := stream.read(_CHUNK):
        lines += data.count(b"\n") or data.count(b"\r")
        if lines > MAX_LINES and b"\x00" not in data:
            raise _too_many_lines(name)
        if stream.count > MOST_UNPACKED:
            raise DataError(
                f"{name} unpacks to over {MOST_UNPACKED // len(archive):,} times its size, "
                "past the limit. If that is meant, unpack it first."
            )


@dataclass(frozen=True)
class Source:
    """An open, decompressed input.

    `name` is for messages. `head` copies the first bytes of `stream`, which still starts at the
    beginning. Calling `report` updates the progress bar. `path` is set if a file on disk holds
    just these bytes, so that a reader may seek in it.
    """

    name: str
    head: bytes
    stream: BinaryIO
    report: Callable[[], None]
    path: str | None = None


def display_name(path: str | Path) -> str:
    """Return the name of `path` for messages, where `-` is standard input."""
    return "standard input" if str(path) == "-" else str(path)


@contextmanager
def opened(path: str | Path) -> Iterator[Source]:
    """Yield the `Source` of `path`, or of standard input for `-`.

    An archive is recognised by its content, and unpacked. A failure to open, or to read within the
    `with` block, becomes a `DataError`.
    """
    name = display_name(path)
    with ExitStack() as stack:
        try:
            if str(path) != "-":
                stream: BinaryIO = stack.enter_context(Path(path).open("rb"))
            elif sys.stdin is None or sys.stdin.isatty():
                raise UsageError("There is no input. Name a file, or pipe one in.")
            else:
                stream = sys.stdin.buffer
            size = os.stat(path).st_size if str(path) != "-" else 0
        except OSError as error:
            raise DataError(f"Cannot open {name}: {error.strerror}. Check the path.") from error
        advance, shown = stack.enter_context(progress.task("Reading", size)), 0

        def report() -> None:
            nonlocal shown
            advance(raw.count - shown)
            shown = raw.count

        raw = _Peeked(stream, name, _SMALL_ARCHIVE)
        # xopen gets no name, so it goes by content. It returns a plain stream as it is.
        packed = io.BufferedReader(raw)
        unpacked = stack.enter_context(xopen(packed, "rb", threads=0))
        if unpacked is not packed and len(raw.head) < _SMALL_ARCHIVE:
            _check_unpacked_size(raw.head, name)
        plain = raw if unpacked is packed else _Peeked(unpacked, name, _HEAD)
        content = packed if unpacked is packed else io.BufferedReader(plain)
        on_disk = unpacked is packed and str(path) != "-" and Path(path).is_file()
        try:
            yield Source(name, plain.head[:_HEAD], content, report, name if on_disk else None)
        except (OSError, EOFError, zlib.error) as error:  # From the reader of a typed file.
            raise _damaged(name, error) from error


def _decode_as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    progress.note(
        "The file is not UTF-8, and is read as Windows-1252. If names look wrong, give --encoding."
    )
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("posir-windows", _decode_as_windows)


def _wide_encoding(head: bytes) -> str | None:
    """Return the form of UTF-16 or UTF-32 that `head` is in, or None.

    Only they have zero bytes. Other text is not left to the library, which takes a short column
    of UTF-8 with one minus sign (−) for Windows-1252.
    """
    if b"\x00" not in head:
        return None
    from charset_normalizer import from_bytes

    # A table is no prose, so any share of symbols is allowed.
    found = from_bytes(head, cp_isolation=_WIDE_ENCODINGS, threshold=math.inf).best()
    if found is None:
        return None
    # Other text with a stray zero byte decodes too, but to ideographs, with no digits or commas.
    text = str(found)
    plain = sum(character.isascii() for character in text)
    return found.encoding if found.bom or plain > _LEAST_ASCII * len(text) else None


def _decoder(source: Source, encoding: str | None) -> codecs.IncrementalDecoder:
    """Return a decoder for `encoding`, or for the one detected. Refuse a binary file."""
    encoding = encoding or _wide_encoding(source.head)
    try:
        b" ".decode(encoding or "utf-8", "ignore")
    except LookupError:
        raise UsageError(f'--encoding "{encoding}" is unknown. Try utf-8 or cp1252.') from None
    try:
        sample = source.head.decode(encoding or "utf-8", "replace")
    except UnicodeError:
        sample = ""
    allowed_controls = 1 + len(sample) * _MAX_CONTROL_PERCENT / 100
    if "\x00" in sample or len(_CONTROL.findall(sample)) > allowed_controls:
        raise _binary_file_error(source)
    if encoding is None:
        return codecs.getincrementaldecoder("utf-8")("posir-windows")
    return codecs.getincrementaldecoder(encoding)()


def companion_encoding(source: Source, encoding: str | None) -> str | None:
    """Return the encoding for a file of regions or breakpoints, or None to detect it.

    `encoding` is --encoding, which describes the signal's file. It applies to `source` too, unless
    it is UTF-16 or UTF-32, or the first bytes of `source` show an encoding of their own.
    """
    if encoding is None or b"\x00" in source.head:
        return None
    with suppress(LookupError):  # `text_blocks` refuses an unknown encoding.
        if b"\x00" in "a".encode(encoding):
            return None
    try:
        is_utf8 = not codecs.getincrementaldecoder("utf-8")().decode(source.head).isascii()
    except UnicodeDecodeError:
        is_utf8 = False
    return None if is_utf8 else encoding


def _binary_file_error(source: Source) -> DataError:
    cures = (cure for magics, cure in _BINARY_CURES.items() if source.head.startswith(magics))
    cure = next(cures, "Give a text table such as CSV; for an image or a volume, add --grid.")
    return DataError(f"{source.name} is a binary file, not text. {cure}")


def _count_lines(text: str) -> int:
    """Return the number of line feeds, three times as fast as `str.count`."""
    data = np.frombuffer(text.encode(errors="replace"), np.uint8)
    return int(np.count_nonzero(data == ord("\n")))


def text_blocks(source: Source, encoding: str | None = None) -> Blocks:
    """Yield the text of `source` as pairs of a line number, from 1, and a block that starts there.

    A block holds whole lines, each ended by a line feed. `encoding` is detected if None.
    """
    decoder = io.IncrementalNewlineDecoder(_decoder(source, encoding), translate=True)
    line, rest, data = 1, "", b"start"
    while data:
        data = source.stream.read(_CHUNK)
        try:
            fresh = decoder.decode(data, final=not data)
        except UnicodeError as error:
            raise DataError(
                f"{source.name} is not valid {getattr(error, 'encoding', encoding)} text. "
                "Name its encoding with --encoding."
            ) from error
        if "\x00" in fresh:
            raise _binary_file_error(source)
        first_end = fresh.find("\n")
        if len(rest) + (len(fresh) if first_end < 0 else first_end) > MAX_LINE:
            raise DataError(
                f"{source.name}, line {line}: longer than the limit of {MAX_LINE:,} characters. "
                "Put each row on a line of its own."
            )
        text = rest + fresh.replace("\ufeff", "")
        if not data:
            text = text.rstrip("\x1a") + "\n"  # Old Windows tools end a file with Ctrl-Z.
        end = text.rfind("\n") + 1
        block, rest = text[:end], text[end:]
        source.report()
        if block and (data or block != "\n"):
            yield line, block
            line += _count_lines(block)
        if line > MAX_LINES + 1:
            raise _too_many_lines(source.name)
