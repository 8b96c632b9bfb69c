"""What a report is written on: the terminal, Markdown, or plain data for HTML."""

import io
import math
import re
import sys
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from posir_cli import progress
from posir_cli.writers.destination import emit
from posir_cli.writers.phrases import printable

_HEADER_EVERY = 50
_GAP = 2
_ASCII = str.maketrans(
    dict(
        zip("├┤─●·×–…≤≥≈", ["[", "]", "-", "*", ".", "x", "-", "...", "<=", ">=", "~"], strict=True)
    )
    | {"σ": "sigma", "δ": "delta", "α": "alpha", "μ": "mu", "ρ": "rho", "₀": "0", "\u0302": ""}
    | {"³": "^3", "±": "+/-", "√": "sqrt "}
)

# What a backslash turns into text. An underscore inside a word is text already.
_MARKUP = re.compile(r"[\\`*\[\]<>&~]|(?<![^\W_])_|_(?![^\W_])")
# GitHub looks for these after it has removed the backslashes, everywhere but in code.
_NEEDS_CODE = re.compile(
    r"""
    [@\#$]                                    # A mention, an address, an issue, or mathematics.
    | :(?!\d\d:)[\w+-]+:                      # An emoji, but not the minutes of a time.
    | :// | www\.                             # A link.
    | gh-\d                                   # An issue.
    | \b(?!\d+\b)[\da-f]{7,40}\b              # A commit.
    | ^--\w                                   # A flag: harmless, but it reads better as code.
    """,
    re.VERBOSE | re.IGNORECASE,
)
_SENTENCE_MARKS = '.,;)"'  # At the end of a word, they are left outside its code span.
_LIST_MARK = re.compile(r"^(\d+(?=[.)](?: |$))|(?=[-+]))")  # Ends just before the mark.


class Page(ABC):
    """A report under construction. All that it is given is plain text, never markup.

    `width` is the number of characters that a table may take. A page that `is_document` is read
    away from the terminal: it holds the warnings, shortens no name and draws no bars.
    """

    width = sys.maxsize  # A browser scrolls a wide table.
    is_document = True

    @abstractmethod
    def say(self, text: str = "", style: str = "") -> None:
        """Add a paragraph, whose `style` may be "bold". With no `text`, leave a gap."""

    def headline(self, text: str) -> None:
        """Add a bold paragraph that stays on one line."""
        self.say(text, "bold")

    @abstractmethod
    def columns(
        self, names: Sequence[str], rows: Sequence[Sequence[str | Text]], left: Collection[str] = ()
    ) -> None:
        """Add a table. Its columns are aligned to the right, except those named in `left`."""


def for_stream(text: str, stream: Any) -> str:
    return text if "utf" in (stream.encoding or "").lower() else text.translate(_ASCII)


class TerminalPage(Page):
    """A report under construction, for the terminal or a file. If it `is_plain`, as for a file."""

    is_document = False

    def __init__(self, path: Path | None, is_plain: bool = False) -> None:
        self.path, self.buffer = path, io.StringIO()
        real = Console(file=sys.stdout)
        is_plain = is_plain or path is not None
        coloured = not is_plain and real.is_terminal and not real.no_color
        self.width = 100 if is_plain else real.width
        self.console = Console(
            file=self.buffer,
            width=min(self.width, 100),
            force_terminal=coloured,
            force_jupyter=False,
            color_system="standard" if coloured and real.color_system else None,
        )

    def say(self, text: str = "", style: str = "") -> None:
        self.console.print(Text(printable(text), style))

    def headline(self, text: str) -> None:
        self.console.print(Text(printable(text), "bold"), soft_wrap=True)

    def columns(
        self, names: Sequence[str], rows: Sequence[Sequence[str | Text]], left: Collection[str] = ()
    ) -> None:
        """Add a table, which is never cut. The header returns on a long table."""
        widths = column_widths(names, rows)
        to_left = [name in left for name in names]
        header = self._line([Text(name, "bold") for name in names], widths, to_left)
        with progress.task("Writing", len(rows), "--format tsv is faster.") as advance:
            for start in range(0, len(rows), _HEADER_EVERY):
                lines = [
                    self._line(row, widths, to_left) for row in rows[start : start + _HEADER_EVERY]
                ]
                self.buffer.writelines(["\n" * bool(start), header, *lines])
                advance(len(lines))

    def _line(
        self, cells: Sequence[str | Text], widths: Sequence[int], to_left: Sequence[bool]
    ) -> str:
        """Put together here, as rich's own printing takes 0.1 ms a line."""
        parts = []
        for cell, width, is_left in zip(cells, widths, to_left, strict=True):
            text = str(cell)
            padding = " " * (width - _cells(text))
            if isinstance(cell, Text) and self.console.color_system:
                text = self.console.get_style(cell.style).render(text)
            parts.append(text + padding if is_left else padding + text)
        return (" " * _GAP).join(parts) + "\n"

    def text(self) -> str:
        return "".join(line.rstrip() + "\n" for line in self.buffer.getvalue().splitlines())

    def send(self) -> None:
        text = self.text()
        if self.path is None:
            emit(for_stream(text, sys.stdout).encode(sys.stdout.encoding, "replace"), None)
        else:
            emit(text, self.path)


def _cells(text: str) -> int:
    return len(text) if text.isascii() else cell_len(text)


def column_widths(names: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> list[int]:
    return [max(map(_cells, map(str, column))) for column in zip(names, *rows, strict=True)]


def table_width(names: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> int:
    return sum(column_widths(names, rows)) + _GAP * (len(names) - 1)


def bar(interval: Sequence[float | None], low: float, high: float, width: int) -> Text:
    """A mean and its limits on the axis from `low` to `high`."""
    mean, lower, upper = interval
    marks = [" "] * width

    def place(value: float) -> int:
        share = (value - low) / (high - low) if 0 < high - low < math.inf else 0.5
        return round(min(max(share, 0), 1) * (width - 1))

    at = 0 if mean is None else place(mean)
    if mean is not None and lower is not None and upper is not None:
        first, last = place(lower), place(upper)
        # An interval too narrow for both of its ends to show is a dot alone, not half a bar.
        if last - first > 1:
            marks[first : last + 1] = "├" + "─" * (last - first - 1) + "┤"
            if low <= mean <= high:
                at = min(max(at, first + 1), last - 1)
    if mean is not None:
        marks[at] = "<" if mean < low else ">" if mean > high else "·●"[lower is not None]
    return Text("".join(marks), "dim" if lower is None else "cyan")


def _code_span(text: str) -> str:
    """Return `text` between more backticks than it holds in a row."""
    longest = max(map(len, re.findall("`+", text)), default=0)
    fence, padding = "`" * (longest + 1), " " * bool(longest)
    return f"{fence}{padding}{text}{padding}{fence}"


def _word(word: str) -> str:
    if not _NEEDS_CODE.search(word):
        return _MARKUP.sub(r"\\\g<0>", word)
    core = word.rstrip(_SENTENCE_MARKS)
    opening = '"' * core.startswith('"')
    return opening + _code_span(core.removeprefix(opening)) + word[len(core) :]


def escaped(text: object) -> str:
    """Return Markdown that shows `text` on one line, with no markup, link or mention.

    It works word by word, so a sentence need not say which of its words are the user's.
    """
    return " ".join(map(_word, printable(text).split()))


def _row(cells: Iterable[str | Text]) -> str:
    """A table is split at its bars before anything else is read, even in code."""
    return "| " + " | ".join(escaped(cell).replace("|", r"\|") for cell in cells) + " |"


class MarkdownPage(Page):
    """A report for a pull request or a job summary, sent to `path` or to standard output."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.blocks: list[str] = []

    def say(self, text: str = "", style: str = "") -> None:
        if line := escaped(text):
            self.blocks.append(f"**{line}**" if style == "bold" else _LIST_MARK.sub(r"\1\\", line))

    def columns(
        self, names: Sequence[str], rows: Sequence[Sequence[str | Text]], left: Collection[str] = ()
    ) -> None:
        rule = "| " + " | ".join(":--" if name in left else "--:" for name in names) + " |"
        self.blocks.append("\n".join([_row(names), rule, *map(_row, rows)]))

    def send(self) -> None:
        # The last blank line keeps the next report apart, where several are appended to one file.
        emit("".join(f"{block}\n\n" for block in self.blocks), self.path)


class RecordedPage(Page):
    """A report as plain data, which a page's script or a notebook turns into HTML."""

    def __init__(self) -> None:
        self.blocks: list[dict[str, Any]] = []

    def say(self, text: str = "", style: str = "") -> None:
        if text:
            self.blocks.append({"text": printable(text), "isBold": style == "bold"})

    def columns(
        self, names: Sequence[str], rows: Sequence[Sequence[str | Text]], left: Collection[str] = ()
    ) -> None:
        cells = [[str(cell) for cell in row] for row in rows]
        self.blocks.append({"names": list(names), "rows": cells})
