"""Lay one grid on another, in the world that their formats define.

NIfTI orders its axes x, y, z, and places them by an affine. TIFF and PNG order theirs z, y, x:
pages, rows and columns. An array or a text matrix says nothing, and is taken as it is stored.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats, Shape
from posir_cli.core.signals.space import PICTURES, Space
from posir_cli.errors import DataError

# In cell widths, at the grid's corners. Rounding in a header stays below it, even across hundreds
# of cells, and a cell that is off by less still covers most of its twin.
_TOLERANCE = 0.1


class LiesElsewhereError(DataError):
    """The affines of two grids put their cells in different places."""


@dataclass(frozen=True)
class Frame:
    """How a grid lies: its `space` if it has an affine, its file's `format`, and its `shape`."""

    space: Space | None = None
    format: str | None = None
    shape: Shape | None = None


def laid_on(grid: Frame, values: Floats, own: Frame, name: str) -> Floats:
    """Return `values`, which lie in the frame `own`, with their axes running as those of `grid`.

    Raise a `LiesElsewhereError` if the affines disagree. The caller checks the shape. `name` is the
    file of `values`, for notes.
    """
    if grid.space and own.space:
        return _by_affines(grid.space, values, own.space, name)
    if not (grid.space and own.format in PICTURES) and not (own.space and grid.format in PICTURES):
        return values
    orders = "NIfTI has the axes x, y, z, and TIFF and PNG have z, y, x"
    if values.shape == grid.shape != values.shape[::-1]:
        progress.note(f"{orders}. Yet {name} fits the grid only as it is stored, and is taken so.")
        return values
    progress.note(f"{orders}, so those of {name} are reversed to fit the grid.")
    return values.T


def _by_affines(grid: Space, values: Floats, own: Space, name: str) -> Floats:
    """Return `values`, with axes swapped and flipped if that puts each cell on one of `grid`."""
    axes = range(values.ndim)
    corners = np.array(list(itertools.product(*((0, side - 1) for side in values.shape))), int)
    places, last = own.of_cells(corners), np.array(values.shape, int) - 1
    allowed = _TOLERANCE * grid.cell_sizes(values.ndim or 1).min()
    # There are at most 48 ways to store a volume, and the first leaves it as it is.
    for order in itertools.permutations(axes):
        for is_flipped in itertools.product((False, True), repeat=values.ndim):
            cells = np.where(is_flipped, last - corners, corners)[:, list(order)]
            if np.linalg.norm(grid.of_cells(cells) - places, axis=1).max() <= allowed:
                if any(is_flipped) or order != tuple(axes):
                    progress.note(f"{name} is stored in another orientation, and is turned to fit.")
                return np.flip(values, tuple(np.flatnonzero(is_flipped))).transpose(order)
    raise LiesElsewhereError(f"{name} has another affine than the grid. Resample it to the grid.")
