"""What the families of a grid share: the boxes and labels that the user gives, and the level."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from posir_cli.arrays import Box, Shape
from posir_cli.checks import check_exclusive
from posir_cli.core.family import Request
from posir_cli.core.findings import Notice
from posir_cli.core.region import ByName, Region, whole_numbers
from posir_cli.core.settings import Eligible
from posir_cli.core.signals.grid import Grid
from posir_cli.errors import DataError


def refuse_cuts(request: Request) -> None:
    """Refuse the keywords that segment a line."""
    cuts = {
        "--breakpoints": request.breakpoints,
        "--n-bkps": request.rule.n_bkps,
        "--penalty": request.rule.penalty,
        "--prune": request.prune,
        "--regions-by": isinstance(request.regions, ByName),
    }
    for flag, value in cuts.items():
        check_exclusive({"--grid": True, flag: value})


def level_to_search(grid: Grid, mu0: float | None) -> tuple[float, list[Notice]]:
    """Return the level from which regions must stand out, and a warning if the data chose it."""
    if mu0 is not None:
        return mu0, []
    level = float(np.nanmedian(grid.raw))
    message = f"With no --mu0, regions are sought against the grid's median, {level:g}."
    return level, [Notice("level_from_data", message)]


def grid_fields(grid: Grid, eligible: Eligible) -> dict[str, Any]:
    """Return the fields of a `Result` that describe a grid."""
    has_affine = grid.space is not None
    return {"shape": grid.z.shape, "min_length": eligible.lengths, "has_affine": has_affine}


def boxes_of_regions(shape: Shape, regions: Sequence[Region]) -> list[Box]:
    """Return `regions` as boxes, checked against a grid of this `shape`."""
    corners = whole_numbers([(region.start, region.end) for region in regions], "box limit")
    if corners.shape[2:] != (len(shape),):
        raise DataError(
            f"The grid has {len(shape)} axes, so a box needs start_0, end_0 up to "
            f"start_{len(shape) - 1}, end_{len(shape) - 1}. Check the regions."
        )
    for start, end in corners:
        if np.any((start < 0) | (end > shape) | (end < start)):
            limits = " × ".join(f"{a}–{b}" for a, b in zip(start, end, strict=True))
            raise DataError(
                f"The box {limits} is reversed or outside the grid of "
                f"{' × '.join(map(str, shape))}. Count from 0, with the end excluded, rows first."
            )
    return [(tuple(start), tuple(end)) for start, end in corners.tolist()]
