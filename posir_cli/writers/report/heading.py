"""The heading of a report: what was analysed, and with which settings."""

from posir_cli.core.findings import Replication
from posir_cli.core.results import Outcome
from posir_cli.plurals import counted
from posir_cli.writers.page import Page
from posir_cli.writers.report.model import counts_text, model_text
from posir_cli.writers.report.samples import Part, is_empty
from posir_cli.writers.report.wording import alpha_text, wording_of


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
    if is_empty(result):
        return [f"{name}: {result.n:,} points", "It is constant, so it has no change."]
    title = f"{name}: {wording.size(result)}"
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
    settings = f"{alpha_text(typical)}, method {typical.method}, {points} points{weighted}"
    return [f"{found} {len(results):,} series", settings, ""]


def write_heading(page: Page, part: Part) -> None:
    """Write the title and the settings; for an empty result, the title and why it is empty."""
    title, *lines = _of_suite(part) if part.is_suite else _of_sample(part.result)
    page.say(title, "bold")
    for line in lines:
        page.say(line)
