"""The paper's Theorem 2: one σ̂, and K from a table of the Gaussian scan of its equation 10."""

from functools import partial

from posir_cli.core.findings import Notice
from posir_cli.core.guarantee import Calibration
from posir_cli.core.noise.sigma import sigma_from_segments
from posir_cli.core.settings import FROM_SEGMENTS
from posir_cli.core.standard_errors import StandardErrors
from posir_cli.errors import UsageError
from posir_cli.methods.local.grid.sets import field_prices
from posir_cli.methods.method import Method, Recipe
from posir_cli.methods.one_sigma.gaussian import known_sigma_null, simulated_null
from posir_cli.methods.one_sigma.grid import OneSigmaInBoxes, OneSigmaInSets
from posir_cli.methods.one_sigma.line import OneSigmaOnLine
from posir_cli.nulls.lookup import is_tabled
from posir_cli.regions.rectangles import check_eligible
from posir_cli.regions.sets.prices import draws_for

# Below this, the error of σ̂ matters: without and with --multiscale, whose table has no caution
# to outweigh it.
_FEW_POINTS = (30, 200)


def _on_line(noise: OneSigmaOnLine, errors: StandardErrors) -> Calibration:
    settings, shape = noise.settings, noise.signal.z.shape
    null, source = known_sigma_null(shape, noise.eligible, settings.alpha, 0, settings.table)
    return Calibration(null, source, partial(_doubts, noise))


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
    return Calibration(null, source, partial(_doubts, noise, None if has_table else source))


def _in_sets(noise: OneSigmaInSets, errors: StandardErrors) -> Calibration:
    """No table holds sets, so white noises are simulated, each over its own σ̂."""
    grid, settings = noise.signal, noise.settings
    estimator = settings.sigma if isinstance(settings.sigma, str) else None
    source = f"minimum cuts in {draws_for(grid.n, settings.alpha):,} Gaussian white noises"
    null = field_prices(grid, noise.field, settings, estimator)
    return Calibration(null, source, noise.plain.warnings)


def _doubts(noise: OneSigmaOnLine | OneSigmaInBoxes, simulation: str | None = None) -> list[Notice]:
    n, choice, notices = noise.signal.n, noise.settings.sigma, noise.plain.warnings()
    if simulation is not None:
        notices.append(Notice("simulated_k", f"No table applies, so K comes from a {simulation}."))
    if n < _FEW_POINTS[noise.eligible.multiscale] and isinstance(choice, str):
        message = f"σ̂ is uncertain on {n} points. --method exact allows for that."
        notices.append(Notice("few_points", message))
    if choice in FROM_SEGMENTS:
        notices.append(sigma_from_segments(choice))
    return notices


_CONDITION = "if the noise is independent, light-tailed and of one variance"
_OF_SETS = (
    "if the cells' noise is independent, Gaussian and of one variance. This rests on simulation, "
    "not on a theorem"
)
METHOD = Method(
    {
        "intervals": Recipe(OneSigmaOnLine, _on_line, _CONDITION),
        "boxes": Recipe(OneSigmaInBoxes, _in_boxes, _CONDITION),
        "sets": Recipe(OneSigmaInSets, _in_sets, _OF_SETS),
    },
    tabled=True,
    one_sigma=True,
)
