"""An image, or slices of a volume through its first regions, with their verdicts and the mask."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import withStroke
from scipy import ndimage

from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.core.findings import Segment
from posir_cli.core.results import Outcome, regions_of
from posir_cli.core.signals.grid import Space
from posir_cli.writers.axes import INTERVAL, VERDICT_STYLES
from posir_cli.writers.plots import canvas

_PLATE = {"boxstyle": "round,pad=0.12", "facecolor": "white", "linewidth": 0, "alpha": 0.85}
_ENOUGH = 0.5  # A slice shows a region if it holds this share of its largest cross-section.
_ROOM = 0.025  # A label fits inside a region that is this deep, as a share of the image's side.
_AWAY = 11  # In points: how far from a thinner region its label stands.
_INSET = 1e-3  # In cells. The contour between two points this near a cell's edge follows the edge.

_MOST_SLICES, _MOST_NUMBERED = 6, 30
_STYLES = VERDICT_STYLES | {"with an interval": (INTERVAL, "solid")}
_OUTSIDE = "#D6E6F2"  # No shade of grey, so that it is no value.
_SHOWN = [0.005, 0.995]  # The quantiles that are black and white.
_MOST_STRETCH = 5  # A longer, thinner image is stretched to fill its panel.
_HALO: Any = [withStroke(linewidth=3, foreground="white")]
# On a diverging scale, red and blue are values. So outlines are black or grey, as is the outside.
_ON_COLOUR = {
    "significant": ("black", "solid"),
    "not_significant": ("#555555", "dashed"),
    "untested": ("#555555", "dotted"),
    "with an interval": ("black", "solid"),
}
_OUTSIDE_OF_COLOUR = "#BBBBBB"


def slices_through(labels: Ints, names: Sequence[int], most: int) -> list[tuple[int, ...]]:
    """Return at most `most` indices on the leading axes, which show the first of `names`."""
    chosen: list[tuple[int, ...]] = []
    for name in names:
        if len(chosen) == most:
            break
        areas = np.asarray(np.sum(labels == name, axis=(-2, -1)))
        if areas.any() and not any(areas[index] >= _ENOUGH * areas.max() for index in chosen):
            chosen.append(tuple(map(int, np.unravel_index(areas.argmax(), areas.shape))))
    return sorted(chosen)


def _cropped(cells: Bools) -> tuple[Bools, Ints]:
    """Return the bounding box of `cells` with an empty border, and its first row and column."""
    (box,) = ndimage.find_objects(cells.view(np.uint8))
    return np.pad(cells[box], 1), np.array([side.start - 1 for side in box])


def draw_outline(axes: Any, cells: Bools, colour: str, dash: str) -> None:
    """Draw along the edges of `cells`. The cell in row i and column j starts at x = j, y = i."""
    own, corner = _cropped(cells)
    y, x = (
        np.add.outer(first + np.arange(count), [_INSET, 1 - _INSET]).ravel()
        for first, count in zip(corner, own.shape, strict=True)
    )
    doubled = own.repeat(2, axis=0).repeat(2, axis=1).astype(float)
    lines = axes.contour(x, y, doubled, [0.5], colors=colour, linestyles=dash, linewidths=1.2)
    lines.set_path_effects([withStroke(linewidth=2.2, foreground="white")])


def draw_label(axes: Any, cells: Bools, text: str) -> None:
    """Write `text` at the deepest of `cells` or, if it would hide them, beside it with a line."""
    own, corner = _cropped(cells)
    depth = ndimage.distance_transform_edt(own)
    y, x = corner + np.unravel_index(depth.argmax(), depth.shape) + 0.5
    style = {"ha": "center", "va": "center", "weight": "bold", "bbox": _PLATE}
    if depth.max() - 0.5 >= _ROOM * max(cells.shape):
        axes.text(x, y, text, **style)
        return
    # Toward the middle of the image, so that it stays on the panel.
    right = 1 if x < cells.shape[1] / 2 else -1
    up = 1 if (y < cells.shape[0] / 2) != axes.yaxis_inverted() else -1
    line = {"arrowstyle": "-", "lw": 0.8, "shrinkA": 0, "shrinkB": 0}
    offset = (_AWAY * right, _AWAY * up)
    axes.annotate(text, (x, y), offset, textcoords="offset points", arrowprops=line, **style)


def _verdict(result: Outcome, segment: Segment) -> str:
    if result.kind == "test":
        return "significant" if result.global_test.p_value <= result.alpha else "not_significant"
    return segment.verdict or ("untested" if segment.lower is None else "with an interval")


def _crosses(box: Ints, index: tuple[int, ...]) -> bool:
    return bool(np.all((box[0, :-2] <= index) & (box[1, :-2] > index)))


def _slices(shape: tuple[int, ...], boxes: list[Ints]) -> list[tuple[int, ...]]:
    """Return enough indices on the leading axes to show each box."""
    chosen: list[tuple[int, ...]] = []
    for box in boxes:
        if not any(_crosses(box, index) for index in chosen):
            chosen.append(tuple(np.minimum(box.sum(0) // 2, np.subtract(shape, 1))[:-2].tolist()))
    return sorted(chosen[:_MOST_SLICES])


def _outline(axes: Any, box: Ints, number: int, colour: str, dash: str) -> None:
    (y, x), (height, width) = box[0, -2:], (box[1] - box[0])[-2:]
    outline = Rectangle((x, y), width, height, fill=False, color=colour, ls=dash, lw=1.5)
    axes.add_patch(outline).set_path_effects(_HALO)
    if number <= _MOST_NUMBERED:
        place = (x + width / 2, y + height / 2)
        axes.text(*place, str(number), ha="center", va="center", path_effects=_HALO)


def _title(index: tuple[int, ...], order: list[int], space: Space | None) -> str:
    title = ", ".join(f"axis {axis} = {at}" for axis, at in zip(order, index, strict=False))
    if space is not None and index:
        row = int(np.abs(space.affine[:3, order[0]]).argmax())
        if np.count_nonzero(space.affine[row, :3]) == 1:  # An oblique slice has no one height.
            height = space.affine[row, order[0]] * index[0] + space.affine[row, 3]
            title += f" ({'xyz'[row]} = {height:.4g} mm)"
    return title


def _mark_sides(axes: Any, order: list[int], space: Space) -> None:
    """Write L and R on the subject's left and right, if they lie within this slice."""
    if (found := space.rightward(len(order))) is None or found[0] not in order[-2:]:
        return
    axis, rises = found
    for letter, along in zip("LR" if rises else "RL", (0.04, 0.96), strict=True):
        place = (along, 0.5) if axis == order[-1] else (0.5, along)
        style = {"ha": "center", "va": "center", "size": 12, "weight": "bold"}
        axes.text(*place, letter, transform=axes.transAxes, path_effects=_HALO, **style)


def _colour_scale(result: Outcome, values: Floats) -> dict[str, Any]:
    """Return the keywords of `imshow`: grey under boxes, and otherwise diverging from the level."""
    low, high = np.nanquantile(values, _SHOWN)
    if not result.any_shape:
        return {"cmap": colormaps["gray"].with_extremes(bad=_OUTSIDE), "vmin": low, "vmax": high}
    test = result.global_test
    level = np.nanmedian(values) if test.mu0_fitted else test.mu0
    reach = max(high - level, level - low) or np.nanmax(np.abs(values - level)) or 1
    colours = colormaps["RdBu_r"].with_extremes(bad=_OUTSIDE_OF_COLOUR)
    return {"cmap": colours, "vmin": level - reach, "vmax": level + reach}


def _by_importance(result: Outcome) -> dict[int, str]:
    """Return the verdict of each label: the significant first, and then the large."""
    regions = sorted(regions_of(result), key=lambda one: (one.verdict != "significant", -one.n))
    return {one.label: _verdict(result, one) for one in regions if one.label and one.n}


def _draw_regions(axes: Any, labels: Ints, verdicts: dict[int, str]) -> None:
    """Outline the regions in one slice of `labels`, and label the first of them in `verdicts`."""
    present = set(np.unique(labels).tolist())
    for rank, name in enumerate(name for name in verdicts if name in present):
        draw_outline(axes, cells := labels == name, *_ON_COLOUR[verdicts[name]])
        if rank < _MOST_NUMBERED:
            draw_label(axes, cells, str(name))


def _caption(result: Outcome, labels: Ints | None, slices: list[tuple[int, ...]]) -> str:
    """Return the sample's name, and what the slices leave out."""
    notes = [result.sample]
    if labels is not None:
        shown = np.unique([labels[index] for index in slices])
        if (hidden := np.setdiff1d(labels, [0, *shown])).size:
            names = ", ".join(map(str, hidden[:_MOST_SLICES])) + ", …" * (
                hidden.size > _MOST_SLICES
            )
            notes.append(f"Not in these slices: {names}")
    elif result.any_shape and result.kind == "test":
        notes.append("The bounding box of the strongest region")
    return "\n".join(filter(None, notes))


def plot_grid(result: Outcome, values: Floats, space: Space | None, path: Path | None) -> Figure:
    """Draw `values`, which are NaN outside the mask, with the regions of `result`."""
    # NIfTI's slices lie along its last axis, and its second runs upward.
    order = list(range(values.ndim))[:: -1 if space else 1]
    values, regions = values.transpose(order), regions_of(result)
    verdicts, by_label = [_verdict(result, region) for region in regions], _by_importance(result)
    if result.labels is None:
        labels, boxes = None, [np.array([one.start, one.end])[:, order] for one in regions]
        slices = _slices(values.shape, boxes)
    else:
        labels, boxes, verdicts = result.labels.transpose(order), [], list(by_label.values())
        slices = slices_through(labels, list(by_label), _MOST_SLICES)
    slices = slices or [tuple(side // 2 for side in values.shape[:-2])]
    (rows, columns), across = values.shape[-2:], min(3, len(slices))
    down, side = math.ceil(len(slices) / across), 6 if across == 1 else 4
    lines = _ON_COLOUR if result.any_shape else _STYLES
    style: dict[str, Any] = _colour_scale(result, values) | {
        "aspect": "equal" if 1 / _MOST_STRETCH < rows / columns < _MOST_STRETCH else "auto",
        "extent": (0, columns, rows, 0),
    }
    with canvas(path, side * across + 1, side * down + 0.5) as figure:
        panels = [figure.add_subplot(down, across, i + 1) for i in range(len(slices))]
        for axes, index in zip(panels, slices, strict=True):
            image = axes.imshow(values[index], **style)
            if space:
                axes.invert_yaxis()
            axes.set(xlabel=f"axis {order[-1]}", ylabel=f"axis {order[-2]}")
            axes.set_title(_title(index, order, space))
            if space:
                _mark_sides(axes, order, space)
            if labels is not None:
                axes.set_autoscale_on(False)  # A contour would crop the panel to itself.
                _draw_regions(axes, labels[index], by_label)
            for number, (box, verdict) in enumerate(zip(boxes, verdicts, strict=False), 1):
                if _crosses(box, index):
                    _outline(axes, box, number, *lines[verdict])
        figure.colorbar(image, ax=panels, shrink=0.7)
        figure.suptitle(_caption(result, labels, slices))
        keys = [
            Patch(fill=False, color=colour, ls=dash, label=verdict.replace("_", " "))
            for verdict, (colour, dash) in lines.items()
            if verdict in verdicts
        ]
        if np.isnan(values).any():
            keys.append(Patch(color=style["cmap"].get_bad(), label="outside the mask"))
        if keys:
            figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    return figure
