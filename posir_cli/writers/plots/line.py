"""A signal with its intervals and breakpoints; groups side by side."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from posir_cli.arrays import Floats
from posir_cli.core.results import Outcome, confidence_text, regions_of
from posir_cli.core.sheet import Sheet
from posir_cli.core.signals.dataset import Dataset
from posir_cli.writers.layout import Layout
from posir_cli.writers.plots.canvas import INTERVAL, VERDICTS, canvas
from posir_cli.writers.plots.panels import draw_points, plot_panels

_MOST_LINES = 60  # Beyond this, breakpoints are ticks along the top.


def _boxes(axes: Axes, layout: Layout, rows: Sequence[Any], colour: str, label: str) -> None:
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


def intervals_panel(axes: Axes, layout: Layout, values: Floats, result: Outcome) -> None:
    """Draw `values`, with the intervals, the level and the breakpoints of `result`."""
    rows = [(s.start, s.end, s.mean, s.lower, s.upper) for s in regions_of(result)]
    test = result.global_test
    level = None if test.mu0_fitted else test.mu0
    draw_points(axes, layout, values, [level, *(limit for row in rows for limit in row[3:])])
    _boxes(axes, layout, rows, INTERVAL, f"{confidence_text(result)} simultaneous interval")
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


def plot_results(results: Sequence[Outcome], parts: Sequence[Dataset], path: Path | None) -> Figure:
    """Save a panel per sample at `path`, with the points of `parts` and their intervals."""
    return plot_panels(results, parts, path, intervals_panel)


def plot_split(sheet: Sheet, dataset: Dataset, path: Path) -> None:
    """Save the signal at `path`, with both intervals of each segment in the `sheet` of `split`."""
    ((name, values),), layout, records = dataset.samples.items(), Layout(dataset), sheet.records()
    with canvas(path, 11, 4.2) as figure:
        axes = figure.subplots()
        ends = ("lower", "upper", "split_lower", "split_upper")
        draw_points(axes, layout, values, [record[end] for record in records for end in ends])
        rivals = ("split_", VERDICTS["significant"][0], "data splitting"), ("", INTERVAL, "POSIR")
        for prefix, colour, label in rivals:
            keys = ["start", "end", *(prefix + key for key in ("mean", "lower", "upper"))]
            _boxes(axes, layout, [[r[key] for key in keys] for r in records], colour, label)
        axes.set_ylabel(name[:40])
        figure.legend(loc="outside lower center", ncols=2)
