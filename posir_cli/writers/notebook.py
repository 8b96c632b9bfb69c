"""A result for a Python caller: the report as text or as HTML."""

import sys
from collections.abc import Collection, Sequence
from html import escape

from rich.text import Text

from posir_cli.core.results import Outcome
from posir_cli.errors import in_keywords
from posir_cli.writers.page import Page
from posir_cli.writers.report import report_sample
from posir_cli.writers.terminal import TerminalPage, printable

_MOST_ROWS = 60  # As pandas shows.


class _TextPage(TerminalPage):
    def say(self, text: str = "", style: str = "") -> None:
        super().say(in_keywords(text), style)


class _HtmlPage(Page):
    width = sys.maxsize  # A browser scrolls a wide table.
    is_document = True

    def __init__(self) -> None:
        self.blocks: list[str] = []

    def say(self, text: str = "", style: str = "") -> None:
        if line := escape(printable(in_keywords(text))):
            self.blocks.append(f"<p><b>{line}</b></p>" if style == "bold" else f"<p>{line}</p>")

    def columns(
        self, names: Sequence[str], rows: Sequence[Sequence[str | Text]], left: Collection[str] = ()
    ) -> None:
        def line(cells: Sequence[str | Text], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(str(c))}</{tag}>" for c in cells) + "</tr>"

        body = "".join(line(row, "td") for row in rows[:_MOST_ROWS])
        self.blocks.append(
            f"<table><thead>{line(names, 'th')}</thead><tbody>{body}</tbody></table>"
        )
        if len(rows) > _MOST_ROWS:
            self.say(f"These are the first {_MOST_ROWS} of {len(rows):,} rows. to_frame() has all.")

    def send(self) -> None:
        """The blocks stay here, for `as_html` to take."""


def _write(page: Page, result: Outcome) -> None:
    report_sample(page, result)
    for notice in dict.fromkeys(result.warnings):
        page.say(f"Warning [{notice.code}]: {notice.message}")


def as_text(result: Outcome) -> str:
    """Return the report that the command writes to a file, with the warnings."""
    _write(page := _TextPage(None, is_plain=True), result)
    return page.text().rstrip()


def as_html(result: Outcome) -> str:
    """Return the report and the warnings, as paragraphs and tables."""
    _write(page := _HtmlPage(), result)
    return f"<div>{''.join(page.blocks)}</div>"
