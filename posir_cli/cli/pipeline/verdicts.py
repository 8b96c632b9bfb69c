"""Hand a gate's verdicts to the writers: the table, and a figure or a page."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from posir_cli import progress
from posir_cli.cli.feedback import Feedback
from posir_cli.errors import NoNoiseError
from posir_cli.gating.suite import Judged
from posir_cli.parts import Options, fit_of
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
    """Draw each benchmark that has levels, the worst first, with its baseline and its level now."""
    from posir_cli.writers.html import SignalPacker, gate_reports, write_page

    packer, shown, results, signals = SignalPacker(), [], [], []
    for verdict, part in (one for one in judged if one.verdict.levels):
        options: Options = {"positions": part.positions, "sample": part.name, "period": "none"}
        fit = fit_of(part.values, options | {"alpha": gate.alpha / len(judged)})
        with suppress(NoNoiseError):  # A constant has nothing to show.
            result = replace(fit.test(), kind="ci", segments=verdict.levels, warnings=())
            if is_page(path):  # If it fills up, the quiet ones are left out.
                signals.append(packer(result, part, fit, verdict.verdict != "steady"))
            results.append(replace(result, across_samples=len(judged)))
            shown.append(Judged(verdict, part))
    parts = [one.part for one in shown]
    if not shown:
        progress.note(f"No benchmark has levels to draw, so {path} is not written.")
    elif is_page(path):
        reports = gate_reports(gate, [one.verdict for one in shown], results)
        write_page(reports, parts, signals, command, path)
    else:
        from posir_cli.writers.plots.line import plot_results

        named = [
            replace(result, sample=f"{one.verdict.verdict}: {result.sample}")
            for result, one in zip(results, shown, strict=True)
        ]
        plot_results(named, parts, path)
