"""An image, or slices of a volume through its first boxes, with their verdicts and the mask."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import withStroke

from posir_cli.arrays import Floats, Ints
from posir_cli.model.findings import Segment
from posir_cli.model.records import regions_of
from posir_cli.model.results import Result
from posir_cli.model.space import Space
from posir_cli.writers.plots.canvas import INTERVAL, VERDICTS, canvas

_MOST_SLICES, _MOST_NUMBERED = 6, 30
_STYLES = VERDICTS | {"with an interval": (INTERVAL, "solid")}
_OUTSIDE = "#D6E6F2"  # No shade of grey, so that it is no value.
_SHOWN = [0.005, 0.995]  # The quantiles that are black and white.
_MOST_STRETCH = 5  # A longer, thinner image is stretched to fill its panel.
_HALO: Any = [withStroke(linewidth=3, foreground="white")]


def _verdict(result: Result, segment: Segment) -> str:
    if result.kind == "test":
        return "significant" if result.global_test.p_value <= result.alpha else "not_significant"
    return segment.verdict or ("untested" if segment.lower is None else "with an interval")


def _crosses(box: Ints, index: tuple[int, ...]) -> bool:
    return bool(np.all((box[0, :-2] <= index) & (box[1, :-2] > index)))


def _slices(shape: tuple[int, ...], boxes: list[Ints]) -> list[tuple[int, ...]]:
    """Indices on the leading axes: enough to show each box, or else the middle."""
    chosen: list[tuple[int, ...]] = []
    for box in boxes:
        if not any(_crosses(box, index) for index in chosen):
            chosen.append(tuple(np.minimum(box.sum(0) // 2, np.subtract(shape, 1))[:-2].tolist()))
    return sorted(chosen[:_MOST_SLICES]) or [tuple(side // 2 for side in shape[:-2])]


def _outline(axes: Any, box: Ints, number: int, verdict: str) -> None:
    (y, x), (height, width) = box[0, -2:], (box[1] - box[0])[-2:]
    colour, dash = _STYLES[verdict]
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


def plot_grid(result: Result, values: Floats, space: Space | None, path: Path) -> None:
    # NIfTI's slices lie along its last axis, and its second runs upward.
    order = list(range(values.ndim))[:: -1 if space else 1]
    values, regions = values.transpose(order), regions_of(result)
    boxes = [np.array([region.start, region.end])[:, order] for region in regions]
    verdicts = [_verdict(result, region) for region in regions]
    slices, (rows, columns) = _slices(values.shape, boxes), values.shape[-2:]
    across, (low, high) = min(3, len(slices)), np.nanquantile(values, _SHOWN)
    down, side = math.ceil(len(slices) / across), 6 if across == 1 else 4
    style: dict[str, Any] = {
        "cmap": colormaps["gray"].with_extremes(bad=_OUTSIDE),
        "aspect": "equal" if 1 / _MOST_STRETCH < rows / columns < _MOST_STRETCH else "auto",
        "extent": (0, columns, rows, 0),
    }
    with canvas(path, side * across + 1, side * down + 0.5) as figure:
        panels = [figure.add_subplot(down, across, i + 1) for i in range(len(slices))]
        for axes, index in zip(panels, slices, strict=True):
            image = axes.imshow(values[index], vmin=low, vmax=high, **style)
            if space:
                axes.invert_yaxis()
            axes.set(xlabel=f"axis {order[-1]}", ylabel=f"axis {order[-2]}")
            axes.set_title(_title(index, order, space))
            for number, (box, verdict) in enumerate(zip(boxes, verdicts, strict=True), 1):
                if _crosses(box, index):
                    _outline(axes, box, number, verdict)
        figure.colorbar(image, ax=panels, shrink=0.7)
        figure.suptitle(result.sample or "")
        keys = [
            Patch(fill=False, color=colour, ls=dash, label=verdict.replace("_", " "))
            for verdict, (colour, dash) in _STYLES.items()
            if verdict in verdicts
        ]
        keys += [Patch(color=_OUTSIDE, label="outside the mask")] * bool(np.isnan(values).any())
        if keys:
            figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
