"""Regions of any shape on a plot: the slices that show them, their outlines and their labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.patheffects import withStroke
from scipy import ndimage

from posir_cli.arrays import Bools, Ints

_PLATE = {"boxstyle": "round,pad=0.12", "facecolor": "white", "linewidth": 0, "alpha": 0.85}
_ENOUGH = 0.5  # A slice shows a region if it holds this share of its largest cross-section.
_ROOM = 0.025  # A label fits inside a region that is this deep, as a share of the image's side.
_AWAY = 11  # In points: how far from a thinner region its label stands.
_INSET = 1e-3  # In cells. The contour between two points this near a cell's edge follows the edge.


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
