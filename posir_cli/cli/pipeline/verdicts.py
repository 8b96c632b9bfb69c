"""Hand a gate's verdicts to the writers: the table, and a figure or a page."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from posir_cli import progress
from posir_cli.cli.feedback import Feedback
from posir_cli.core.fit import Fit
from posir_cli.core.results import Verdict
from posir_cli.core.signals.dataset import Dataset
from posir_cli.gating.suite import Judged, Keep
from posir_cli.results import Gate, Result
from posir_cli.writers import gate as writer
from posir_cli.writers.destination import FORMAT_VERSION, delimited, emit, is_page, strict_json
from posir_cli.writers.pages import MarkdownPage, TerminalPage


def write(gate: Gate, form: str, path: Path | None, feedback: Feedback) -> None:
    """Write the verdicts, and say the warnings. The log gets the outcome in any case."""
    if form in ("table", "md"):
        writer.write_gate(page := MarkdownPage(path) if form == "md" else TerminalPage(path), gate)
        page.send()
    elif form == "json":
        emit(strict_json({"format_version": FORMAT_VERSION} | writer.gate_record(gate)), path)
    else:
        emit(delimited(*writer.gate_rows(gate), form), path)
    feedback.warn((None, notice) for notice in gate.warnings)
    if form != "table" or path is not None:
        feedback.note(writer.headline(gate))


def keeper(plot: Path | None) -> Keep | None:
    """Return what takes from a fit a result with the two levels and, for a page, its signal."""
    if plot is None:
        return None
    from posir_cli.writers.html import SignalPacker

    packer = SignalPacker()

    def keep(fit: Fit, verdict: Verdict, part: Dataset) -> tuple[Result, str | None]:
        result = replace(fit.test(), kind="ci", segments=verdict.levels, warnings=())
        is_quiet = verdict.verdict == "steady"  # If the page fills up, it is with the others.
        return result, packer(result, part, fit, not is_quiet) if is_page(plot) else ""

    return keep


def draw(gate: Gate, judged: Sequence[Judged], command: str, path: Path) -> None:
    """Draw each benchmark that has a fit, the worst first, with its baseline and its level now."""
    shown = [one for one in judged if one.kept]
    results: list[Any] = [replace(one.kept[0], across_samples=len(judged)) for one in shown]
    parts = [one.part for one in shown]
    if not shown:
        progress.note(f"No benchmark has levels to draw, so {path} is not written.")
    elif is_page(path):
        from posir_cli.writers.html import gate_reports, write_page

        reports = gate_reports(gate, [one.verdict for one in shown], results)
        write_page(reports, parts, [one.kept[1] for one in shown], command, path)
    else:
        from posir_cli.writers.plots.line import plot_results

        named = [
            replace(r, sample=f"{one.verdict.verdict}: {r.sample}")
            for r, one in zip(results, shown, strict=True)
        ]
        plot_results(named, parts, path)
