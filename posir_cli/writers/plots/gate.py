"""A gate's benchmarks: the runs of each, its two medians, and the range to bisect."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import wrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from posir_cli import progress
from posir_cli.core.results import Ruling, Verdict
from posir_cli.core.signals.dataset import Dataset
from posir_cli.writers.axes import INTERVAL, VERDICT_STYLES, RowAxis
from posir_cli.writers.gate import headline, summary
from posir_cli.writers.plots import canvas
from posir_cli.writers.plots.line import draw_points

_MOST_PANELS = 12
_LINE = 130  # Characters that fit across the figure.
_ALARM = VERDICT_STYLES["significant"][0]
_LEVEL_STYLES = {"baseline": "dashed", "now": "solid"}


def plot_gate(gate: Ruling, shown: Sequence[Verdict], parts: Sequence[Dataset], path: Path) -> None:
    """Save at `path` the outcome, and a panel for each verdict that is `shown`."""
    if len(shown) > _MOST_PANELS:
        progress.note(f"The plot shows the first {_MOST_PANELS} benchmarks. An .html page has all.")
    count = min(len(shown), _MOST_PANELS)
    with canvas(path, 11, 1.8 + 2.4 * count) as figure:
        figure.suptitle("\n".join(wrap(headline(gate), _LINE)), fontsize=10)
        entries: dict[str, Any] = {}
        panels = figure.subplots(count, squeeze=False)[:, 0]
        for axes, verdict, part in zip(panels, shown, parts, strict=False):
            _draw_benchmark(axes, verdict, part)
            handles, labels = axes.get_legend_handles_labels()
            entries.update(zip(labels, handles, strict=True))
            colour = _ALARM if verdict.verdict in gate.fail_on.split(",") else "black"
            axes.set_title(summary(verdict), loc="left", fontsize=9, color=colour)
        figure.legend(entries.values(), list(entries), loc="outside lower center", ncols=3)


def _draw_benchmark(axes: Axes, verdict: Verdict, part: Dataset) -> None:
    if verdict.n < 2:  # It crashed from the start.
        axes.set_axis_off()
        return
    layout = RowAxis(part)
    draw_points(axes, layout, part.values, [verdict.baseline, verdict.now])
    axes.set_ylabel((verdict.unit or "value") + ", higher is better" * verdict.higher_is_better)
    for level in verdict.levels:
        ends = layout.left[level.start], layout.right[np.subtract(level.end, 1)]
        line, label = _LEVEL_STYLES[str(level.name)], f"{level.name}: the median"
        axes.plot(ends, np.full(2, level.mean), color=INTERVAL, ls=line, lw=1.5, label=label)
    if verdict.commit is not None:
        assert part.positions is not None
        commits = [part.positions.label(row) for row in range(part.values.size)]
        good, bad = (commits.index(one) for one in (verdict.last_good, verdict.commit_latest))
        span = float(layout.left[good]), float(layout.left[bad])
        axes.axvspan(*span, facecolor=(_ALARM, 0.25), label="range to bisect")
