"""Where output goes, and in which format."""

import bz2
import gzip
import lzma
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from posir_cli.checks import check_choice
from posir_cli.errors import DataError, UsageError
from posir_cli.files import descriptor_of, replacing, suffix_of

TABULAR = ("table", "tsv", "csv", "json")
ANALYSIS_FORMATS = (*TABULAR, "md")  # Of the commands whose report can also be Markdown.
_UNWRITTEN = (".bgz", ".zst", ".zip", ".lz4", ".7z")  # Plain text under such a name would mislead.


def choose_format(given: str | None, path: Path | None, choices: Sequence[str] = TABULAR) -> str:
    """The one given, or that of the file's extension, or a report on a terminal, or TSV."""
    if given is not None:
        return check_choice("--format", given.lower(), choices)
    if path is None:
        return "table" if sys.stdout.isatty() and "table" in choices else "tsv"
    extension = suffix_of(path).lstrip(".")
    if extension in ("", "txt", "tab", "out"):
        return "tsv"
    if extension in ("html", "htm") and "md" in choices:
        raise UsageError(f"A page is written by --plot. Give --plot {path} in the place of -o.")
    if extension not in choices:
        raise UsageError(
            f"The extension of {path} names no format of this command. Use one of "
            f"{', '.join(choices)}, or give --format."
        )
    return extension


def check_targets(targets: Iterable[Path | None], inputs: Iterable[str | Path | None] = ()) -> None:
    """Refuse, before any work, what could not be written or would destroy an input."""
    taken = [Path("/dev/stdin" if str(path) == "-" else path) for path in inputs if path]
    for target in filter(None, targets):
        if target.suffix.lower() in _UNWRITTEN:
            raise UsageError(
                f"posir does not write {target.suffix}. Use .gz, .bz2 or .xz, or a pipe."
            )
        if os.path.isdir(target):
            raise UsageError(f"{target} is a folder. Name a file to write.")
        if os.path.exists(target) and not os.path.isfile(target):
            continue
        if descriptor_of(target) is not None and not any(_same(target, one) for one in taken):
            continue
        folder = target.resolve().parent
        if not os.path.isdir(folder):
            raise DataError(f"Cannot write {target}: there is no folder {folder}. Create it.")
        if not os.access(folder, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
            raise DataError(f"Cannot write {target}: permission denied. Choose another place.")
        if any(_same(target, other) for other in taken):
            raise UsageError(f"{target} is already an input or output of this run. Name another.")
        taken.append(target)


def _same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def _compressed(data: bytes, path: Path) -> bytes:
    match path.suffix.lower():
        case ".gz":
            return gzip.compress(data, mtime=0)
        case ".bz2":
            return bz2.compress(data)
        case ".xz":
            return lzma.compress(data)
    return data


def emit(content: str | bytes, path: Path | None) -> None:
    """A closed pipe is no fault: its reader has all that it wants, and a plot may still be due."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    if path is not None:
        with suppress(BrokenPipeError), replacing(path) as stream:
            stream.write(_compressed(data, path))
        return
    try:
        view = memoryview(data)
        while view:
            view = view[sys.stdout.buffer.write(view) :]
        sys.stdout.buffer.flush()
    except BrokenPipeError:  # Python flushes again as it ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        raise DataError(f"Cannot write the output: {error.strerror}. Send it elsewhere.") from error
