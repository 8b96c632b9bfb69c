"""The interactive page: one HTML file, which needs no network.

`page.html` is its frame. It gets the style, the controls and scripts of a line or of a grid, and
for each sample its packed signal and report. `report.js` turns that into paragraphs and tables.
"""

import shlex
from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

from posir_cli import progress
from posir_cli.core.findings import Notice
from posir_cli.core.fit import Fit
from posir_cli.core.results import Outcome, Ruling, Verdict
from posir_cli.core.signals.dataset import Dataset
from posir_cli.plurals import counted
from posir_cli.version import __version__
from posir_cli.writers.destination import emit
from posir_cli.writers.gate import headline, levels_of, rule_text, summary, table_of, write_meanings
from posir_cli.writers.html.grid import packed_grid
from posir_cli.writers.html.signal import packed, packed_signal
from posir_cli.writers.pages import Page, RecordedPage
from posir_cli.writers.phrases import p_text, printable
from posir_cli.writers.report import report_sample
from posir_cli.writers.report.sentences import noise_condition, regions_claim, write_guarantee
from posir_cli.writers.report.wording import is_empty, write_separate_guarantees

_SHARED = ("unpack", "differences", "report", "samples")
_SCRIPTS = {
    "line": (*_SHARED, "intervals", "places", "axis", "plot", "main"),
    "grid": (*_SHARED, "sets", "boxes", "slices", "pointer", "grid"),
}
_MOST_BYTES = 50_000_000  # Of all samples' data. A browser reads so much in a few seconds.
# Options that do not go with `ci --regions`, or that would overwrite a file.
_DROPPED_SWITCHES = {"--exit-code", "--prune", "--significant"}
_DROPPED_WITH_VALUE = {
    *("--plot", "-o", "--output", "-f", "--format", "--regions", "--regions-by"),
    *("--regions-format", "-b", "--breakpoints", "-k", "--n-bkps", "--penalty"),
    *("--sample", "--direction", "--last", "--since"),
}


class Reports(NamedTuple):
    """What a page says, for a command of this `kind`.

    `samples` has each one's entry in the chooser, and its blocks and warnings. The `overview` has
    blocks too, and the first rows of its table lead to the samples.
    """

    kind: str
    samples: Iterator[tuple[str, dict[str, Any]]]
    overview: dict[str, Any]


def _with_warnings(page: RecordedPage, warnings: Sequence[Notice] = ()) -> dict[str, Any]:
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
        report_sample(page := RecordedPage(), result)
        if result.kind == "changes" and not is_empty(result):
            _add_own_guarantee(page, result)
        write_separate_guarantees(page, run)
        label = (result.sample or "signal") + f" ({_found(result)})" * bool(_found(result))
        return label, _with_warnings(page, result.warnings)

    overview = RecordedPage()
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


def gate_reports(
    gate: Ruling, shown: Sequence[Verdict], results: Sequence[Outcome | None]
) -> Reports:
    """Return the reports of the verdicts that are `shown`. Those with `results` have a plot."""

    def of_sample(verdict: Verdict, result: Outcome | None) -> tuple[str, dict[str, Any]]:
        page = RecordedPage()
        page.say(summary(verdict), "bold")
        write_meanings(page, gate, [verdict])
        if verdict.levels:
            _add_table(page, levels_of(verdict))
        if result is not None:
            page.say("The gate's levels are medians. A region that you choose gets its mean.")
            _add_own_guarantee(page, result)
        return f"{verdict.sample} ({verdict.verdict})", _with_warnings(page, gate.warnings)

    overview, drawn = RecordedPage(), set(map(id, shown))
    overview.headline(headline(gate))
    _add_table(overview, table_of([*shown, *(v for v in gate.verdicts if id(v) not in drawn)]))
    write_meanings(overview, gate, gate.verdicts)
    overview.say(rule_text(gate))
    return Reports("gate", map(of_sample, shown, results), _with_warnings(overview))


class SignalPacker:
    """Packs each sample's signal while its fit is at hand, in the order of the samples."""

    def __init__(self) -> None:
        self._size = 0

    def __call__(
        self, result: Outcome, part: Dataset, fit: Fit, verdict: Verdict | None = None
    ) -> str | None:
        """Return the signal behind the `fit`'s latest `result`.

        It is None if the page is full, unless a gate's `verdict` on it is other than steady.
        """
        must = verdict is not None and verdict.verdict != "steady"
        if self._size > _MOST_BYTES and not must:  # A fork counts its own, and `write_page` all.
            return None
        assert fit.last_guarantee is not None
        if is_empty(result):
            return ""
        if result.shape:
            text = packed_grid(result, fit)
        else:
            text = packed_signal(result, part, fit, fit.last_guarantee, verdict)
        self._size += len(text)
        return text


def write_page(
    reports: Reports,
    parts: Sequence[Dataset],
    signals: Sequence[str | None],
    command: str,
    path: Path,
) -> None:
    """Save at `path` the page of `reports`, which the `command` gave for the samples `parts`.

    `signals` come from a `SignalPacker`. That of a result with no fit is the empty text.
    """
    kind = "line" if parts[0].values.ndim == 1 else "grid"
    samples: list[str] = []
    size = 0
    with progress.task("Page", len(parts)) as advance:
        for (label, own), signal in zip(reports.samples, signals, strict=True):
            report = packed(own)
            size += len(signal or "") + len(report)
            if signal is None or (size > _MOST_BYTES and samples):
                progress.note(
                    f"The page holds {len(samples):,} of the {len(parts):,} samples, from the "
                    "first on. Choose others with -c."
                )
                break
            samples.append(f'<div class="sample" title="{_text(label)}">{report} {signal}</div>')
            advance(1)
    page = Template(_asset("page.html")).substitute(
        title=_text(f"posir {reports.kind}: {parts[0].stem}"),
        command=_text(command),
        rerun="" if reports.kind == "gate" else _text(_as_ci(command, reports.kind)),
        version=__version__,
        total=len(parts),
        overview=packed(reports.overview),
        style=_asset("style.css"),
        samples="\n".join(samples),
        explorer=_asset(f"{kind}.html"),
        plotly=_plotly() if kind == "line" else "",
        scripts="\n".join(_asset(f"{name}.js") for name in _SCRIPTS[kind]),
    )
    emit(page, path)


def _as_ci(command: str, kind: str) -> str:
    """Return the `ci` command that has the data and the fit of a `command` of this `kind`."""
    kept, words = [], iter(shlex.split(command))
    for word in words:
        flag = word.partition("=")[0] if word.startswith("--") else word[:2]
        if word in _DROPPED_WITH_VALUE:
            next(words, None)
        elif flag not in _DROPPED_WITH_VALUE | _DROPPED_SWITCHES:
            kept.append(word)
    if kind in kept:
        kept[kept.index(kind)] = "ci"
    return shlex.join(kept)


def _plotly() -> str:
    from plotly.offline import get_plotlyjs

    return get_plotlyjs()


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def _text(text: str) -> str:
    return escape(printable(text))
