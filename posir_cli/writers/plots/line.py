"""A signal with its intervals and breakpoints, or with its changes; groups side by side."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.markers import TICKLEFT, TICKRIGHT

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.core.findings import NO_READS, Cycle, Tabulation
from posir_cli.core.results import Outcome, confidence_text, regions_of
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.plurals import counted
from posir_cli.writers.axes import (
    CYCLE,
    INTERVAL,
    UNREAD,
    VERDICT_STYLES,
    RowAxis,
    shown_limits,
    shown_range,
)
from posir_cli.writers.phrases import cycle_text, p_text, printable, shares, size_format
from posir_cli.writers.plots import canvas

_MOST_PANELS = 12
_PANEL, _DATA_PANEL, _CYCLE_PANEL = 2.4, 1.4, 1.0  # Heights, in inches.
_MOST_DOTS = 50_000  # Beyond this, points are drawn as a density.
_GAP = 5  # Usual steps. A curve is broken at a longer one.
_MOST_LABELS = 30
_MOST_TICKS, _TICK_WIDTH = 8, 14  # Text labels, and the characters of each, that fit side by side.

_MOST_LINES = 60  # Beyond this, breakpoints are ticks along the top.

_COLOUR = VERDICT_STYLES["significant"][0]
_MOST_ROWS, _ROW_HEIGHT = 5, 0.07  # Of labels, each row this share of the panel's height.
_CHARACTER = 0.006  # The width of one in a label, as a share of the panel's.
_TICK = 9  # Typographic points. A level is that of a window nearby, so its mark has no extent in x.


def decorate(axes: Axes, layout: RowAxis) -> None:
    """Set the limits, the ticks and the title of the x axis."""
    axes.set_xlim(layout.left.min(), max(layout.right.max(), layout.left.min() + 1e-9))
    if len(layout.labels) <= 1:
        axes.set_xlabel(layout.name)
        if layout.named:
            _tick_labels(axes, layout.named)
        if layout.dated:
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
    axes: Axes, layout: RowAxis, values: Floats, limits: Sequence[float | None], headroom: float = 0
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


def _draw_cycle(above: Axes, below: Axes, layout: RowAxis, values: Floats, cycle: Cycle) -> None:
    """Draw the `values` as they were given `above`, and their `cycle` `below`."""
    x, pattern = (column[~np.isnan(values)] for column in (layout.left, cycle.pattern))
    draw_points(above, layout, values, [pattern.min(), pattern.max()])
    gaps = np.flatnonzero(np.diff(x) > _GAP * np.median(np.diff(x))) + 1
    x, pattern = np.insert(x, gaps, np.nan), np.insert(pattern, gaps, np.nan)
    below.plot(x, pattern, color=CYCLE, lw=0.8, label=cycle_text(cycle))
    below.set_ylabel("cycle")
    decorate(below, layout)
    for axes in above, below:
        axes.xaxis.set_visible(False)


def plot_panels(
    results: Sequence[Outcome],
    parts: Sequence[Dataset],
    path: Path | None,
    draw: Callable[[Axes, RowAxis, Floats, Outcome], None],
) -> Figure:
    """Return a figure in which `draw` fills a panel per sample, and save it at any `path`.

    If a cycle was taken out, that panel has what is left, under those of the data and the cycle.
    """
    if len(results) > _MOST_PANELS:
        progress.note(f"The plot shows the first {_MOST_PANELS} samples. An .html page shows all.")
    results, heights = results[:_MOST_PANELS], []
    for result in results:
        heights += [_DATA_PANEL, _CYCLE_PANEL, _PANEL] if result.cycle else [_PANEL]
    with canvas(path, 11, 1.8 + sum(heights)) as figure:
        panels = iter(figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0])
        for part, result in zip(parts, results, strict=False):
            layout = RowAxis(part)
            if result.cycle is None:
                draw(next(panels), layout, part.values, result)
                continue
            of_data, of_cycle, of_rest = next(panels), next(panels), next(panels)
            of_data.sharex(of_rest)
            of_cycle.sharex(of_rest)
            _draw_cycle(of_data, of_cycle, layout, part.values, result.cycle)
            draw(of_rest, layout, result.cycle.left, result)
            of_data.set_ylabel(of_rest.get_ylabel())
            of_rest.set_ylabel("less the cycle")
        entries: dict[str, Any] = {}
        for axes in figure.axes:
            handles, labels = axes.get_legend_handles_labels()
            entries.update(zip(labels, handles, strict=True))
        figure.legend(entries.values(), list(entries), loc="outside lower center", ncols=5)
    return figure


def _boxes(axes: Axes, layout: RowAxis, rows: Sequence[Any], colour: str, label: str) -> None:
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


def _draw_no_reads(axes: Axes, layout: RowAxis, result: Outcome) -> None:
    """Draw each run of bins with no reads as a band. Its edge keeps a narrow one in sight."""
    for run in result.segments:
        if run.reason == NO_READS:
            ends = float(layout.left[run.start]), float(layout.right[np.subtract(run.end, 1)])
            axes.axvspan(*ends, facecolor=(UNREAD, 0.35), edgecolor=UNREAD, label="no reads")


def intervals_panel(axes: Axes, layout: RowAxis, values: Floats, result: Outcome) -> None:
    """Draw `values`, with the intervals, the level and the breakpoints of `result`."""
    rows = [(s.start, s.end, s.mean, s.lower, s.upper) for s in regions_of(result)]
    test = result.global_test
    level = None if test.mu0_fitted else test.mu0
    draw_points(axes, layout, values, [level, *(limit for row in rows for limit in row[3:])])
    _boxes(axes, layout, rows, INTERVAL, f"{confidence_text(result)} simultaneous interval")
    _draw_no_reads(axes, layout, result)
    if level is not None and result.levels:
        heights, lefts, rights = np.reshape(layout.levels(level, result.levels), (-1, 3)).T
        axes.hlines(heights, lefts, rights, color="black", lw=0.7, label="μ₀", zorder=3)
    elif level is not None:
        axes.axhline(level, color="black", lw=0.7, label=f"μ₀ = {level:g}", zorder=3)
    bottom = 0.95 * (len(result.breakpoints) > _MOST_LINES)
    for verdict, (colour, dash) in VERDICT_STYLES.items():
        places = [layout.left[c.position] for c in result.breakpoints if c.verdict == verdict]
        style: dict[str, Any] = {"color": colour, "ls": "solid" if bottom else dash, "lw": 0.9}
        style |= {"transform": axes.get_xaxis_transform(), "zorder": 2.5 + (dash == "solid")}
        if result.breakpoints:
            axes.vlines(places, bottom, 1, label=f"{verdict.replace('_', ' ')} break", **style)
    axes.set_ylabel((result.sample or "value")[:40])


def plot_results(results: Sequence[Outcome], parts: Sequence[Dataset], path: Path | None) -> Figure:
    """Save a panel per sample at `path`, with the points of `parts` and their intervals."""
    return plot_panels(results, parts, path, intervals_panel)


def plot_split(table: Tabulation, dataset: Dataset, path: Path) -> None:
    """Save the signal at `path`, with both intervals of each segment in the `table` of `split`."""
    ((name, values),), layout, records = dataset.samples.items(), RowAxis(dataset), table.records()
    with canvas(path, 11, 4.2) as figure:
        axes = figure.subplots()
        ends = ("lower", "upper", "split_lower", "split_upper")
        draw_points(axes, layout, values, [record[end] for record in records for end in ends])
        rivals = (
            ("split_", VERDICT_STYLES["significant"][0], "data splitting"),
            ("", INTERVAL, "POSIR"),
        )
        for prefix, colour, label in rivals:
            keys = ["start", "end", *(prefix + key for key in ("mean", "lower", "upper"))]
            _boxes(axes, layout, [[r[key] for key in keys] for r in records], colour, label)
        axes.set_ylabel(name[:40])
        figure.legend(loc="outside lower center", ncols=2)


def _draw_places(axes: Axes, layout: RowAxis, result: Outcome) -> None:
    """Draw each place's interval as a band."""
    spans = [layout.left[np.array([c.position_lower, c.position_upper])] for c in result.changes]
    bands = [[(a, 0), (b, 0), (b, 1), (a, 1)] for a, b in spans]
    label = f"place ({100 * (1 - result.alpha):.5g}% each)"
    style: dict[str, Any] = {"facecolor": (_COLOUR, 0.25), "edgecolor": (_COLOUR, 0.6), "lw": 0.8}
    axes.add_collection(
        PolyCollection(bands, label=label, transform=axes.get_xaxis_transform(), **style), False
    )


def _draw_sizes(axes: Axes, layout: RowAxis, result: Outcome) -> None:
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


def _draw_stretches(axes: Axes, layout: RowAxis, result: Outcome) -> None:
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


def _labels(layout: RowAxis, result: Outcome) -> list[tuple[float, int, str, str]]:
    """Return the x, the row, the text and the alignment of each label; none if they do not fit.

    The x is a share of the panel's width.
    """
    number, labels = size_format(result), []
    limits = layout.left.min(), layout.right.max()
    filled = np.full(_MOST_ROWS, -np.inf)
    for change, share in zip(result.changes, shares(result), strict=True):
        size = "+" * (change.size > 0) + number(change.size) + f" ({share})" * bool(share)
        text = f" {size}, size p = {p_text(change.size_p)} "
        x, width = np.interp(layout.left[change.position], limits, (0, 1)), _CHARACTER * len(text)
        left = float(x if x + width <= 1 else x - width)
        if not (free := np.flatnonzero(filled <= left)).size:
            return []
        filled[free[0]] = left + width
        labels.append((float(x), int(free[0]), text, "left" if left == x else "right"))
    return labels


def changes_panel(axes: Axes, layout: RowAxis, values: Floats, result: Outcome) -> None:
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
