"""The exact method: the Gaussian scan simulated at the data's own size, with σ̂ inside it."""

from dataclasses import replace
from functools import lru_cache

from posir_cli.calibration.gaussian import Studentised, affordable, replicates, simulate_maxima
from posir_cli.distribution.nulls import EmpiricalNull, NullDistribution
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.method import (
    GridCase,
    GridGuarantee,
    LineCase,
    LineGuarantee,
    Method,
    check_eligible,
    sigma_from_segments,
    with_own_null,
)
from posir_cli.model.findings import Notice

_MOST_IF_SLOW = 3999  # A segmentation, a penalty or weights cost several times a plain scan.


@lru_cache(maxsize=32)
def _null(draw: Studentised, alpha: float, seed: int) -> tuple[NullDistribution, str]:
    wanted = affordable(draw.shape, draw.lengths)
    slow = draw.refit is not None or draw.multiscale or draw.weights is not None
    count = replicates(alpha, min(wanted, _MOST_IF_SLOW) if slow else wanted)
    maxima = simulate_maxima(draw, draw.shape, draw.lengths, count, seed)
    return EmpiricalNull(maxima), f"simulation of {count:,} Gaussian signals, σ̂ included"


def _plain_draw(case: LineCase | GridCase) -> Studentised:
    signal, choice = case.signal, case.settings.sigma
    estimate = choice if isinstance(choice, str) else None
    return Studentised(
        signal.z.shape, case.eligible.lengths, tuple(signal.edges.tolist()), estimate
    )


def _on_line(case: LineCase) -> LineGuarantee:
    line, settings, eligible, sigma = case.signal, case.settings, case.eligible, case.sigma()
    model = case.independent_errors(sigma)
    check_eligible(line, eligible, model)

    # posir's own segmentation is repeated on each simulated signal. The user's cannot be.
    draw = replace(_plain_draw(case), multiscale=eligible.multiscale, refit=case.refit)
    if case.spans is not None and case.refit is None:
        draw = replace(draw, spans=tuple(map(tuple, line.points(case.spans).tolist())))
    if line.weights is not None:
        draw = replace(draw, weight_bytes=line.weights.tobytes())
    null, source = _null(draw, settings.alpha, int(settings.seed))

    def warnings() -> list[Notice]:
        is_given = draw.spans is not None
        return case.noise.warnings() + [sigma_from_segments(settings.sigma)] * is_given

    return Guarantee(eligible, settings.alpha, model, null, sigma, source, warnings)


def _on_grid(case: GridCase) -> GridGuarantee:
    grid, settings, eligible, sigma = case.signal, case.settings, case.eligible, case.sigma()
    model = case.independent_errors(sigma)
    check_eligible(grid, eligible, model)
    mask = None if grid.inside is None else grid.inside.tobytes()
    draw = replace(_plain_draw(case), mask_bytes=mask)
    null, source = _null(draw, settings.alpha, int(settings.seed))
    return Guarantee(eligible, settings.alpha, model, null, sigma, source, case.noise.warnings)


METHOD = Method(
    "if the noise is independent, Gaussian and of one variance",
    with_own_null,
    _on_line,
    _on_grid,
    one_sigma=True,
)
