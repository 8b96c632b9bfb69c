"""The plot of posir changes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.markers import TICKLEFT, TICKRIGHT

from posir_cli.arrays import Floats
from posir_cli.model.dataset import Dataset
from posir_cli.model.results import Result
from posir_cli.writers.plots.canvas import INTERVAL, VERDICTS
from posir_cli.writers.plots.panels import Layout, draw_points, plot_panels
from posir_cli.writers.sizes import shares, size_format
from posir_cli.writers.terminal import p_text

_COLOUR = VERDICTS["significant"][0]
_MOST_LABELS = 12  # More would hide each other.
_LABEL_ROWS, _ROW_HEIGHT = 3, 0.07  # Labels take turns in rows, each this share of the panel.
_TICK = 9  # Typographic points. A level is that of a window nearby, so its mark has no extent in x.


def _draw_places(axes: Axes, layout: Layout, result: Result) -> None:
    """Draw each place's interval as a band."""
    spans = [layout.left[[c.position_lower, c.position_upper]] for c in result.changes]
    bands = [[(a, 0), (b, 0), (b, 1), (a, 1)] for a, b in spans]
    label = f"place, if abrupt ({100 * (1 - result.alpha):.10g}% each)"
    style: dict[str, Any] = {"facecolor": (_COLOUR, 0.25), "edgecolor": (_COLOUR, 0.6), "lw": 0.8}
    axes.add_collection(
        PolyCollection(bands, label=label, transform=axes.get_xaxis_transform(), **style), False
    )


def _draw_sizes(axes: Axes, layout: Layout, result: Result) -> None:
    """Draw a step from the mean before to the mean after, whose end has the size's interval."""
    x = layout.left[[c.position for c in result.changes]]
    rows = [(c.before, c.after, c.size_lower, c.size_upper) for c in result.changes]
    before, after, lower, upper = np.array(rows, float).reshape(-1, 4).T
    style: dict[str, Any] = {"color": INTERVAL, "zorder": 4}
    axes.vlines(x, before, after, lw=1.5, label="size, between the means beside it", **style)
    for levels, marker in ((before, TICKLEFT), (after, TICKRIGHT)):
        axes.plot(x, levels, ls="", marker=marker, ms=_TICK, mew=1.5, **style)
    limits = before + lower, before + upper
    axes.vlines(x, *limits, lw=6, alpha=0.3, label="interval of the size", **style)


def _draw_stretches(axes: Axes, layout: Layout, result: Result) -> None:
    """Draw the stretches along the foot of the panel, at two heights since they may overlap."""
    starts = layout.left[[c.earliest - 1 for c in result.changes]]
    ends = layout.left[[c.latest for c in result.changes]]
    heights = 0.015 + 0.02 * (np.arange(starts.size) % 2)
    label = f"stretch that holds a change ({100 * (1 - result.alpha):.10g}% for all)"
    axes.hlines(
        heights,
        starts,
        ends,
        color=_COLOUR,
        lw=2,
        label=label,
        transform=axes.get_xaxis_transform(),
    )


def _write_sizes(axes: Axes, layout: Layout, result: Result) -> None:
    """Label each change, in room that is added above the points."""
    number, (low, high) = size_format(result), axes.get_ylim()
    rows = min(len(result.changes), _LABEL_ROWS)
    axes.set_ylim(low, low + (high - low) / (1 - rows * _ROW_HEIGHT))
    for i, (change, share) in enumerate(zip(result.changes, shares(result), strict=True)):
        text = "+" * (change.size > 0) + number(change.size) + f" ({share})" * bool(share)
        x = layout.left[change.position]
        axes.text(
            x,
            1 - _ROW_HEIGHT * (i % rows),
            f" {text}, p = {p_text(change.size_p)} ",
            ha="right" if x > np.mean(axes.get_xlim()) else "left",
            va="top",
            color=INTERVAL,
            fontsize=8,
            transform=axes.get_xaxis_transform(),
        )


def _changes_panel(axes: Axes, layout: Layout, values: Floats, result: Result) -> None:
    draw_points(axes, layout, values, [y for c in result.changes for y in (c.before, c.after)])
    _draw_places(axes, layout, result)
    _draw_sizes(axes, layout, result)
    _draw_stretches(axes, layout, result)
    if len(result.changes) <= _MOST_LABELS:
        _write_sizes(axes, layout, result)
    axes.set_ylabel((result.sample or "value")[:40])


def plot_changes(results: Sequence[Result], parts: Sequence[Dataset], path: Path) -> None:
    """Save a panel per sample at `path`, with the points of `parts` and their changes."""
    plot_panels(results, parts, path, _changes_panel)
