"""A sample's grid for the page: its values, the terms of its intervals, and how to show it."""

import io
from typing import Any

import numpy as np

from posir_cli.arrays import Shape
from posir_cli.core.fit import Fit
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.results import Outcome, regions_of
from posir_cli.core.signals.grid import Grid, Space
from posir_cli.errors import UsageError
from posir_cli.regions.boxes.noise import BoxVariance
from posir_cli.regions.intervals.errors import Export
from posir_cli.regions.sets.lattice import CHARGES
from posir_cli.regions.sets.noise import SetErrors
from posir_cli.writers.html.signal import packed, settings_of
from posir_cli.writers.labels import nifti_of

_MOST_CELLS = 4_200_000  # As in 2048². Their values take up to 40 MB of the page.
_SHOWN = 0.995  # The share of the cells whose colour is not cut off.


def check_grid(shape: Shape) -> None:
    """Refuse a grid that a page cannot show."""
    if len(shape) > 3 or np.prod(shape) > _MOST_CELLS:
        raise UsageError(
            f"A page holds two or three axes, and {_MOST_CELLS:,} cells. Crop the grid, or end the "
            "name of --plot in .png, .svg or .pdf."
        )


def packed_grid(result: Outcome, fit: Fit) -> str:
    """Return the packed grid of `fit`, with the regions of its `result`."""
    grid, guarantee = fit.signal, fit.guarantee
    assert isinstance(grid, Grid)
    own = (_of_sets if result.any_shape else _of_boxes)(result, grid, guarantee)
    test = result.global_test
    level = float(np.nanmedian(grid.raw)) if test.mu0_fitted else test.mu0
    distances = np.abs(grid.raw - level)
    farthest = float(np.nanmax(distances)) or 1.0
    fields = {
        "shape": grid.raw.shape,
        "sigma": guarantee.errors.sigma,
        "level": level,
        "reach": float(np.nanquantile(distances, _SHOWN)) or farthest,
        "farthest": farthest,
        "peak": int(np.nanargmax(distances)),
        "affine": grid.space and grid.space.affine.tolist(),
        "cellVolume": grid.cell_volume,
        "views": _views(grid.raw.ndim, grid.space),
    }
    return packed(
        fields | own.constants | settings_of(result, fit), {"values": grid.raw} | own.columns
    )


def _of_sets(result: Outcome, grid: Grid, guarantee: Guarantee[SetErrors]) -> Export:
    """Return what `sets.js` needs for the interval of any set, and the sets of `result`."""
    errors = guarantee.errors
    columns: dict[str, Any] = {}
    for name, own, usual in ("scales", errors.scales, 1), ("slack", errors.slack, None):
        if np.any(own != usual):
            columns[name] = np.zeros(grid.raw.shape)
            columns[name][errors.lattice.inside] = own
    if result.labels is not None and result.labels.any():
        columns["labels"] = result.labels
    constants = {
        "anyShape": True,
        "charges": CHARGES.tolist(),
        "prices": errors.null.prices.at(guarantee.q).tolist(),
        "rows": [{"label": one.label} if one.n and one.label else None for one in result.segments],
        "labelFile": _label_file(grid.raw.shape, grid.space),
    }
    return Export(columns, constants)


def _of_boxes(result: Outcome, grid: Grid, guarantee: Guarantee) -> Export:
    """Return what `boxes.js` needs for the interval of any box, and the boxes of `result`."""
    columns: dict[str, Any] = {}
    boxes = [np.column_stack([one.start, one.end]).tolist() for one in regions_of(result)]
    constants = {
        "anyShape": False,
        "q": guarantee.q,
        "leastSides": np.ravel(guarantee.eligible.lengths).tolist(),
        "rows": [{"box": box} for box in boxes],
    }
    if isinstance(guarantee.errors, BoxVariance):
        noise = guarantee.errors.boxes
        constants["tails"] = noise.tails
        if noise.gains is not None:
            constants["gains"] = noise.gains.tolist()
        if noise.spikes is not None:
            columns["spikes"] = noise.spikes
        if noise.scales is not None:
            columns["variances"] = noise.scales**2
    return Export(columns, constants)


def _views(axes: int, space: Space | None) -> list[dict[str, Any]]:
    """Return the slices to show. In space, x runs to the right and z, or else y, runs up."""
    order, sizes, rises = list(range(axes))[::-1], np.ones(axes), [True] * axes
    normals, sides = order, None
    if space is not None:
        matrix, sizes = space.affine[:3, :axes], space.cell_sizes(axes)
        nearest = np.abs(matrix).argmax(axis=0)
        order = np.argsort(nearest, kind="stable").tolist()
        normals, rises = nearest[order].tolist(), (matrix[nearest, range(axes)] > 0)[order].tolist()
        sides = space.rightward(axes)
    views = []
    for fixed in range(axes) if axes == 3 else [None]:
        across, down = (at for at in range(axes) if at != fixed)
        turns = (not rises[across], rises[down]) if space else (False, False)
        view: dict[str, Any] = {
            name: {"axis": order[at], "isReversed": turn, "mm": float(sizes[order[at]]) or 1.0}
            for name, at, turn in zip(("across", "down"), (across, down), turns, strict=True)
        }
        view["fixed"], view["normal"] = (
            (None, None) if fixed is None else (order[fixed], normals[fixed])
        )
        views.append(view | {"sides": ["L", "R"] if sides and sides[0] == order[across] else None})
    return views


def _label_file(shape: Shape, space: Space | None) -> dict[str, Any]:
    """Return the name of a file of labels, its bytes up to the cells, and the order of those."""
    empty = np.zeros(shape, "<i4")
    if space is None:
        np.save(stream := io.BytesIO(), empty)
    whole = stream.getvalue() if space is None else nifti_of(empty.astype(np.int64), space)
    name = "labels.npy" if space is None else "labels.nii"
    return {"name": name, "head": list(whole[: -empty.nbytes]), "isByColumn": space is not None}
