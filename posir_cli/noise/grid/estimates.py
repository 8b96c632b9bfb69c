"""σ̂ and the checks of a grid's noise. Each estimate is made once, when first asked for."""

from functools import cached_property

import numpy as np

from posir_cli.arrays import Bools, Floats
from posir_cli.errors import UsageError
from posir_cli.model.findings import Notice
from posir_cli.model.grid import Grid
from posir_cli.noise import diagnostics
from posir_cli.noise.grid.background import without_plain_boxes
from posir_cli.noise.sigma import FROM_SEGMENTS, estimate, estimate_inside, in_data_unit
from posir_cli.scanning.boxes import is_searchable

_STRENGTH = 1.1  # A little more than on a line, as each axis is a further chance.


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
        notices = []
        for code, figure in self.flaws.items():
            # On a grid, the local method takes the noise to be of one size.
            only_uneven = code == "uneven_variance" and "dependent_noise" not in self.flaws
            method = "robust" if only_uneven else "local"
            notices.append(diagnostics.flaw_warning(code, figure, method))
        return notices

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


def _flaws_along_axes(values: Floats, inside: Bools) -> dict[str, float]:
    """Read a grid along each axis in turn, as a line with a group per run of cells inside."""
    readings = []
    for axis in range(values.ndim):
        rows = np.moveaxis(inside, axis, -1)
        firsts = np.diff(rows, prepend=False)[rows]
        edges = np.append(np.flatnonzero(firsts), firsts.size)
        readings.append(diagnostics.examine(np.moveaxis(values, axis, -1)[rows], edges))
    return diagnostics.failed(readings, _STRENGTH)
