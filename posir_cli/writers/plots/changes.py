"""The plot of posir changes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from posir_cli.arrays import Floats
from posir_cli.model.dataset import Dataset
from posir_cli.model.results import Result
from posir_cli.writers.plots.canvas import INTERVAL, VERDICTS
from posir_cli.writers.plots.panels import Layout, draw_points, plot_panels


def _changes_panel(axes: Axes, layout: Layout, values: Floats, result: Result) -> None:
    """Each stretch as a band, with an arrow from the mean before it to the mean after."""
    draw_points(axes, layout, values, [y for c in result.changes for y in (c.before, c.after)])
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


def plot_changes(results: Sequence[Result], parts: Sequence[Dataset], path: Path) -> None:
    """Save a panel per sample at `path`, with the points of `parts` and their changes."""
    plot_panels(results, parts, path, _changes_panel)
