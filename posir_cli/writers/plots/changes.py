"""The plot of posir changes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.markers import TICKLEFT, TICKRIGHT

from posir_cli.arrays import Floats
from posir_cli.core.results import Outcome, confidence_text
from posir_cli.core.signals.dataset import Dataset
from posir_cli.writers.layout import Layout
from posir_cli.writers.plots.canvas import INTERVAL, VERDICTS
from posir_cli.writers.plots.panels import draw_points, plot_panels
from posir_cli.writers.sizes import shares, size_format
from posir_cli.writers.terminal import p_text

_COLOUR = VERDICTS["significant"][0]
_MOST_ROWS, _ROW_HEIGHT = 5, 0.07  # Of labels, each row this share of the panel's height.
_CHARACTER = 0.006  # The width of one in a label, as a share of the panel's.
_TICK = 9  # Typographic points. A level is that of a window nearby, so its mark has no extent in x.


def _draw_places(axes: Axes, layout: Layout, result: Outcome) -> None:
    """Draw each place's interval as a band."""
    spans = [layout.left[np.array([c.position_lower, c.position_upper])] for c in result.changes]
    bands = [[(a, 0), (b, 0), (b, 1), (a, 1)] for a, b in spans]
    label = f"place ({100 * (1 - result.alpha):.5g}% each)"
    style: dict[str, Any] = {"facecolor": (_COLOUR, 0.25), "edgecolor": (_COLOUR, 0.6), "lw": 0.8}
    axes.add_collection(
        PolyCollection(bands, label=label, transform=axes.get_xaxis_transform(), **style), False
    )


def _draw_sizes(axes: Axes, layout: Layout, result: Outcome) -> None:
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


def _draw_stretches(axes: Axes, layout: Layout, result: Outcome) -> None:
    """Draw the stretches along the foot of the panel, at two heights since they may overlap."""
    starts = layout.left[[c.earliest - 1 for c in result.changes]]
    ends = layout.left[[c.latest for c in result.changes]]
    heights = 0.015 + 0.02 * (np.arange(starts.size) % 2)
    label = f"stretch that holds a change ({confidence_text(result)} for all)"
    axes.hlines(
        heights,
        starts,
        ends,
        color=_COLOUR,
        lw=2,
        label=label,
        transform=axes.get_xaxis_transform(),
    )


def _labels(layout: Layout, result: Outcome) -> list[tuple[float, int, str, str]]:
    """Return the x, the row, the text and the alignment of each label; none if they do not fit.

    The x is a share of the panel's width.
    """
    number, labels = size_format(result), []
    limits = layout.left.min(), layout.right.max()
    filled = np.full(_MOST_ROWS, -np.inf)
    for change, share in zip(result.changes, shares(result), strict=True):
        size = "+" * (change.size > 0) + number(change.size) + f" ({share})" * bool(share)
        text = f" {size}, p = {p_text(change.size_p)} "
        x, width = np.interp(layout.left[change.position], limits, (0, 1)), _CHARACTER * len(text)
        left = float(x if x + width <= 1 else x - width)
        if not (free := np.flatnonzero(filled <= left)).size:
            return []
        filled[free[0]] = left + width
        labels.append((float(x), int(free[0]), text, "left" if left == x else "right"))
    return labels


def changes_panel(axes: Axes, layout: Layout, values: Floats, result: Outcome) -> None:
    """Draw `values`, with the place, the size and the stretch of each change of `result`."""
    labels = _labels(layout, result)
    headroom = _ROW_HEIGHT * max((row + 1 for _, row, *_ in labels), default=0)
    levels = [level for c in result.changes for level in (c.before, c.after)]
    draw_points(axes, layout, values, levels, headroom)
    _draw_places(axes, layout, result)
    _draw_sizes(axes, layout, result)
    _draw_stretches(axes, layout, result)
    style: dict[str, Any] = {"va": "top", "color": INTERVAL, "fontsize": 8, "in_layout": False}
    for x, row, text, side in labels:
        axes.text(x, 0.99 - _ROW_HEIGHT * row, text, ha=side, transform=axes.transAxes, **style)
    axes.set_ylabel((result.sample or "value")[:40])


def plot_changes(results: Sequence[Outcome], parts: Sequence[Dataset], path: Path | None) -> Figure:
    """Save a panel per sample at `path`, with the points of `parts` and their changes."""
    return plot_panels(results, parts, path, changes_panel)
