"""A signal with its intervals and breakpoints; groups side by side."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, PowerNorm

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.model.dataset import Dataset
from posir_cli.model.records import regions_of
from posir_cli.model.results import Result
from posir_cli.model.sheet import Sheet
from posir_cli.model.signal import Signal
from posir_cli.writers.axis import shown_limits
from posir_cli.writers.plots.canvas import INTERVAL, VERDICTS, canvas
from posir_cli.writers.terminal import printable

_MOST_PANELS = 12
_MOST_DOTS = 50_000  # Beyond this, points are drawn as a density.
_MOST_LINES = 60  # Beyond this, breakpoints are ticks along the top.
_MOST_LABELS = 30


class _Layout:
    """The x of each row's left and right side. Groups follow each other, each at its own scale."""

    def __init__(self, dataset: Dataset) -> None:
        rows = len(dataset.values)
        signal, positions = Signal(np.zeros(rows), dataset.groups), dataset.positions
        if positions and (np.isnan(positions.starts).any() or positions.first_step_back(signal)):
            positions = None
        order = np.arange(rows) if signal.order is None else signal.order
        self.left, self.right = np.empty(rows), np.empty(rows)
        self.labels, self.borders = signal.labels, [0.0]
        for part in np.split(order, signal.slot_edges[1:-1]):
            left = positions.starts[part] if positions else np.arange(part.size, dtype=float)
            right = np.append(left[1:], left[-1] + (left[-1] - left[-2] if left.size > 1 else 1))
            if positions and positions.ends is not None:
                right = np.fmax(positions.ends[part], left)
            shift = self.borders[-1] - left[0] if len(self.labels) > 1 else 0
            self.left[part], self.right[part] = left + shift, right + shift
            self.borders.append(right.max() + shift)
        self.name = positions.name if positions else "row"
        self.dated = bool(positions and positions.text is not None)

    def decorate(self, axes: Axes) -> None:
        axes.set_xlim(self.left.min(), max(self.right.max(), self.left.min() + 1e-9))
        if len(self.labels) <= 1:
            axes.set_xlabel(self.name)
            if self.dated:
                from matplotlib.dates import ConciseDateFormatter

                axes.xaxis_date()
                axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
            return
        borders = np.array(self.borders)
        middles, ticks = (borders[1:] + borders[:-1]) / 2, [0]
        names = [printable(label.removeprefix("chr")[:16] or label) for label in self.labels]
        for index, middle in enumerate(middles):
            if middle - middles[ticks[-1]] > borders[-1] / (2.2 * _MOST_LABELS):
                ticks.append(index)
        long = max(map(len, names)) * len(ticks) > 100
        axes.set_xticks(middles[ticks], [names[i] for i in ticks], rotation=90 * long)
        axes.tick_params(axis="x", length=0)
        for start, end in zip(borders[1::2], borders[2::2], strict=False):
            if len(self.labels) <= 200:
                axes.axvspan(start, end, color="#f0f0f0", linewidth=0, zorder=0)


def _points(axes: Axes, layout: _Layout, values: Floats, limits: Sequence[float | None]) -> None:
    """The view holds nearly every interval and point, and says how many points it leaves out."""
    present = ~np.isnan(values)
    x, y = layout.left[present], values[present]
    low, high = np.quantile(y, [0.005, 0.995])
    low, high = max(y.min(), low - (high - low) / 2), min(y.max(), high + (high - low) / 2)
    known = [low, high, *shown_limits(limits)]
    margin = 0.05 * (np.ptp(known) or 1)
    low, high = min(known) - margin, max(known) + margin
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
    if hidden := np.count_nonzero((y < low) | (y > high)):
        axes.set_title(f"{hidden:,} point(s) off scale", loc="right", fontsize=8, color="#555555")
    layout.decorate(axes)


def _boxes(axes: Axes, layout: _Layout, rows: Sequence[Any], colour: str, label: str) -> None:
    """Each row is a start, an end, a mean and its two limits."""
    placed = [(layout.left[a], layout.right[b - 1], *y) for a, b, *y in rows if y[0] is not None]
    boxes = [[(a, lo), (b, lo), (b, hi), (a, hi)] for a, b, _, lo, hi in placed if lo is not None]
    face = (colour, 0.45)
    axes.add_collection(
        PolyCollection(boxes, facecolor=face, edgecolor=colour, lw=0.7, label=label, zorder=4)
    )
    if placed:
        left, right, means = np.array([row[:3] for row in placed]).T
        axes.hlines(means, left, right, color=colour, lw=1, zorder=5)
        low, high = axes.get_ylim()
        for edge, marker, beyond in ((low, "v", means < low), (high, "^", means > high)):
            x = ((left + right) / 2)[beyond]
            y = np.full(x.size, edge)
            axes.plot(x, y, marker, color=colour, ms=4, clip_on=False, in_layout=False, zorder=5)


def _changes_panel(axes: Axes, layout: _Layout, values: Floats, result: Result) -> None:
    """Each stretch as a band, with an arrow from the mean before it to the mean after."""
    _points(axes, layout, values, [y for c in result.changes for y in (c.before, c.after)])
    colour = VERDICTS["significant"][0]
    spans = [(layout.left[c.earliest - 1], layout.left[c.latest]) for c in result.changes]
    bands = [[(a, 0), (b, 0), (b, 1), (a, 1)] for a, b in spans]
    label = f"holds a change, with {100 * (1 - result.alpha):.10g}% confidence"
    style: dict[str, Any] = {"facecolor": (colour, 0.25), "edgecolor": (colour, 0.5), "lw": 0.5}
    axes.add_collection(
        PolyCollection(bands, label=label, transform=axes.get_xaxis_transform(), **style), False
    )
    x = layout.left[[c.position for c in result.changes]]
    before, after = np.reshape([(c.before, c.after) for c in result.changes], (-1, 2)).T
    axes.vlines(
        x, before, after, color=INTERVAL, lw=1.5, label="likeliest place and size", zorder=4
    )
    for marker, chosen in (("^", after > before), ("v", after <= before)):
        axes.plot(x[chosen], after[chosen], marker, color=INTERVAL, ms=4, zorder=5)
    axes.set_ylabel((result.sample or "value")[:40])


def _panel(axes: Axes, layout: _Layout, values: Floats, result: Result) -> None:
    rows = [(s.start, s.end, s.mean, s.lower, s.upper) for s in regions_of(result)]
    test = result.global_test
    level = None if test.mu0_fitted else test.mu0
    _points(axes, layout, values, [level, *(limit for row in rows for limit in row[3:])])
    _boxes(axes, layout, rows, INTERVAL, f"{100 * (1 - result.alpha):.10g}% simultaneous interval")
    if level is not None:
        axes.axhline(level, color="black", lw=0.7, label=f"μ₀ = {level:g}", zorder=3)
    bottom = 0.95 * (len(result.breakpoints) > _MOST_LINES)
    for verdict, (colour, dash) in VERDICTS.items():
        places = [layout.left[c.position] for c in result.breakpoints if c.verdict == verdict]
        style: dict[str, Any] = {"color": colour, "ls": "solid" if bottom else dash, "lw": 0.9}
        style |= {"transform": axes.get_xaxis_transform(), "zorder": 2.5 + (dash == "solid")}
        if result.breakpoints:
            axes.vlines(places, bottom, 1, label=f"{verdict.replace('_', ' ')} break", **style)
    axes.set_ylabel((result.sample or "value")[:40])


def plot_results(results: Sequence[Result], parts: Sequence[Dataset], path: Path) -> None:
    if len(results) > _MOST_PANELS:
        progress.note(f"The plot shows the first {_MOST_PANELS} samples. Choose others with -c.")
    count = min(len(results), _MOST_PANELS)
    with canvas(path, 11, 1.8 + 2.4 * count) as figure:
        panels = figure.subplots(count, squeeze=False)[:, 0]
        entries: dict[str, Any] = {}
        for axes, part, result in zip(panels, parts, results, strict=False):
            (_changes_panel if result.kind == "changes" else _panel)(
                axes, _Layout(part), part.values, result
            )
            handles, labels = axes.get_legend_handles_labels()
            entries.update(zip(labels, handles, strict=True))
        figure.legend(entries.values(), list(entries), loc="outside lower center", ncols=5)


def plot_split(sheet: Sheet, dataset: Dataset, path: Path) -> None:
    ((name, values),), layout, records = dataset.samples.items(), _Layout(dataset), sheet.records()
    with canvas(path, 11, 4.2) as figure:
        axes = figure.subplots()
        ends = ("lower", "upper", "split_lower", "split_upper")
        _points(axes, layout, values, [record[end] for record in records for end in ends])
        rivals = ("split_", VERDICTS["significant"][0], "data splitting"), ("", INTERVAL, "POSIR")
        for prefix, colour, label in rivals:
            keys = ["start", "end", *(prefix + key for key in ("mean", "lower", "upper"))]
            _boxes(axes, layout, [[r[key] for key in keys] for r in records], colour, label)
        axes.set_ylabel(name[:40])
        figure.legend(loc="outside lower center", ncols=2)
