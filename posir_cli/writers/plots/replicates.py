"""The plot of replicates: each condition's curves, and below them the estimate's intervals."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from posir_cli.arrays import Floats
from posir_cli.core.results import Outcome
from posir_cli.core.signals.dataset import Dataset
from posir_cli.plurals import counted
from posir_cli.writers.axes import RowAxis
from posir_cli.writers.plots import canvas
from posir_cli.writers.plots.line import changes_panel, decorate, intervals_panel

# Each condition's curves and mean. Colour-blind readers can tell orange from sky blue.
_COLOURS = (("#E69F00", "#9A6400"), ("#56B4E9", "#123F63"))
_MOST_BINS = 1000  # Along the x axis: about one a pixel.
_GAP_STEPS, _GAP_SHARE = 10, 0.01  # A curve breaks at a gap of so many usual steps, and this wide.
_SHOWN = (0.001, 0.999)  # The quantiles in view, so that a stray value flattens no curve.
_LONGEST_NAME = 40


class ConditionCurves(NamedTuple):
    """One condition's `values`, with a column per sample, and their `means` at each position."""

    name: str
    values: Floats
    means: Floats


class Compared(NamedTuple):
    """The `estimate` that some `conditions` give, its `name`, and the `result` on it."""

    result: Outcome
    name: str
    conditions: Sequence[ConditionCurves]
    estimate: Floats


class _Curves:
    """Draws values as curves along a `layout`, averaged in bins if there are too many to see."""

    def __init__(self, layout: RowAxis) -> None:
        self.order = np.argsort(layout.left, kind="stable")
        x = layout.left[self.order]
        groups = np.searchsorted(layout.borders[1:-1], x, side="right")
        self.span = float(np.ptp(x)) or 1.0
        self.is_binned = x.size > _MOST_BINS
        bins = (x - x[0]) // (self.span / _MOST_BINS) if self.is_binned else np.arange(x.size)
        self.starts = np.flatnonzero(np.diff(bins + groups, prepend=-1))
        self.x, self.groups = self.averages(layout.left), groups[self.starts]

    def averages(self, values: Floats) -> Floats:
        """Return the mean of `values` in each bin, or NaN where it has none."""
        ordered = values[self.order]
        counts = np.add.reduceat(~np.isnan(ordered), self.starts, dtype=float)
        sums = np.add.reduceat(np.nan_to_num(ordered), self.starts)
        return sums / np.where(counts > 0, counts, np.nan)

    def draw(self, axes: Axes, values: Floats, **style: Any) -> Floats:
        """Draw one curve, broken between groups and at wide gaps. Return the heights drawn."""
        y = self.averages(values)
        present = ~np.isnan(y)
        x, groups, y = self.x[present], self.groups[present], y[present]
        steps = np.diff(x)
        usual = np.median(np.diff(self.x)) if steps.size else 0
        is_gap = (steps > max(_GAP_STEPS * usual, _GAP_SHARE * self.span)) | (np.diff(groups) > 0)
        breaks = np.flatnonzero(is_gap) + 1
        axes.plot(np.insert(x, breaks, np.nan), np.insert(y, breaks, np.nan), **style)
        if y.size:  # A point between two breaks is on no line.
            lone = np.r_[True, is_gap] & np.r_[is_gap, True]
            dots: dict[str, Any] = style | {"label": None, "ms": 1.5 + 1.5 * style["lw"], "mew": 0}
            axes.plot(x[lone], y[lone], "o", **dots)
        return y


def _conditions_panel(axes: Axes, curves: _Curves, conditions: Sequence[ConditionCurves]) -> None:
    """Draw every sample faintly, and each condition's mean above them."""
    samples, means = [], []
    for arm, (light, dark) in zip(conditions, _COLOURS, strict=False):
        count = arm.values.shape[1]
        opacity = min(0.7, 2 / count**0.5)  # Many curves must not merge into one patch.
        for values in arm.values.T:
            samples.append(curves.draw(axes, values, color=light, lw=0.5, alpha=opacity))
        label = f"{arm.name[:_LONGEST_NAME]}: mean of {count:,}"
        width = 0.9 if curves.is_binned else 2
        means.append(curves.draw(axes, arm.means, color=dark, lw=width, label=label, zorder=3))
    heights = np.concatenate(samples)
    low, high = np.quantile(heights, _SHOWN)
    reach = (high - low) / 4
    known = np.concatenate([heights[(low - reach <= heights) & (heights <= high + reach)], *means])
    margin = 0.05 * (np.ptp(known) or 1)
    low, high = known.min() - margin, known.max() + margin
    axes.set_ylim(low, high)
    notes = ["neighbouring positions are averaged"] * curves.is_binned
    if hidden := int(np.count_nonzero((heights < low) | (heights > high))):
        notes.append(f"{counted(hidden, 'point')} off scale")
    axes.set_title("; ".join(notes), loc="right", fontsize=8, color="#555555")
    axes.set_ylabel("samples")


def plot_comparisons(compared: Sequence[Compared], part: Dataset, path: Path | None) -> Figure:
    """Save at `path` the conditions' curves above each estimate, at the positions of `part`."""
    layout = RowAxis(part)
    curves = _Curves(layout)
    with canvas(path, 11, 2.2 + 4.4 * len(compared)) as figure:
        panels = figure.subplots(2 * len(compared)).reshape(-1, 2)
        for (above, below), (result, name, conditions, estimate) in zip(
            panels, compared, strict=True
        ):
            _conditions_panel(above, curves, conditions)
            decorate(above, layout)
            above.set_xlabel("")
            above.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
            if not curves.is_binned:
                curves.draw(below, estimate, color="#555555", lw=0.7)
            draw = changes_panel if result.kind == "changes" else intervals_panel
            draw(below, layout, estimate, result)
            below.set_ylabel(name[:_LONGEST_NAME])
        figure.align_ylabels()
        figure.legend(
            *panels[0, 1].get_legend_handles_labels(), loc="outside lower center", ncols=5
        )
    return figure
