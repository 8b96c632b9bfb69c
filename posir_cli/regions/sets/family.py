"""The questions that are put to a grid whose regions have any shape."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.family import Answer, CiRequest, Extreme, Family
from posir_cli.core.findings import Notice, Segment
from posir_cli.core.guarantee import Guarantee
from posir_cli.core.intervals import Intervals, MinChange, levels_near_zero
from posir_cli.core.region import Region, is_label_image
from posir_cli.core.signals.grid import Grid
from posir_cli.errors import DataError, UsageError
from posir_cli.numerics.values import cells as cells_of_box
from posir_cli.numerics.values import mean_of
from posir_cli.regions.grids import boxes_of_regions, grid_fields, level_to_search, with_boxes
from posir_cli.regions.sets import finds
from posir_cli.regions.sets.noise import SetNoise
from posir_cli.regions.sets.prices import draws_for


class GridSets(Family):
    """Every set of a grid's cells. A set lists its cells, by their numbers among those inside."""

    name = "sets"
    signal: Grid

    def __init__(self, noise: SetNoise) -> None:
        super().__init__(noise)
        settings = self.settings
        of_boxes = {
            "--delta": settings.delta is not None,
            "--min-length": settings.min_length is not None,
            "--table": settings.table is not None,
            "--multiscale": settings.multiscale and settings.default_length is None,
        }
        for flag, is_given in of_boxes.items():
            if is_given:
                raise self.refusal(flag)
        self._inside = self.signal.cells_inside()
        self._values = self.signal.raw[self._inside]

    @classmethod
    def refusal(cls, flag: str) -> UsageError:
        return UsageError(
            f"{flag} is for boxes. Regions of any shape have an interval at every size. "
            "Leave it out."
        )

    def of_regions(self, guarantee: Guarantee, regions: Sequence[Region]) -> Intervals:
        sets = []
        for box in boxes_of_regions(self._inside.shape, regions):
            cells_of_box(chosen := np.zeros_like(self._inside), box)[...] = True
            sets.append(np.flatnonzero(chosen[self._inside]))
        return self._of_sets(guarantee, sets).named(regions)

    def of_masks(self, guarantee: Guarantee, masks: Sequence[Any]) -> Intervals:
        images = [finds.checked_labels(mask, self._inside.shape) for mask in masks]
        return self._of_sets(guarantee, [np.flatnonzero(image[self._inside]) for image in images])

    def prepared(self, request: CiRequest) -> CiRequest:
        if is_label_image(request.regions, self.signal.z.ndim):
            if not finds.checked_labels(request.regions, self._inside.shape).any():
                raise DataError(
                    "The labels are all 0, which is no region. Number the regions from 1."
                )
            return request
        return with_boxes(self.signal, request)

    def ci(self, guarantee: Guarantee, request: CiRequest) -> Answer:
        grid, mu0, least = self.signal, request.mu0, request.min_change
        if is_label_image(request.regions, grid.z.ndim):
            return self._of_labels(guarantee, request)
        if request.regions is not None:
            found = self.of_regions(guarantee, request.regions)
            return Answer(guarantee, found.against(mu0, least).segments)

        level, warnings = level_to_search(grid, mu0)
        if mu0 is None and least.share:
            warnings += levels_near_zero(self._of_sets(guarantee, [np.arange(grid.n)]).segments)
        return self._of_finds(guarantee, level, least, warnings)

    def scan(self, guarantee: Guarantee, level: float, min_change: MinChange) -> Answer:
        return self._of_finds(guarantee, level, min_change, [])

    def extreme(self, guarantee: Guarantee, level: float | None) -> Extreme:
        if level is None:
            centre = self.signal.centre
            offset, cells = finds.hardest_level(guarantee, self._values - centre)
            level = centre + offset
        else:
            cells = finds.strongest_set(guarantee, self._values - level)
        gap = mean_of(self._values[cells]) - level
        return Extreme(float(level), gap, self._of_sets(guarantee, [cells], level))

    def check_affordable(self) -> None:
        draws_for(self.signal.n, self.settings.alpha)

    def largest_k(self, guarantee: Guarantee) -> float:
        """Return the K of one typical cell."""
        faces = guarantee.errors.lattice.neighbours.shape[1]
        return float(guarantee.ks(np.array([[1.0, 1, faces, 1, 0]]))[0])

    def fields(self) -> dict[str, Any]:
        return grid_fields(self.signal, self.noise.eligible) | {"any_shape": True}

    def _of_finds(
        self, guarantee: Guarantee, level: float, least: MinChange, warnings: list[Notice]
    ) -> Answer:
        sets = finds.connected_finds(guarantee, self._values - level, float(least.at(level)))
        found = self._of_sets(guarantee, sets, level).against(level, least)
        gaps = least.beyond(level, np.array([one.mean for one in found.segments], float))
        order = np.argsort(-guarantee.margins(found.boxes).statistic(gaps), kind="stable")
        kept = [i for i in order if found.segments[i].verdict == "significant"]
        segments, labels = [], np.zeros(self._inside.shape, np.int64)
        for label, index in enumerate(kept, 1):
            segments.append(replace(found.segments[index], label=label))
            labels[tuple(self._places[sets[index]].T)] = label
        return Answer(guarantee, segments, warnings, {"labels": labels})

    def _of_labels(self, guarantee: Guarantee, request: CiRequest) -> Answer:
        labels = finds.checked_labels(request.regions, self._inside.shape)
        names = np.setdiff1d(labels, 0)
        sets = finds.cells_by_label(labels[self._inside], names)
        found = self._of_sets(guarantee, sets, request.mu0).against(request.mu0, request.min_change)
        pairs = zip(found.segments, names.tolist(), strict=True)
        segments = [replace(segment, label=name) for segment, name in pairs]
        return Answer(guarantee, segments, (), {"labels": labels * self._inside})

    @cached_property
    def _places(self) -> Ints:
        """The indices of each cell inside."""
        return np.argwhere(self._inside)

    def _of_sets(
        self, guarantee: Guarantee, sets: list[Ints], level: float | None = None
    ) -> Intervals:
        """Return the intervals of sets of cells. A peak is judged from `level`, or the fit's."""
        level = self.settings.mu0 if level is None else level
        offsets = self._values - (self.signal.centre if level is None else level)
        measures = guarantee.errors.measures(sets)
        segments = [
            self._segment(guarantee, cells, own[None], offsets)
            for cells, own in zip(sets, measures, strict=True)
        ]
        if (samples := self.signal.samples) is not None:
            rows = np.flatnonzero(self._inside)
            segments = [samples.described(s, rows[c]) for s, c in zip(segments, sets, strict=True)]
        return Intervals(guarantee, measures, segments)

    def _segment(
        self, guarantee: Guarantee, cells: Ints, measures: Any, offsets: Floats
    ) -> Segment:
        if not cells.size:
            nowhere = (0,) * self._inside.ndim
            return Segment(nowhere, nowhere, 0, reason="no_data", perimeter=0)
        errors = guarantee.errors
        mean, half = mean_of(self._values[cells]), float(guarantee.half_widths(measures)[0])
        side = np.copysign(1, offsets[cells].sum())
        peak = int(np.argmax(side * offsets[cells] / errors.scales[cells]))
        return Segment(
            n=cells.size,
            mean=mean,
            lower=mean - half,
            upper=mean + half,
            sigma=float(errors.sigmas(measures)[0]),
            k=float(guarantee.ks(measures)[0]),
            perimeter=int(errors.lattice.perimeter(cells)),
            peak_value=float(self._values[cells[peak]]),
            **self._whereabouts(self._places[cells], peak),
        )

    def _whereabouts(self, places: Ints, peak: int) -> dict[str, Any]:
        """Return where the cells at `places` lie, of which the one numbered `peak` is the peak."""
        located = {"start": places.min(axis=0), "end": places.max(axis=0) + 1}
        located |= {"centre": places.mean(axis=0), "peak": places[peak]}
        if (space := self.signal.space) is not None:
            mm = space.of_cells(places)
            located |= {"centre_mm": mm.mean(axis=0), "peak_mm": mm[peak]}
            located |= {"min_mm": mm.min(axis=0), "max_mm": mm.max(axis=0)}
        return {name: tuple(place.tolist()) for name, place in located.items()}


FAMILY = GridSets
