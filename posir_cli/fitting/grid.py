"""The fit of an image or a volume."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Ints
from posir_cli.checks import check_exclusive
from posir_cli.errors import UsageError
from posir_cli.fitting.fit import Fit
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.method import GridCase, GridGuarantee
from posir_cli.guarantee.standard_errors import standardised
from posir_cli.inference import places
from posir_cli.inference.extremes import Search
from posir_cli.inference.intervals import Intervals, levels_near_zero
from posir_cli.inference.regions import boxes_of_regions
from posir_cli.model.findings import Notice
from posir_cli.model.grid import Grid
from posir_cli.model.min_change import MinChange
from posir_cli.model.region import Region
from posir_cli.model.results import Result
from posir_cli.model.space import Space
from posir_cli.noise.grid.estimates import GridNoise
from posir_cli.noise.grid.outliers import constant_background
from posir_cli.scanning.boxes import check_searchable
from posir_cli.scanning.grid import check_scannable
from posir_cli.segmentation import SegmentationRule
from posir_cli.settings import Settings

_BEYOND_RANGE = 4.0  # No mean of values within [-1, 1] lies this much farther than a level does.


class GridFit(Fit):
    """The fit of a `grid`, whose cells lie in `space` if there is one."""

    signal: Grid

    def __init__(
        self, grid: Grid, settings: Settings, sample: str | None = None, space: Space | None = None
    ) -> None:
        super().__init__(grid, settings, sample)
        self._space = space
        self.noise = GridNoise(grid)

    @cached_property
    def guarantee(self) -> GridGuarantee:
        grid, settings = self.signal, self.settings
        eligible, is_masked = settings.eligible(grid.z.shape), grid.inside is not None
        # Refuse what would take too long. The local method searches, and does not scan.
        if is_masked or settings.multiscale:
            check_searchable(grid.z.shape)
        if not settings.multiscale:
            check_scannable(grid.z.shape, eligible.lengths, is_masked)
        return self.method.on_grid(GridCase(grid, self.noise, settings, eligible))

    def changes(self, **_: Any) -> NoReturn:
        raise UsageError("posir locates changes on lines only. On a grid, use scan.")

    def segment(self, **_: Any) -> NoReturn:
        raise UsageError("posir cuts lines only. On a grid, use scan.")

    def _ci(
        self,
        regions: Sequence[Region],
        breakpoints: ArrayLike | None,
        rule: SegmentationRule,
        prune: bool,
        mu0: float | None,
        min_change: MinChange,
    ) -> Result:
        of_lines = {"--breakpoints": breakpoints, "--n-bkps": rule.n_bkps}
        for flag, value in (of_lines | {"--penalty": rule.penalty, "--prune": prune}).items():
            check_exclusive({"--grid": True, flag: value})
        if not regions:
            return self._ci_of_finds(mu0, min_change)
        boxes_of_regions(self.signal.z.shape, regions)  # Refused before a long calibration.
        segments = self._of_regions(self.guarantee, regions).against(mu0, min_change).segments
        return self._result("ci", self.guarantee, mu0, segments, (), min_change)

    def _ci_of_finds(self, mu0: float | None, min_change: MinChange) -> Result:
        """With no regions given, `ci` reports the boxes that stand out from `mu0`."""
        grid, guarantee = self.signal, self.guarantee
        level, warnings = self._level_to_search(mu0)
        if mu0 is None and min_change.share:
            warnings += levels_near_zero(self._of_boxes(guarantee, grid.areas()).segments)
        z_level = standardised(grid, level)
        gap = min(float(min_change.at(level)) / grid.scale, abs(z_level) + _BEYOND_RANGE)
        strongest = partial(guarantee.error_model.strongest, z_level, gap=gap)
        finds = self._finds(Search(grid, guarantee, level, strongest, min_change))
        return self._result("ci", guarantee, mu0, finds, warnings, min_change)

    def _level_to_search(self, mu0: float | None) -> tuple[float, list[Notice]]:
        if mu0 is not None:
            return mu0, []
        level = float(np.nanmedian(self.signal.raw))
        message = f"With no --mu0, regions are sought against the grid's median, {level:g}."
        return level, [Notice("level_from_data", message)]

    def _of_regions(self, guarantee: Guarantee, regions: Sequence[Region]) -> Intervals:
        found = self._found(guarantee, boxes_of_regions(self.signal.z.shape, regions))
        pairs = zip(found.segments, regions, strict=True)
        return replace(found, segments=[replace(one, name=region.name) for one, region in pairs])

    def _of_boxes(self, guarantee: Guarantee, boxes: Ints) -> Intervals:
        return Intervals.of(self.signal, guarantee, boxes, places.of_boxes(boxes, self._space))

    def _warnings(self, guarantee: Guarantee) -> list[Notice]:
        return [*constant_background(self.signal), *guarantee.check_assumptions()]

    def _geometry(self, guarantee: Guarantee) -> dict[str, Any]:
        return {
            "shape": self.signal.z.shape,
            "min_length": guarantee.eligible.lengths,
            "fwhm": guarantee.fwhm,
            "has_affine": self._space is not None,
        }
