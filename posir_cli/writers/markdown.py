"""A page of GitHub-flavoured Markdown, on which the user's names stay text."""

import re
import sys
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from rich.text import Text

from posir_cli.writers.destination import emit
from posir_cli.writers.page import Page
from posir_cli.writers.terminal import printable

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

    width = sys.maxsize  # A browser scrolls a wide table.
    is_document = True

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
