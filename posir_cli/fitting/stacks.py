"""The fit of replicates on a grid: of their population, or of their mean map alone."""

from functools import cached_property
from typing import Any

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.fitting.shapes import ShapeFit
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.shapes import ShapeGuarantee
from posir_cli.methods import replicates as of_replicates
from posir_cli.methods.shapes import on_replicates
from posir_cli.model.findings import Notice, Segment
from posir_cli.model.grid import Grid
from posir_cli.model.replicates import Replicates
from posir_cli.settings import Settings


class StackFit(ShapeFit):
    """The fit of a `grid` that is the estimate of `replicates`, which have a row per cell.

    Under the local method, that is taken for one map. The `rest` is as in `GridFit`.
    """

    def __init__(self, replicates: Replicates, grid: Grid, settings: Settings, *rest: Any) -> None:
        super().__init__(grid, settings, *rest)
        self.replicates, self._by_mean = replicates, settings.method == "local"
        self._rows = np.flatnonzero(self._inside)

    @cached_property
    def guarantee(self) -> ShapeGuarantee:
        if self._by_mean:
            return super().guarantee
        return on_replicates(self.signal, self.replicates, self.settings)

    def _segment(self, cells: Ints, measures: Any, offsets: Floats) -> Segment:
        segment = super()._segment(cells, measures, offsets)
        return of_replicates.with_conditions(segment, self.replicates, self._rows[cells])

    def _method_fields(self) -> dict[str, Any]:
        own = {} if self._by_mean else of_replicates.RESULT_FIELDS
        return super()._method_fields() | own | {"replicates": self.replicates.summary()}

    def _warnings(self, guarantee: Guarantee) -> list[Notice]:
        least = 1 if self._by_mean else of_replicates.LEAST_IN_CELL
        notices = [of_replicates.MEAN_ONLY] * self._by_mean
        notices += of_replicates.left_out(self.replicates, least, "Cells")
        return notices + super()._warnings(guarantee)
