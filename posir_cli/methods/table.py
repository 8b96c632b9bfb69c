"""The paper's Theorem 2: one σ̂, and K from a table of the Gaussian scan of its equation 10."""

import math
from functools import partial

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.calibration.gaussian import known_sigma_null, simulated_null
from posir_cli.distribution.lookup import is_tabled
from posir_cli.errors import UsageError
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.method import (
    GridCase,
    GridGuarantee,
    LineCase,
    LineGuarantee,
    Method,
    check_eligible,
    sigma_from_segments,
)
from posir_cli.model.findings import Notice
from posir_cli.model.line import Line
from posir_cli.model.values import cells
from posir_cli.noise.sigma import FROM_SEGMENTS

# Below this, the error of σ̂ matters: without and with --multiscale, whose table has no caution
# to outweigh it.
_FEW_POINTS = (30, 200)


def _on_line(case: LineCase) -> LineGuarantee:
    line, settings, eligible, sigma = case.signal, case.settings, case.eligible, case.sigma()
    null, source = known_sigma_null((line.n,), eligible, settings.alpha, 0, settings.table)
    own_sigmas = partial(_standard_deviations, line) if settings.sigma == "segment" else None
    model, warnings = case.independent_errors(sigma), partial(_warnings, case)
    return Guarantee(eligible, settings.alpha, model, null, sigma, source, warnings, own_sigmas)


def _on_grid(case: GridCase) -> GridGuarantee:
    grid, settings, eligible, sigma = case.signal, case.settings, case.eligible, case.sigma()
    model, shape, seed = case.independent_errors(sigma), grid.z.shape, int(settings.seed)
    if grid.inside is None:
        null, source = known_sigma_null(shape, eligible, settings.alpha, seed, settings.table)
    elif settings.table is None:
        check_eligible(grid, eligible, model)
        null, source = simulated_null(shape, eligible, seed, grid.inside.tobytes())
    else:
        raise UsageError("No table is for a grid with a mask or missing cells. Leave out --table.")
    has_table = grid.inside is None and (settings.table is not None or is_tabled(eligible.deltas))
    warnings = partial(_warnings, case, simulation=None if has_table else source)
    return Guarantee(eligible, settings.alpha, model, null, sigma, source, warnings)


def _standard_deviations(line: Line, boxes: Ints) -> Floats:
    """Return each region's sample standard deviation, which is 0 if its values are all equal."""
    deviations = np.zeros(len(boxes))
    for index, box in enumerate(boxes.tolist()):
        residuals = cells(line.raw, box) - line.mean(box)
        if line.weights is not None:
            weights = cells(line.weights, box)
            residuals *= np.sqrt(weights / weights.mean())
        if largest := float(np.abs(residuals).max()):  # Squares of the residuals might overflow.
            squares = np.sum((residuals / largest) ** 2)
            deviations[index] = largest * math.sqrt(squares / (residuals.size - 1))
    return deviations


def _warnings(case: LineCase | GridCase, simulation: str | None = None) -> list[Notice]:
    n, choice, notices = case.signal.n, case.settings.sigma, case.noise.warnings()
    if simulation is not None:
        notices.append(Notice("simulated_k", f"No table applies, so K comes from a {simulation}."))
    if n < _FEW_POINTS[case.eligible.multiscale] and isinstance(choice, str):
        message = f"σ̂ is uncertain on {n} points. --method exact allows for that."
        notices.append(Notice("few_points", message))
    if choice in FROM_SEGMENTS:
        notices.append(sigma_from_segments(choice))
    return notices


METHOD = Method(
    "if the noise is independent, light-tailed and of one variance",
    lambda settings: settings,
    _on_line,
    _on_grid,
    tabled=True,
    one_sigma=True,
)
