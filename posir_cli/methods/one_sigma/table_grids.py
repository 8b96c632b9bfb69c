"""The table method on a grid. Where no table applies, K is simulated."""

from functools import partial

from posir_cli.core.guarantee import Calibration, StandardErrors
from posir_cli.errors import UsageError
from posir_cli.methods.local.grid.model import field_prices
from posir_cli.methods.method import Recipe
from posir_cli.methods.one_sigma.gaussian import known_sigma_null, simulated_null
from posir_cli.methods.one_sigma.grid import OneSigmaInBoxes, OneSigmaInSets
from posir_cli.methods.one_sigma.table import CONDITION, doubts
from posir_cli.nulls.tabled import is_tabled
from posir_cli.regions.rectangles import check_eligible
from posir_cli.regions.sets.prices import draws_for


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
    has_table = grid.inside is None and (settings.table is not None or is_tabled(eligible.deltas))
    return Calibration(null, source, partial(doubts, noise, None if has_table else source))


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
