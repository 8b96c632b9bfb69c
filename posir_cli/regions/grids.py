"""What the families of a grid share: the user's boxes, the level, and cells that are no noise."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from posir_cli.arrays import Bools, Box, Floats, Shape
from posir_cli.checks import check_exclusive
from posir_cli.core.family import CiRequest
from posir_cli.core.findings import Notice
from posir_cli.core.region import ByName, Region, as_regions, whole_numbers
from posir_cli.core.settings import Eligible
from posir_cli.core.signals.grid import Grid
from posir_cli.errors import DataError
from posir_cli.numerics.sums import cap_of
from posir_cli.numerics.values import thinned

_SPIKE = 3.5  # Standard deviations, on a grid. Beyond it, one cell sways the sum of a small box.
_AGREE = 0.75  # Of a cell's distance from its neighbours' mean. One that is nearer agrees with it.
_LARGE = 0.05  # A background of this share of a grid takes 2.5% off σ̂, and doubles the error.


def with_boxes(grid: Grid, request: CiRequest) -> CiRequest:
    """Return `request` with its regions as boxes within `grid`. Refuse what segments a line."""
    cuts = {
        "--breakpoints": request.breakpoints,
        "--n-bkps": request.rule.n_bkps,
        "--penalty": request.rule.penalty,
        "--prune": request.prune,
        "--regions-by": isinstance(request.regions, ByName),
    }
    for flag, value in cuts.items():
        check_exclusive({"--grid": True, flag: value})
    if request.regions is None:
        return request
    regions = as_regions(request.regions)
    boxes_of_regions(grid.z.shape, regions)
    return replace(request, regions=regions)


def level_to_search(grid: Grid, mu0: float | None) -> tuple[float, list[Notice]]:
    """Return the level from which regions must stand out, and a warning if the data chose it."""
    if mu0 is not None:
        return mu0, []
    level = float(np.nanmedian(grid.raw))
    message = f"With no --mu0, regions are sought against the grid's median, {level:g}."
    return level, [Notice("guessed", message)]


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


def check_no_background(signal: Grid) -> None:
    """Refuse a grid whose commonest value lies in flat areas while the other cells vary."""
    values, counts = np.unique(thinned(signal.raw[signal.cells_inside()]), return_counts=True)
    value, share = float(values[counts.argmax()]) + 0.0, counts.max() / counts.sum()
    if not _LARGE < share < 1:
        return
    axes = range(signal.z.ndim)
    first = signal.raw[(slice(-1),) * len(axes)]
    shifted = (tuple(slice(1, None) if a == b else slice(-1) for a in axes) for b in axes)
    flat = np.all([signal.raw[part] == first for part in shifted], axis=0)
    own, other = first == value, (first != value) & ~np.isnan(first)
    # Scattered equal values, as the zeros among counts are, border on others this often.
    chance = 1 - share ** len(axes)
    if np.sum(own & ~flat) >= chance / 2 * own.sum() or 2 * np.sum(flat & other) > other.sum():
        return
    cure = (
        "add --mask zero"
        if value == 0
        else f"mark it as missing (--na {value:.17g}) or give --mask"
    )
    raise DataError(
        f"{share:.0%} of the cells are a flat {value:g}, which makes the noise look too small. "
        f"If that is a background, {cure}. If it is data, add --as-is."
    )


def spike_squares(values: Floats, inside: Bools, scales: Floats) -> Floats | None:
    """Return each spike's squared distance from the mean of its neighbours, and 0 elsewhere.

    A spike is far in units of the noise's `scales`. A cell that two neighbours agree with lies on
    an edge, and is no spike. Returns None if the grid has none.
    """

    def to_neighbours() -> Iterator[tuple[tuple[slice, ...], Floats, Bools]]:
        """Yield for each direction the cells with a neighbour, their offsets, and which count."""
        for axis in range(values.ndim):
            ends = [(*[slice(None)] * axis, part) for part in (slice(1, None), slice(-1))]
            for here, there in ends, ends[::-1]:
                yield here, values[here] - values[there], inside[there]

    total, count, agreeing = np.zeros((3, *values.shape))
    for here, offsets, known in to_neighbours():
        total[here] += offsets * known
        count[here] += known
    distances = np.abs(total / np.maximum(count, 1)) * inside
    caps = scales * cap_of((distances / scales)[inside], _SPIKE)
    for here, offsets, known in to_neighbours():
        agreeing[here] += known & (
            np.abs(offsets) < np.minimum(caps[here], _AGREE * distances[here])
        )
    far = (distances > caps) & (agreeing < 2)
    return distances**2 * far if far.any() else None
