"""An image, or slices of a volume, with its boxes and their verdicts."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import withStroke

from posir_cli.arrays import Floats
from posir_cli.model.findings import Segment
from posir_cli.model.records import regions_of
from posir_cli.model.results import Result
from posir_cli.writers.plots.canvas import INTERVAL, VERDICTS, canvas

_MOST_SLICES, _MOST_NUMBERED = 6, 30
_STYLES = VERDICTS | {"with an interval": (INTERVAL, "solid")}


def _verdict(result: Result, segment: Segment) -> str:
    if result.kind == "test":
        return "significant" if result.global_test.p_value <= result.alpha else "not_significant"
    return segment.verdict or ("untested" if segment.lower is None else "with an interval")


def _slices(shape: tuple[int, ...], corners: list[Any]) -> list[tuple[int, ...]]:
    """Indices on the leading axes: enough to show each box, or else the middle."""
    chosen: list[tuple[int, ...]] = []
    for start, end in corners:
        if not any(_crosses(start, end, index) for index in chosen):
            chosen.append(
                tuple(np.minimum((start + end) // 2, np.subtract(shape, 1))[:-2].tolist())
            )
    return sorted(chosen[:_MOST_SLICES]) or [tuple(side // 2 for side in shape[:-2])]


def _crosses(start: Any, end: Any, index: tuple[int, ...]) -> bool:
    return bool(np.all((start[:-2] <= index) & (end[:-2] > index)))


def plot_grid(result: Result, values: Floats, path: Path) -> None:
    regions = regions_of(result)
    corners = [np.array([region.start, region.end]) for region in regions]
    verdicts = [_verdict(result, region) for region in regions]
    slices = _slices(values.shape, corners)
    across, (low, high) = min(3, len(slices)), np.quantile(values, [0.005, 0.995])
    down, side = math.ceil(len(slices) / across), 6 if across == 1 else 4
    halo: Any = [withStroke(linewidth=3, foreground="white")]
    with canvas(path, side * across + 1, side * down + 0.5) as figure:
        panels = [figure.add_subplot(down, across, i + 1) for i in range(len(slices))]
        for axes, index in zip(panels, slices, strict=True):
            rows, columns = values.shape[-2:]
            aspect: Any = "equal" if 0.2 < rows / columns < 5 else "auto"
            image = axes.imshow(
                values[index],
                "gray",
                aspect=aspect,
                vmin=low,
                vmax=high,
                extent=(0, columns, rows, 0),
            )
            axes.set(xlabel=f"axis {values.ndim - 1}", ylabel=f"axis {values.ndim - 2}")
            axes.set_title(", ".join(f"axis {axis} = {at}" for axis, at in enumerate(index)))
            for number, ((start, end), verdict) in enumerate(
                zip(corners, verdicts, strict=True), 1
            ):
                if not _crosses(start, end, index):
                    continue
                (y, x), (height, width), (colour, dash) = (
                    start[-2:],
                    (end - start)[-2:],
                    _STYLES[verdict],
                )
                box = Rectangle((x, y), width, height, fill=False, color=colour, ls=dash, lw=1.5)
                axes.add_patch(box).set_path_effects(halo)
                if number <= _MOST_NUMBERED:
                    place = (x + width / 2, y + height / 2)
                    axes.text(*place, str(number), ha="center", va="center", path_effects=halo)
        figure.colorbar(image, ax=panels, shrink=0.7)
        figure.suptitle(result.sample or "")
        keys = [
            Patch(fill=False, color=colour, ls=dash, label=verdict.replace("_", " "))
            for verdict, (colour, dash) in _STYLES.items()
            if verdict in verdicts
        ]
        if keys:
            figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
