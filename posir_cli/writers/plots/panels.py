"""What the plots of a line share: its x axis, its points, and a panel per sample."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.figure import Figure

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.core.results import Outcome
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.plurals import counted
from posir_cli.writers.axis import shown_limits, shown_range
from posir_cli.writers.layout import Layout
from posir_cli.writers.plots.canvas import canvas
from posir_cli.writers.terminal import printable

_MOST_PANELS = 12
_MOST_DOTS = 50_000  # Beyond this, points are drawn as a density.
_MOST_LABELS = 30
_MOST_TICKS, _TICK_WIDTH = 8, 14  # Text labels, and the characters of each, that fit side by side.


def decorate(axes: Axes, layout: Layout) -> None:
    """Set the limits, the ticks and the title of the x axis."""
    axes.set_xlim(layout.left.min(), max(layout.right.max(), layout.left.min() + 1e-9))
    if len(layout.labels) <= 1:
        axes.set_xlabel(layout.name)
        if layout.named:
            _tick_labels(axes, layout.named)
        if layout.dated:
            from matplotlib.dates import ConciseDateFormatter

            axes.xaxis_date()
            axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
        return
    borders = np.array(layout.borders)
    middles, ticks = (borders[1:] + borders[:-1]) / 2, [0]
    names = [printable(label.removeprefix("chr")[:16] or label) for label in layout.labels]
    for index, middle in enumerate(middles):
        if middle - middles[ticks[-1]] > borders[-1] / (2.2 * _MOST_LABELS):
            ticks.append(index)
    long = max(map(len, names)) * len(ticks) > 100
    axes.set_xticks(middles[ticks], [names[i] for i in ticks], rotation=90 * long)
    axes.tick_params(axis="x", length=0)
    for start, end in zip(borders[1::2], borders[2::2], strict=False):
        if len(layout.labels) <= 200:
            axes.axvspan(start, end, color="#f0f0f0", linewidth=0, zorder=0)


def _tick_labels(axes: Axes, positions: Positions) -> None:
    """Mark evenly spaced rows of the x axis with their labels."""
    rows = range(0, positions.starts.size, -(-positions.starts.size // _MOST_TICKS))
    names = [printable(positions.label(row) or "") for row in rows]
    axes.set_xticks(
        rows, [n if len(n) <= _TICK_WIDTH else f"{n[: _TICK_WIDTH - 1]}…" for n in names]
    )
    axes.set_xlabel(printable(positions.name))


def draw_points(
    axes: Axes, layout: Layout, values: Floats, limits: Sequence[float | None], headroom: float = 0
) -> None:
    """The view holds nearly every interval and point, and says how many points it leaves out.

    `headroom` is the share of the panel to add above them, for labels.
    """
    present = ~np.isnan(values)
    x, y = layout.left[present], values[present]
    known = [*shown_range(y), *shown_limits(limits)]
    margin = 0.05 * (np.ptp(known) or 1)
    low, high = min(known) - margin, max(known) + margin
    high = low + (high - low) / (1 - headroom)
    if y.size <= _MOST_DOTS:
        size, shade = (3, 0.8) if y.size < 1000 else (1.6, 0.45)
        axes.plot(x, y, "o", ms=size, mew=0, color="#555555", alpha=shade, rasterized=y.size > 2000)
    else:
        extent = (layout.left.min(), layout.right.max(), low, high)
        counts = np.histogram2d(x, y, (1000, 300), [extent[:2], extent[2:]])[0].T
        greys = LinearSegmentedColormap.from_list("points", ["#cccccc", "#555555"])
        shown = np.ma.masked_equal(counts, 0)
        style: dict[str, Any] = {"aspect": "auto", "origin": "lower", "zorder": 1}
        axes.imshow(shown, greys, PowerNorm(0.6), extent=extent, **style)
    axes.set_ylim(low, high)
    if hidden := int(np.count_nonzero((y < low) | (y > high))):
        title = f"{counted(hidden, 'point')} off scale"
        axes.set_title(title, loc="right", fontsize=8, color="#555555")
        if y.size <= _MOST_DOTS:
            for beyond, edge, marker in ((y < low, low, "v"), (y > high, high, "^")):
                inside = np.full(beyond.sum(), edge + np.sign(low + high - 2 * edge) * margin / 3)
                axes.plot(x[beyond], inside, marker, ms=4, mfc="none", mew=0.6, color="#555555")
    decorate(axes, layout)


def plot_panels(
    results: Sequence[Outcome],
    parts: Sequence[Dataset],
    path: Path | None,
    draw: Callable[[Axes, Layout, Floats, Outcome], None],
) -> Figure:
    """Return a figure in which `draw` fills a panel per sample, and save it at any `path`."""
    if len(results) > _MOST_PANELS:
        progress.note(f"The plot shows the first {_MOST_PANELS} samples. An .html page shows all.")
    count = min(len(results), _MOST_PANELS)
    with canvas(path, 11, 1.8 + 2.4 * count) as figure:
        panels = figure.subplots(count, squeeze=False)[:, 0]
        entries: dict[str, Any] = {}
        for axes, part, result in zip(panels, parts, results, strict=False):
            draw(axes, Layout(part), part.values, result)
            handles, labels = axes.get_legend_handles_labels()
            entries.update(zip(labels, handles, strict=True))
        figure.legend(entries.values(), list(entries), loc="outside lower center", ncols=5)
    return figure
