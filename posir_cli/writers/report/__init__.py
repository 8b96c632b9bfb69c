"""The report of an analysis, for people: on a line, on a grid, of changes, and of a suite."""

from collections.abc import Sequence
from pathlib import Path

from posir_cli.core.results import Result
from posir_cli.writers.markdown import MarkdownPage
from posir_cli.writers.page import Page
from posir_cli.writers.report import samples
from posir_cli.writers.report.changes import report_changes
from posir_cli.writers.report.grid import report_grid
from posir_cli.writers.report.line import report_line
from posir_cli.writers.report.shapes import report_shapes
from posir_cli.writers.report.suite import report_suite
from posir_cli.writers.terminal import TerminalPage


def report_sample(page: Page, result: Result) -> None:
    """Add the report of one sample to `page`."""
    if samples.is_empty(result):
        samples.report_empty(page, result)
    elif result.any_shape:
        report_shapes(page, result)
    elif result.shape:
        report_grid(page, result)
    elif result.kind == "changes":
        report_changes(page, result)
    else:
        report_line(page, result)


def write_report(results: Sequence[Result], path: Path | None, markdown: bool = False) -> None:
    """Write the report of a run to `path`, or to standard output if that is None.

    Each result has a part of its own, except that the changes of several share one table.
    """
    page = MarkdownPage(path) if markdown else TerminalPage(path)
    if len(results) > 1 and results[0].kind == "changes":
        report_suite(page, results)
    else:
        for index, result in enumerate(results):
            if index:
                page.say()
            report_sample(page, result)
    samples.write_separate_guarantees(page, results)
    if page.is_document:  # A terminal shows them on standard error.
        samples.write_warnings(page, results)
    page.send()
