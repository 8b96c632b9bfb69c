"""The questions that are put to the boxes of an image or a volume."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from posir_cli.arrays import Box, Floats, Ints
from posir_cli.core.family import NEEDS_ANY_SHAPE, Answer, CiRequest
from posir_cli.core.guarantee import Guarantee, standardised
from posir_cli.core.intervals import ANY_CHANGE, Intervals, MinChange, levels_near_zero
from posir_cli.core.region import Region, is_label_image
from posir_cli.core.signals.grid import Grid
from posir_cli.errors import UsageError
from posir_cli.numerics.values import cells
from posir_cli.regions.boxes.masked import check_searchable
from posir_cli.regions.boxes.noise import BoxNoise
from posir_cli.regions.boxes.scan import check_scannable
from posir_cli.regions.extremes import DIP, Search, disjoint_finds
from posir_cli.regions.grids import boxes_of_regions, grid_fields, level_to_search, with_boxes
from posir_cli.regions.rectangles import Rectangles

_BEYOND_RANGE = 4.0  # No mean of values within [-1, 1] lies this much farther than a level does.


class GridBoxes(Rectangles):
    """The boxes of a grid, each without its cells that lie outside the mask."""

    name = "boxes"
    signal: Grid
    noise: BoxNoise

    def of_regions(self, guarantee: Guarantee, regions: Sequence[Region]) -> Intervals:
        return self.found(guarantee, boxes_of_regions(self.signal.z.shape, regions)).named(regions)

    def of_boxes(self, guarantee: Guarantee, boxes: Ints) -> Intervals:
        space = self.signal.space
        places = [
            {"start": tuple(a), "end": tuple(b), **(space.of_box((a, b)) if space else {})}
            for a, b in boxes.tolist()
        ]
        return Intervals.of(self.signal, guarantee, boxes, places)

    def prepared(self, request: CiRequest) -> CiRequest:
        if is_label_image(request.regions, self.signal.z.ndim):
            raise UsageError(NEEDS_ANY_SHAPE)
        return with_boxes(self.signal, request)

    def ci(self, guarantee: Guarantee, request: CiRequest) -> Answer:
        grid, mu0, least = self.signal, request.mu0, request.min_change
        if request.regions is not None:
            found = self.of_regions(guarantee, request.regions)
            return Answer(guarantee, found.against(mu0, least).segments)

        level, warnings = level_to_search(grid, mu0)
        if mu0 is None and least.share:
            warnings += levels_near_zero(self.of_boxes(guarantee, grid.areas()).segments)
        found = self.found(guarantee, self.finds(guarantee, level, least))
        return Answer(guarantee, found.against(level, least).significant(), warnings)

    def finds(
        self, guarantee: Guarantee, level: float, min_change: MinChange = ANY_CHANGE
    ) -> list[Box]:
        """Only as much of a mean counts as lies over `min_change` from `level`."""
        grid, z_level = self.signal, standardised(self.signal, level)
        gap = min(float(min_change.at(level)) / grid.scale, abs(z_level) + _BEYOND_RANGE)
        strongest = partial(guarantee.errors.strongest, z_level, gap=gap)
        search = Search(grid, guarantee, level, strongest, min_change)
        if not self.noise.is_smooth:
            return disjoint_finds(search)
        return sorted(disjoint_finds(search, one_peak), key=lambda box: -search.strength(box))

    def check_affordable(self) -> None:
        shape, is_masked = self.signal.z.shape, self.signal.inside is not None
        lengths = self.noise.eligible.lengths
        if is_masked or self.noise.is_smooth:
            check_searchable(shape)
        if not self.noise.is_smooth:
            check_scannable(shape, lengths, is_masked)

    def fields(self) -> dict[str, Any]:
        return grid_fields(self.signal, self.noise.eligible)


FAMILY = GridBoxes


def _deepest_dip(offsets: Floats) -> tuple[float, int, int]:
    """Return the least ratio of a slice's sum to the lesser peak beside it, its axis and place."""
    dips = [(1.0, 0, 0)]
    for axis in range(offsets.ndim):
        sums = np.moveaxis(offsets, axis, 0).reshape(offsets.shape[axis], -1).sum(axis=1)
        sums *= np.sign(sums.sum())
        peaks = np.minimum(np.maximum.accumulate(sums), np.maximum.accumulate(sums[::-1])[::-1])
        dips += [(sums[at] / peaks[at], axis, int(at)) for at in np.flatnonzero(peaks > 0)]
    return min(dips)


def one_peak(search: Search, box: Box) -> Box:
    """A box may bridge two peaks. Keep the stronger, if both stand alone or a hole parts them."""
    signal, guarantee = search.signal, search.guarantee
    inside, z_level = cells(signal.cells_inside(), box), standardised(signal, search.level)
    share, axis, at = _deepest_dip((cells(signal.z, box) - z_level) * inside)
    if share >= DIP:
        return box
    sides = np.array([box, box])
    sides[0, 1, axis], sides[1, 0, axis] = box[0][axis] + at, box[0][axis] + at + 1
    peaks = [search.strongest(side[None]) for side in sides[guarantee.holds(sides)]]
    scored = [(search.strength(peak), peak) for peak in peaks]
    standing = [pair for pair in scored if pair[0] > guarantee.q]
    is_hole = inside.take(at, axis).mean() < DIP * inside.mean()
    if len(standing) == 2 or (standing and is_hole):
        return one_peak(search, max(standing)[1])
    return box
