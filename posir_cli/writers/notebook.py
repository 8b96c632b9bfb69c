"""A result for a Python caller: the report as text or as HTML, and the plot as a figure."""

import sys
from collections.abc import Collection, Sequence
from html import escape
from typing import TYPE_CHECKING

import numpy as np
from rich.text import Text

from posir_cli.core.results import Result
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.grid import Grid
from posir_cli.core.signals.line import Line
from posir_cli.core.signals.signal import Signal
from posir_cli.errors import UsageError, in_keywords
from posir_cli.methods.replicates.samples import Estimate
from posir_cli.writers.page import Page
from posir_cli.writers.report import report_sample
from posir_cli.writers.terminal import TerminalPage, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


def _write(page: Page, result: Result) -> None:
    report_sample(page, result)
    for notice in dict.fromkeys(result.warnings):
        page.say(f"Warning [{notice.code}]: {notice.message}")


def as_text(result: Result) -> str:
    """Return the report that the command writes to a file, with the warnings."""
    _write(page := _TextPage(None, is_plain=True), result)
    return page.text().rstrip()


def as_html(result: Result) -> str:
    """Return the report and the warnings, as paragraphs and tables."""
    _write(page := _HtmlPage(), result)
    return f"<div>{''.join(page.blocks)}</div>"


def as_figure(result: Result, signal: Signal | None) -> "Figure":
    """Return the plot of `result`, which is about `signal`."""
    from posir_cli.writers.plots import changes, grid, line, replicates

    if isinstance(signal, Grid):
        return grid.plot_grid(result, signal.raw, signal.space, None)
    if not isinstance(signal, Line):
        raise UsageError("A copied or stored result has no data to draw. Plot the original.")
    values = np.full(signal.rows, np.nan)
    values[signal.rows_of_points(np.arange(signal.n))] = signal.centre + signal.scale * signal.z
    positions = signal.positions or signal.positions_of_index()
    if isinstance(signal.samples, Estimate):
        own = signal.samples.replicates
        columns = {str(i): column for i, column in enumerate(own.samples.values.T)}
        data = Dataset(columns, "", signal.groups, positions, weights=own.samples.weights)
        return replicates.plot_replicates([(result, own.contrast)], data, None)
    draw = changes.plot_changes if result.kind == "changes" else line.plot_results
    return draw([result], [Dataset({"": values}, "", signal.groups, positions)], None)
