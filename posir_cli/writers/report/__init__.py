"""The report of an analysis, for people: a file for lines, one for grids and one for changes."""

from collections.abc import Sequence
from pathlib import Path

from posir_cli.model.results import Result
from posir_cli.writers.report.changes import report_changes
from posir_cli.writers.report.grid import report_grid
from posir_cli.writers.report.line import report_line
from posir_cli.writers.terminal import Page


def write_report(results: Sequence[Result], path: Path | None) -> None:
    """Write a report per result to `path`, or to standard output if that is None."""
    page = Page(path)
    for index, result in enumerate(results):
        if index:
            page.say()
        if result.shape:
            report_grid(page, result)
        elif result.kind == "changes":
            report_changes(page, result)
        else:
            report_line(page, result)
    page.send()
