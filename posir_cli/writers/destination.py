"""Where output goes and in which format, and the text of TSV, CSV and JSON. Numbers round-trip."""

import bz2
import csv
import gzip
import io
import json
import lzma
import math
import os
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from posir_cli.checks import check_choice
from posir_cli.errors import DataError, UsageError
from posir_cli.files import descriptor_of, replacing, suffix_of

TABULAR = ("table", "tsv", "csv", "json")
ANALYSIS_FORMATS = (*TABULAR, "md")  # Of the commands whose report can also be Markdown.
_UNWRITTEN = (".bgz", ".zst", ".zip", ".lz4", ".7z")  # Plain text under such a name would mislead.

FORMAT_VERSION = 1  # Of JSON.
_FORMULA = re.compile(r"\s*(?:[=@]|[-+](?![\d.]*$))")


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


def is_page(path: Path) -> bool:
    """Return whether `path` asks for an interactive page, and not for a figure."""
    return path.suffix.lower() in (".html", ".htm")


def check_plot(path: Path | None, has_page: bool = False) -> None:
    """Refuse a name of no format that this run can draw. `has_page` says if HTML is one."""
    if path is None or path.suffix.lower() in (".png", ".svg", ".pdf"):
        return
    if not is_page(path):
        formats = ".png, .svg, .pdf or .html" if has_page else ".png, .svg or .pdf"
        raise UsageError(f"--plot {path}: the name must end in {formats}.")
    if not has_page:
        raise UsageError(
            f"--plot {path}: a page is for ci, scan, changes, test and gate. "
            "Here the name must end in .png, .svg or .pdf."
        )


def cell(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "NA" if value is None else str(value)


def _spreadsheet_cell(value: Any) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else cell(value)


def delimited(columns: Sequence[str] | None, rows: Iterable[Sequence[Any]], form: str) -> str:
    sep, convert = (",", _spreadsheet_cell) if form == "csv" else ("\t", cell)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=sep, lineterminator="\n")
    if columns is not None:
        writer.writerow(columns)
    writer.writerows(map(convert, row) for row in rows)
    return text.getvalue()


def strict_json(document: Any, indent: int | None = 2) -> str:
    try:
        separators = None if indent else (",", ":")
        return json.dumps(document, indent=indent, separators=separators, allow_nan=False) + "\n"
    except ValueError as error:
        raise DataError("A result is too large for a number. Rescale the data.") from error


def _nan_as_null(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _nan_as_null(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(_nan_as_null, value))
    return None if isinstance(value, float) and math.isnan(value) else value


def results_json(records: list[dict[str, Any]]) -> str:
    """Return the JSON document of `records`. An estimate that is missing, NaN, becomes null."""
    return strict_json({"format_version": FORMAT_VERSION, "results": _nan_as_null(records)})
