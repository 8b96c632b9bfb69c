"""A file or standard input, as bytes and then as text, whatever its compression and encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from posir_cli import progress
from posir_cli.errors import DataError, UsageError

# The limits turn a runaway input into an error before memory runs out. In characters:
MAX_LINE = 10_000_000
MAX_LINES = 100_000_000
# 4 GB as doubles.
MAX_CELLS = 500_000_000
# Bytes read at once: 8 MB spreads the cost of a block over many rows.
_CHUNK = 1 << 23
# Bytes kept for recognising the format and the encoding.
_HEAD = 1 << 16
# A compressed file up to this size is unpacked once just to measure it, as it may hold a thousand
# times more. Reading would find that out only after minutes.
_SMALL_ARCHIVE, MOST_UNPACKED = 1 << 22, 1 << 30
_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\x00": lzma.open,
}
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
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


class _Replay(io.RawIOBase):
    """A stream whose first bytes were read already. A pipe cannot be rewound."""

    def __init__(self, head: bytes, rest: BinaryIO) -> None:
        self.head, self.rest, self.count = head, rest, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self.head[self.count : self.count + len(buffer)]
        buffer[: len(data)] = data
        size = len(data) or self.rest.readinto(buffer)  # type: ignore[attr-defined]
        self.count += size
        return size


def _peek(stream: BinaryIO, size: int = _HEAD) -> tuple[bytes, _Replay]:
    """Return the first bytes of `stream`, and a stream that still starts with them."""
    head = stream.read(size)
    return head[:_HEAD], _Replay(head, stream)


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


def _check_unpacked_size(archive: bytes, decompressor: Callable[[Any], Any], name: str) -> None:
    size = lines = 0
    with decompressor(io.BytesIO(archive)) as stream:
        while data := stream.read(_CHUNK):
            size, lines = size + len(data), lines + (data.count(b"\n") or data.count(b"\r"))
            if lines > MAX_LINES and b"\x00" not in data:
                raise _too_many_lines(name)
            if size > MOST_UNPACKED:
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

    gzip, bzip2 and xz are recognised by content and unpacked. A failure to open, or to read within
    the `with` block, becomes a `DataError`.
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

        try:
            head, raw = _peek(stream, _SMALL_ARCHIVE)
            plain = raw
            for magic, decompressor in _DECOMPRESSORS.items():
                if raw.head.startswith(magic):
                    if len(raw.head) < _SMALL_ARCHIVE:
                        _check_unpacked_size(raw.head, decompressor, name)
                    head, plain = _peek(stack.enter_context(decompressor(io.BufferedReader(raw))))
                    break
            on_disk = plain is raw and str(path) != "-" and Path(path).is_file()
            yield Source(name, head, io.BufferedReader(plain), report, name if on_disk else None)
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise DataError(
                f"{name} is damaged or cut short ({error}). Fetch or save it again."
            ) from error


def _decode_as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    progress.note(
        "The file is not UTF-8, and is read as Windows-1252. If names look wrong, give --encoding."
    )
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("posir-windows", _decode_as_windows)


def _decoder(source: Source, encoding: str | None) -> codecs.IncrementalDecoder:
    """Return a decoder for `encoding`, or for the one detected. Refuse a binary file."""
    head = source.head
    if encoding is None:
        encoding = next(
            (name for mark, name in _BYTE_ORDER_MARKS.items() if head.startswith(mark)), None
        )
    if encoding is None:  # UTF-16 with no mark has a zero in every other byte.
        even, odd = head[::2].count(0), head[1::2].count(0)
        many_on_one_side = max(even, odd) > len(head) / 3  # Half, if all the text is ASCII.
        few_on_the_other = min(even, odd) <= len(head) / 50
        if many_on_one_side and few_on_the_other:
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        b" ".decode(encoding or "utf-8", "ignore")
    except LookupError:
        raise UsageError(f'--encoding "{encoding}" is unknown. Try utf-8 or cp1252.') from None
    try:
        sample = head.decode(encoding or "utf-8", "replace")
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
    is_multibyte = encoding is not None and b"\x00" in "a".encode(encoding)
    try:
        codecs.getincrementaldecoder("utf-8")().decode(source.head)
    except UnicodeDecodeError:
        return (
            None if is_multibyte or source.head.startswith(tuple(_BYTE_ORDER_MARKS)) else encoding
        )
    return (
        encoding
        if source.head.isascii() and b"\x00" not in source.head and not is_multibyte
        else None
    )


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
