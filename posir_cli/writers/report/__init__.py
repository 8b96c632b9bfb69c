"""The report of an analysis, for people: always a heading, a table, sentences and notes."""

from collections.abc import Sequence
from pathlib import Path

from posir_cli.core.results import Outcome
from posir_cli.writers.markdown import MarkdownPage
from posir_cli.writers.page import Page
from posir_cli.writers.report.heading import write_heading
from posir_cli.writers.report.samples import Part, is_empty, write_separate_guarantees
from posir_cli.writers.report.sentences import write_sentences
from posir_cli.writers.report.table import write_table
from posir_cli.writers.terminal import TerminalPage


def _write_part(page: Page, part: Part) -> None:
    write_heading(page, part)
    if part.is_suite or not is_empty(part.result):
        headings = write_table(page, part)
        write_sentences(page, part, headings)
        notes.write_notes(page, part)


def report_sample(page: Page, result: Outcome) -> None:
    """Add the report of one sample to `page`."""
    _write_part(page, Part([result]))


def write_report(results: Sequence[Outcome], path: Path | None, markdown: bool = False) -> None:
    """Write the report of a run to `path`, or to standard output if that is None.

    Each result has a part of its own, except that the changes of several share one: a suite.
    """
    page = MarkdownPage(path) if markdown else TerminalPage(path)
    shares_a_table = results[0].kind == "changes"
    for index, together in enumerate([results] if shares_a_table else [[r] for r in results]):
        if index:
            page.say()
        _write_part(page, Part(together))
    write_separate_guarantees(page, results)
    if page.is_document:  # A terminal shows them on standard error.
        notes.write_warnings(page, results)
    page.send()
