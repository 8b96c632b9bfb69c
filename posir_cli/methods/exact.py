"""The exact method: the Gaussian scan simulated at the data's own size, with σ̂ inside it."""

from dataclasses import replace
from functools import lru_cache

from posir_cli.calibration.gaussian import Studentised, affordable, replicates, simulate_maxima
from posir_cli.distribution.nulls import EmpiricalNull, NullDistribution
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.method import Case, Method, with_own_null
from posir_cli.guarantee.standard_errors import one_sigma_model
from posir_cli.noise.diagnostics import diagnose
from posir_cli.settings import Eligible, Settings

_MOST_IF_SLOW = 3999  # A cut, a penalty or weights cost several times a plain scan.


@lru_cache(maxsize=32)
def _null(draw: Studentised, alpha: float, seed: int) -> tuple[NullDistribution, str]:
    wanted = affordable(draw.shape, draw.lengths)
    slow = draw.rule is not None or draw.multiscale or draw.weights is not None
    count = replicates(alpha, min(wanted, _MOST_IF_SLOW) if slow else wanted)
    maxima = simulate_maxima(draw, draw.shape, draw.lengths, count, seed)
    return EmpiricalNull(maxima), f"simulation of {count:,} Gaussian signals, σ̂ included"


def _draw(case: Case) -> Studentised:
    """A pooled σ̂ repeats posir's cut on each simulated signal, and keeps the user's."""
    signal, choice = case.signal, case.settings.sigma
    estimate = choice if isinstance(choice, str) else None
    draw = Studentised(
        signal.z.shape, case.eligible.lengths, tuple(signal.edges.tolist()), estimate
    )
    if signal.weights is not None:
        draw = replace(draw, weight_bytes=signal.weights.tobytes())
    if signal.inside is not None:
        draw = replace(draw, mask_bytes=signal.inside.tobytes())
    if estimate != "pooled" or case.spans is None:
        return draw
    if case.rule is not None:
        return replace(draw, rule=replace(case.rule, engine="pruned"))
    return replace(draw, spans=tuple(map(tuple, signal.points(case.spans).tolist())))


def _establish(case: Case) -> Guarantee:
    signal, settings = case.signal, case.settings
    sigma = case.sigma()
    error_model = one_sigma_model(signal, case.eligible, sigma)
    case.check_eligible(error_model)
    law, source = _fixed_law(_draw(case), case.eligible, settings)
    warnings = tuple(diagnose(signal))
    return Guarantee(case.eligible, settings.alpha, error_model, law, sigma, source, warnings)


def _fixed_law(
    draw: Studentised, eligible: Eligible, settings: Settings
) -> tuple[NullDistribution, str]:
    draw = replace(draw, lengths=eligible.lengths, multiscale=eligible.multiscale)
    return _null(draw, settings.alpha, int(settings.seed))


METHOD = Method(
    "if the noise is independent, Gaussian and of one variance",
    with_own_null,
    _establish,
    _fixed_law,
)
