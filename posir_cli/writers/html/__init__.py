"""The interactive page: one HTML file, which needs no network.

`page.html` is its frame. It gets the style, the controls and scripts of a line or of a grid, and
an element of packed data for each sample.
"""

from collections.abc import Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from posir_cli import progress
from posir_cli.core.fit import Fit
from posir_cli.core.results import Outcome
from posir_cli.core.signals.dataset import Dataset
from posir_cli.version import __version__
from posir_cli.writers.destination import emit
from posir_cli.writers.html.packing import packed
from posir_cli.writers.html.report import Reports
from posir_cli.writers.html.signal import packed_signal
from posir_cli.writers.report.samples import is_empty
from posir_cli.writers.terminal import printable

_SHARED = ("unpack", "differences", "report", "samples")
_SCRIPTS = {
    "line": (*_SHARED, "intervals", "places", "axis", "plot", "main"),
    "grid": (*_SHARED, "sets", "slices", "grid"),
}
_MOST_BYTES = 50_000_000  # Of all samples' data. A browser reads so much in a few seconds.


class SignalPacker:
    """Packs each sample's signal while its fit is at hand, in the order of the samples."""

    def __init__(self) -> None:
        self._size = 0

    def __call__(self, result: Outcome, part: Dataset, fit: Fit, must: bool = False) -> str | None:
        """Return the signal behind the `fit`'s latest `result`.

        It is None if the page is full, unless it `must` be there.
        """
        if self._size > _MOST_BYTES and not must:  # A fork counts its own, and `write_page` all.
            return None
        assert fit.last_guarantee is not None
        if is_empty(result):
            return ""
        if result.shape:
            from posir_cli.writers.html.grid import packed_grid

            text = packed_grid(result, fit)
        else:
            text = packed_signal(result, part, fit, fit.last_guarantee)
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


def _plotly() -> str:
    from plotly.offline import get_plotlyjs

    return get_plotlyjs()


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def _text(text: str) -> str:
    return escape(printable(text))
