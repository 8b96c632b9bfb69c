"""The report of an analysis, for people: always a heading, a table, sentences and notes."""

from collections import Counter
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

from posir_cli.core.findings import Replication
from posir_cli.core.results import Outcome
from posir_cli.errors import in_keywords
from posir_cli.plurals import counted
from posir_cli.writers.pages import MarkdownPage, Page, RecordedPage, TerminalPage
from posir_cli.writers.phrases import cycle_text
from posir_cli.writers.report.sentences import write_notes, write_sentences, write_warnings
from posir_cli.writers.report.table import write_table
from posir_cli.writers.report.wording import (
    Part,
    alpha_text,
    counts_text,
    is_empty,
    model_text,
    wording_of,
    write_separate_guarantees,
)

_MOST_ROWS = 60  # As pandas shows.


def _design_text(design: Replication, title: str | None) -> str:
    """Return the numbers of samples, after their conditions unless the `title` names those."""
    counts = counts_text(design)
    subject = " less ".join(design.conditions)
    return counts if subject in ("", title) or design.slope else f"{subject}, {counts}"


def _of_sample(result: Outcome) -> list[str]:
    name, wording = result.sample or "Signal", wording_of(result)
    if not result.analysed:
        causes = [notice.message for notice in result.warnings if notice.code == "not_analysed"]
        return [f"{name}: not analysed", *causes]
    less = ""
    if cycle := result.cycle:
        less = f", less {cycle_text(cycle)}" + ", scaled with the level" * cycle.scales
    if is_empty(result):
        return [f"{name}: {result.n:,} points{less}", "It is constant, so it has no change."]
    title = f"{name}: {wording.size(result)}{less}"
    if not (design := result.replicates):
        return [title, *wording.settings(result), ""]
    title += f", {_design_text(design, result.sample)}"
    return [title, model_text(design), *wording.settings(result), ""]


def _of_suite(part: Part) -> list[str]:
    results, typical = part.results, part.result
    lengths = sorted({result.n for result in results if result.analysed} or {0})
    points = f"{lengths[0]:,}" + f" to {lengths[-1]:,}" * (len(lengths) > 1)
    count = sum(len(result.changes) for result in results)
    changed = sum(bool(result.changes) for result in results)
    found = f"{counted(count, 'change')} in {changed:,} of" if count else "No change in"
    weighted = ", weighted" * typical.weighted
    cycles = Counter(cycle_text(result.cycle) for result in results if result.cycle)
    less = "".join(f", less {cycle} in {count:,}" for cycle, count in cycles.items())
    settings = f"{alpha_text(typical)}, method {typical.method}, {points} points{weighted}"
    return [f"{found} {len(results):,} series{less}", settings, ""]


def write_heading(page: Page, part: Part) -> None:
    """Write the title and the settings; for an empty result, the title and why it is empty."""
    title, *lines = _of_suite(part) if part.is_suite else _of_sample(part.result)
    page.say(title, "bold")
    for line in lines:
        page.say(line)


def _write_part(page: Page, part: Part) -> None:
    write_heading(page, part)
    if part.is_suite or not is_empty(part.result):
        headings = write_table(page, part)
        write_sentences(page, part, headings)
        write_notes(page, part)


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
        write_warnings(page, results)
    page.send()


class _TextPage(TerminalPage):
    """The report for a Python caller, who knows keywords and no flags."""

    def say(self, text: str = "", style: str = "") -> None:
        super().say(in_keywords(text), style)


def _write_with_warnings(page: Page, result: Outcome) -> None:
    report_sample(page, result)
    for notice in dict.fromkeys(result.warnings):
        page.say(f"Warning [{notice.code}]: {notice.message}")


def as_text(result: Outcome) -> str:
    """Return the report that the command writes to a file, with the warnings."""
    _write_with_warnings(page := _TextPage(None, is_plain=True), result)
    return page.text().rstrip()


def _block_html(block: dict[str, Any]) -> str:
    """Return a paragraph or a table of a `RecordedPage`."""
    if "text" in block:
        text = escape(in_keywords(block["text"]))
        return f"<p><b>{text}</b></p>" if block["isBold"] else f"<p>{text}</p>"

    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    rows = block["rows"]
    body = "".join(line(row, "td") for row in rows[:_MOST_ROWS])
    table = f"<table><thead>{line(block['names'], 'th')}</thead><tbody>{body}</tbody></table>"
    if len(rows) > _MOST_ROWS:
        table += (
            f"<p>These are the first {_MOST_ROWS} of {len(rows):,} rows. to_frame() has all.</p>"
        )
    return table


def as_html(result: Outcome) -> str:
    """Return the report and the warnings, as paragraphs and tables."""
    _write_with_warnings(page := RecordedPage(), result)
    return f"<div>{''.join(map(_block_html, page.blocks))}</div>"
