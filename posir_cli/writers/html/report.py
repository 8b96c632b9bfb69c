"""A sample's report as plain data, which `report.js` turns into paragraphs and tables."""

import sys
from collections.abc import Collection, Sequence
from typing import Any

from rich.text import Text

from posir_cli.core.results import Result
from posir_cli.writers.page import Page
from posir_cli.writers.report import report_sample
from posir_cli.writers.report.notes import noise_condition, regions_claim
from posir_cli.writers.report.samples import is_empty, write_separate_guarantees
from posir_cli.writers.report.sentences import write_guarantee
from posir_cli.writers.terminal import printable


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
        """The blocks stay here, for `report_of` to take."""


def report_of(result: Result, run: Sequence[Result]) -> dict[str, Any]:
    """Return the blocks of the report, and the warnings, of one `result` of a `run`."""
    page = _Recorded()
    report_sample(page, result)
    if result.kind == "changes" and not is_empty(result):
        page.say("The regions that you choose on this page have a guarantee of their own.")
        write_guarantee(page, result, regions_claim(result), noise_condition(result))
    write_separate_guarantees(page, run)
    warnings = [[notice.code, notice.message] for notice in dict.fromkeys(result.warnings)]
    return {"blocks": page.blocks, "warnings": warnings}
