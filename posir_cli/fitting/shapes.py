"""The fit of a grid whose regions have any shape: of one map, or of replicates."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.errors import DataError
from posir_cli.fitting.grid import GridFit
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.method import GridCase
from posir_cli.guarantee.shapes import ShapeGuarantee
from posir_cli.inference import shapes
from posir_cli.inference.intervals import Intervals, levels_near_zero
from posir_cli.inference.regions import boxes_of_regions
from posir_cli.methods import shapes as method
from posir_cli.model.findings import GlobalTest, Notice, Segment
from posir_cli.model.grid import Grid
from posir_cli.model.min_change import ANY_CHANGE, MinChange
from posir_cli.model.region import Region
from posir_cli.model.results import Result
from posir_cli.model.space import Space
from posir_cli.model.values import cells as cells_of_box
from posir_cli.model.values import mean_of
from posir_cli.settings import Settings


class ShapeFit(GridFit):
    """Covers every set of the cells of `grid` at once. The arguments are those of `GridFit`."""

    def __init__(
        self, grid: Grid, settings: Settings, sample: str | None = None, space: Space | None = None
    ) -> None:
        method.check_options(settings)
        super().__init__(grid, settings, sample, space)
        self._inside = grid.cells_inside()
        self._values = grid.raw[self._inside]

    @cached_property
    def guarantee(self) -> ShapeGuarantee:
        eligible = method.every_set(self._inside.shape)
        return method.on_map(GridCase(self.signal, self.noise, self.settings, eligible))

    def _scannable(self) -> Guarantee:
        return self.guarantee

    def _scan(self, level: float) -> Result:
        return self._of_finds("scan", level, level, [], ANY_CHANGE)

    def _ci_of_finds(self, mu0: float | None, min_change: MinChange) -> Result:
        level, warnings = self._level_to_search(mu0)
        if mu0 is None and min_change.share:
            warnings += levels_near_zero(self._of_sets([np.arange(self.signal.n)]).segments)
        return self._of_finds("ci", mu0, level, warnings, min_change)

    def _of_finds(
        self, kind: str, mu0: float | None, level: float, warnings: list[Notice], least: MinChange
    ) -> Result:
        guarantee = self.guarantee
        sets = shapes.connected_finds(guarantee, self._values - level, float(least.at(level)))
        found = self._of_sets(sets, level).against(level, least)
        gaps = least.beyond(level, np.array([one.mean for one in found.segments], float))
        order = np.argsort(-guarantee.margins(found.boxes).statistic(gaps), kind="stable")
        kept = [i for i in order if found.segments[i].verdict == "significant"]
        segments, labels = [], np.zeros(self._inside.shape, np.int64)
        for label, index in enumerate(kept, 1):
            segments.append(replace(found.segments[index], label=label))
            labels[tuple(self._places[sets[index]].T)] = label
        return replace(self._result(kind, guarantee, mu0, segments, warnings, least), labels=labels)

    def _ci_of_labels(self, image: Any, mu0: float | None, min_change: MinChange) -> Result:
        labels = shapes.checked_labels(image, self._inside.shape)
        if not (names := np.setdiff1d(labels, 0)).size:
            raise DataError("The labels are all 0, which is no region. Number the regions from 1.")
        sets = shapes.cells_by_label(labels[self._inside], names)
        found = self._of_sets(sets, mu0).against(mu0, min_change).segments
        segments = [replace(s, label=name) for s, name in zip(found, names.tolist(), strict=True)]
        result = self._result("ci", self.guarantee, mu0, segments, (), min_change)
        return replace(result, labels=labels * self._inside)

    def _of_masks(self, masks: Sequence[Any]) -> Intervals:
        images = [shapes.checked_labels(mask, self._inside.shape) for mask in masks]
        return self._of_sets([np.flatnonzero(image[self._inside]) for image in images])

    def _of_regions(self, guarantee: Guarantee, regions: Sequence[Region]) -> Intervals:
        sets = []
        for box in boxes_of_regions(self._inside.shape, regions):
            cells_of_box(chosen := np.zeros_like(self._inside), box)[...] = True
            sets.append(np.flatnonzero(chosen[self._inside]))
        found = self._of_sets(sets)
        pairs = zip(found.segments, regions, strict=True)
        return replace(found, segments=[replace(one, name=region.name) for one, region in pairs])

    @cached_property
    def _places(self) -> Ints:
        """The indices of each cell inside."""
        return np.argwhere(self._inside)

    def _of_sets(self, sets: list[Ints], level: float | None = None) -> Intervals:
        """Return the intervals of sets of cells. A peak is judged from `level`, or the fit's."""
        level = self._level(level)
        offsets = self._values - (self.signal.centre if level is None else level)
        measures: Any = self.guarantee.error_model.measures(sets)
        segments = [self._segment(*pair, offsets) for pair in zip(sets, measures, strict=True)]
        return Intervals(self.guarantee, measures, segments)

    def _segment(self, cells: Ints, measures: Any, offsets: Floats) -> Segment:
        if not cells.size:
            nowhere = (0,) * self._inside.ndim
            return Segment(nowhere, nowhere, 0, reason="no_data", perimeter=0)
        guarantee, model, places = self.guarantee, self.guarantee.error_model, self._places[cells]
        mean, half = mean_of(self._values[cells]), float(guarantee.half_widths(measures[None])[0])
        peak = np.argmax(
            np.copysign(1, offsets[cells].sum()) * offsets[cells] / model.scales[cells]
        )
        located: dict[str, Any] = {"start": places.min(axis=0), "end": places.max(axis=0) + 1}
        located |= {"centre": places.mean(axis=0), "peak": places[peak]}
        if self._space is not None:
            mm = self._space.of_cells(places)
            located |= {"centre_mm": mm.mean(axis=0), "peak_mm": mm[peak]}
            located |= {"min_mm": mm.min(axis=0), "max_mm": mm.max(axis=0)}
        located = {name: tuple(place.tolist()) for name, place in located.items()}
        return Segment(
            n=cells.size,
            mean=mean,
            lower=mean - half,
            upper=mean + half,
            sigma=float(guarantee.sigmas(measures[None])[0]),
            k=float(guarantee.ks(measures[None])[0]),
            perimeter=int(model.lattice.perimeter(cells)),
            peak_value=float(self._values[cells[peak]]),
            **located,
        )

    def _global_test(self, guarantee: Guarantee, mu0: float | None) -> GlobalTest:
        if mu0 is None:
            centre = self.signal.centre
            offset, cells = shapes.hardest_level(self.guarantee, self._values - centre)
            level = centre + offset
        else:
            level, cells = mu0, shapes.strongest_set(self.guarantee, self._values - mu0)
        found = self._of_sets([cells], level)
        gap = mean_of(self._values[cells]) - level
        statistic, p, is_bound, _ = guarantee.judge(gap, guarantee.margins(found.boxes))[0]
        return GlobalTest(float(level), mu0 is None, statistic, p, is_bound, found.segments[0])

    def _geometry(self, guarantee: Guarantee) -> dict[str, Any]:
        return super()._geometry(guarantee) | {"any_shape": True}
