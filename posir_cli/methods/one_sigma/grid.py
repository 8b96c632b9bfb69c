"""Independent noise of one σ on a grid: σ̂, its checks, and the table method's recipes.

Where no table applies, K is simulated.
"""

from functools import cached_property, partial

import numpy as np

from posir_cli.arrays import Bools, Box, Floats
from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import Calibration, StandardErrors
from posir_cli.core.noise import (
    estimate,
    estimate_inside,
    examine,
    failed,
    flaw_warning,
    in_data_unit,
)
from posir_cli.core.settings import FROM_SEGMENTS, Settings
from posir_cli.core.signals.grid import Grid
from posir_cli.core.signals.signal import Signal
from posir_cli.errors import UsageError
from posir_cli.methods.local.grid.clusters import threshold
from posir_cli.methods.local.grid.field import Component, Field
from posir_cli.methods.local.grid.model import field_errors, field_prices
from posir_cli.methods.method import Recipe
from posir_cli.methods.one_sigma.gaussian import known_sigma_null, simulated_null
from posir_cli.methods.one_sigma.table import CONDITION, doubts
from posir_cli.numerics.values import as_box, without_boxes
from posir_cli.regions.boxes.masked import Boxes, is_searchable, quick_budget
from posir_cli.regions.boxes.noise import BoxErrors, BoxNoise, BoxVariance, ConstantOnGrid
from posir_cli.regions.rectangles import check_eligible
from posir_cli.regions.sets.noise import SetErrors, SetNoise
from posir_cli.regions.sets.prices import draws_for

_STRENGTH = 1.1  # A little more than on a line, as each axis is a further chance.

_MOST_BOXES = 12  # Each takes a search. More are no longer plain.
_LEAST_SIDE = 3  # Cells. A thinner box may be a line of outliers.


class GridNoise:
    """The noise of `grid`, taken as independent from cell to cell."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid

    @cached_property
    def flaws(self) -> dict[str, float]:
        """The figure of each check that fails, unless the faces of real boxes explain it."""
        inside = self.grid.cells_inside()
        flaws = _flaws_along_axes(self.grid.z, inside)
        if not flaws or not is_searchable(inside.shape):
            return flaws
        remaining = _flaws_along_axes(without_plain_boxes(self.grid), inside)
        return {code: figure for code, figure in flaws.items() if code in remaining}

    def warnings(self) -> list[Notice]:
        """Return a warning for each of the `flaws`."""
        return [flaw_warning(*flaw) for flaw in self.flaws.items()]

    def sigma(self, choice: str | float) -> float:
        """Return σ̂ in the data's unit, by the `choice` of `--sigma`."""
        if not isinstance(choice, str):
            return choice
        if choice in FROM_SEGMENTS:
            raise UsageError(f"A grid has no --sigma {choice}. Use diff, global or a number.")
        grid = self.grid
        if grid.inside is None:
            (sigma,) = estimate(choice, grid.z[None], grid.edges)
        else:
            (sigma,) = estimate_inside(choice, grid.z[None], grid.inside)
        return in_data_unit(grid, sigma)


class OneSigmaInBoxes(BoxNoise):
    """Each cell has the variance σ²."""

    def __init__(self, grid: Grid, settings: Settings) -> None:
        super().__init__(grid, settings)
        self.plain = GridNoise(grid)

    def errors(self) -> BoxErrors:
        grid, lengths = self.signal, self.eligible.lengths
        sigma = self.plain.sigma(self.settings.sigma)
        if grid.inside is None:
            return ConstantOnGrid(grid, lengths, sigma)
        return BoxVariance(grid, Boxes(grid.inside, lengths), sigma)


class OneSigmaInSets(SetNoise):
    """The same, for regions of any shape."""

    def __init__(self, grid: Grid, settings: Settings) -> None:
        super().__init__(grid, settings)
        self.plain, self.field = GridNoise(grid), Field((Component(1.0, (0.0,) * grid.z.ndim),))

    def errors(self) -> SetErrors:
        return field_errors(self.signal, self.field, self.plain.sigma(self.settings.sigma))


def _flaws_along_axes(values: Floats, inside: Bools) -> dict[str, float]:
    """Read a grid along each axis in turn, as a line with a group per run of cells inside."""
    readings = []
    for axis in range(values.ndim):
        rows = np.moveaxis(inside, axis, -1)
        firsts = np.diff(rows, prepend=False)[rows]
        edges = np.append(np.flatnonzero(firsts), firsts.size)
        readings.append(examine(np.moveaxis(values, axis, -1)[rows], edges))
    return failed(readings, _STRENGTH)


def without_plain_boxes(signal: Signal) -> Floats:
    """Return the residuals of a fit by the boxes that stand out, taking the noise as white."""
    values, inside, shape = signal.z, signal.cells_inside(), signal.z.shape
    boxes = Boxes(inside, tuple(min(_LEAST_SIDE, side) for side in shape))
    needed = threshold(signal.n, len(shape)) * estimate_inside("diff", values[None], inside)[0]
    fitted: list[Box] = [((0,) * len(shape), shape)]
    while True:
        residuals = without_boxes(values, inside, fitted)
        score, box = boxes.search(boxes.sums(residuals), quick_budget(shape))
        if score <= needed or len(fitted) > _MOST_BOXES:
            return residuals
        fitted.append(as_box(box))


def _in_boxes(noise: OneSigmaInBoxes, errors: StandardErrors) -> Calibration:
    grid, settings, eligible = noise.signal, noise.settings, noise.eligible
    shape, seed = grid.z.shape, int(settings.seed)
    if grid.inside is None:
        null, source = known_sigma_null(shape, eligible, settings.alpha, seed, settings.table)
    elif settings.table is None:
        check_eligible(grid, eligible, errors)
        null, source = simulated_null(shape, eligible, seed, grid.inside.tobytes())
    else:
        raise UsageError("No table is for a grid with a mask or missing cells. Leave out --table.")
    return Calibration(null, source, partial(doubts, noise, noise.plain.warnings))


def _in_sets(noise: OneSigmaInSets, errors: StandardErrors) -> Calibration:
    """No table holds sets, so white noises are simulated, each over its own σ̂."""
    grid, settings = noise.signal, noise.settings
    estimator = settings.sigma if isinstance(settings.sigma, str) else None
    source = f"minimum cuts in {draws_for(grid.n, settings.alpha):,} Gaussian white noises"
    null = field_prices(grid, noise.field, settings, estimator)
    return Calibration(null, source, noise.plain.warnings)


_OF_SETS = (
    "if the cells' noise is independent, Gaussian and of one variance. This rests on simulation, "
    "not on a theorem"
)
RECIPES = {
    "boxes": Recipe(OneSigmaInBoxes, _in_boxes, CONDITION),
    "sets": Recipe(OneSigmaInSets, _in_sets, _OF_SETS),
}
