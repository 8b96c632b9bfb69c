"""Hand a gate's verdicts to the writers: the table, and a figure or a page."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from posir_cli import progress
from posir_cli.cli.feedback import Feedback
from posir_cli.core.results import LEAST_HISTORY, UNJUDGED, Outcome
from posir_cli.errors import NoNoiseError
from posir_cli.gating.suite import Judged
from posir_cli.keywords import Options
from posir_cli.parts import fit_of
from posir_cli.results import Gate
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


def draw(gate: Gate, judged: Sequence[Judged], command: str, path: Path) -> None:
    """Draw each benchmark that was judged, the worst first, with any baseline and level now."""
    shown = [one for one in judged if one.verdict.verdict not in UNJUDGED]
    verdicts, parts = [one.verdict for one in shown], [one.part for one in shown]
    if not shown:
        progress.note(f"No benchmark could be judged, so {path} is not written.")
    elif is_page(path):
        from posir_cli.writers.html import gate_reports, write_page

        results, signals = _explorable(shown, gate.alpha, len(judged))
        write_page(gate_reports(gate, verdicts, results), parts, signals, command, path)
    else:
        from posir_cli.writers.plots.gate import plot_gate

        plot_gate(gate, verdicts, parts, path)


def _explorable(
    shown: Sequence[Judged], alpha: float, suite_size: int
) -> tuple[list[Outcome | None], list[str | None]]:
    """Return for each benchmark a result that holds its levels, and its signal for the page.

    A constant, or one that crashed when it was young, has neither.
    """
    from posir_cli.writers.html import SignalPacker

    packer = SignalPacker()
    results: list[Outcome | None] = [None] * len(shown)
    signals: list[str | None] = [""] * len(shown)
    for i, (verdict, part) in enumerate(shown):
        if verdict.n < LEAST_HISTORY:
            continue
        options: Options = {"positions": part.positions, "sample": part.name}
        options |= {"period": "none", "as_is": True}
        with suppress(NoNoiseError):
            fit = fit_of(part.values, options | {"alpha": alpha / suite_size})
            result = replace(fit.test(), kind="ci", segments=verdict.levels, warnings=())
            results[i] = result = replace(result, across_samples=suite_size)
            signals[i] = packer(result, part, fit, verdict)
    return results, signals
