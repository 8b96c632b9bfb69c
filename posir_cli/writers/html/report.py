"""A sample's report as plain data, which `report.js` turns into paragraphs and tables."""

import sys
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from rich.text import Text

from posir_cli.core.findings import Notice
from posir_cli.core.results import Outcome, Ruling, Verdict
from posir_cli.plurals import counted
from posir_cli.writers.gate import headline, rule_text, table_of
from posir_cli.writers.page import Page
from posir_cli.writers.report import report_sample
from posir_cli.writers.report.notes import noise_condition, regions_claim
from posir_cli.writers.report.samples import Part, is_empty, write_separate_guarantees
from posir_cli.writers.report.sentences import write_guarantee
from posir_cli.writers.report.table import write_table
from posir_cli.writers.terminal import p_text, printable


class _Recorded(Page):
    width = sys.maxsize  # A browser scrolls a wide table.
    is_document = True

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

    def send(self) -> None:
        """The blocks stay here, for the page to take."""


class Reports(NamedTuple):
    """What a page says, for a command of this `kind`.

    `samples` has each one's entry in the chooser, and its blocks and warnings. The `overview` has
    blocks too, and the first rows of its table lead to the samples.
    """

    kind: str
    samples: Iterator[tuple[str, dict[str, Any]]]
    overview: dict[str, Any]


def _with_warnings(page: _Recorded, warnings: Sequence[Notice] = ()) -> dict[str, Any]:
    listed = [[notice.code, notice.message] for notice in dict.fromkeys(warnings)]
    return {"blocks": page.blocks, "warnings": listed}


def _add_own_guarantee(page: Page, result: Outcome) -> None:
    page.say("The regions that you choose on this page have a guarantee of their own.")
    write_guarantee(page, result, regions_claim(result), noise_condition(result))


def _add_table(page: Page, columns: dict[str, list[str]]) -> None:
    page.columns(list(columns), list(zip(*columns.values(), strict=True)))


def _found(result: Outcome) -> str:
    """Return what there is to see in a sample, if anything."""
    if not result.analysed:
        return "not analysed"
    count = len(result.changes) if result.kind == "changes" else len(result.segments)
    noun = {"changes": "change", "scan": "region"}.get(result.kind)
    return counted(count, noun) if noun and count else ""


def reports_of(run: Sequence[Outcome]) -> Reports:
    """Return the reports of the results of a `run`, and for several an overview."""

    def of_sample(result: Outcome) -> tuple[str, dict[str, Any]]:
        report_sample(page := _Recorded(), result)
        if result.kind == "changes" and not is_empty(result):
            _add_own_guarantee(page, result)
        write_separate_guarantees(page, run)
        label = (result.sample or "signal") + f" ({_found(result)})" * bool(_found(result))
        return label, _with_warnings(page, result.warnings)

    overview = _Recorded()
    if len(run) > 1:
        tests = [None if is_empty(one) else one.global_test for one in run]
        columns = {
            "sample": [printable(one.sample) for one in run],
            "n": [f"{one.n:,}" for one in run],
            "found": [
                _found(one) or counted(len(one.segments), "segment") * bool(one.segments)
                for one in run
            ],
            "global p": [p_text(one.p_value, one.p_is_bound) if one else "–" for one in tests],
            "warnings": [", ".join(dict.fromkeys(w.code for w in one.warnings)) for one in run],
        }
        _add_table(overview, {name: cells for name, cells in columns.items() if any(cells)})
    return Reports(run[0].kind, map(of_sample, run), _with_warnings(overview))


def gate_reports(gate: Ruling, shown: Sequence[Verdict], results: Sequence[Outcome]) -> Reports:
    """Return the reports of the verdicts that are `shown`, whose `results` hold their levels."""

    def of_sample(verdict: Verdict, result: Outcome) -> tuple[str, dict[str, Any]]:
        page = _Recorded()
        page.say(f"{verdict.sample}: {verdict.verdict}", "bold")
        write_table(page, Part([result]))
        page.say("The gate asks only about these two ends, so its intervals are the narrower.")
        _add_own_guarantee(page, result)
        return f"{verdict.sample} ({verdict.verdict})", _with_warnings(page, gate.warnings)

    overview, drawn = _Recorded(), set(map(id, shown))
    overview.headline(headline(gate))
    _add_table(overview, table_of([*shown, *(v for v in gate.verdicts if id(v) not in drawn)]))
    overview.say(rule_text(gate))
    return Reports("gate", map(of_sample, shown, results), _with_warnings(overview))
