"""The exact method: the Gaussian scan simulated at the data's own size, with σ̂ inside it."""

from dataclasses import replace
from functools import lru_cache

from posir_cli.distribution.laws import Law, SampleLaw
from posir_cli.methods.calibration import Studentised, affordable, replicates, simulate_maxima
from posir_cli.methods.guarantee import Guarantee
from posir_cli.methods.method import Case, Method, with_own_law
from posir_cli.methods.rulers import EvenRuler
from posir_cli.methods.settings import Eligible, Settings
from posir_cli.noise.diagnostics import diagnose
from posir_cli.noise.sigma import sigma_of

_MOST_WITH_A_CUT = 3999  # Cutting a simulated signal costs several times its scan.


@lru_cache(maxsize=32)
def _law(draw: Studentised, alpha: float, seed: int) -> tuple[Law, str]:
    wanted = affordable(draw.shape, draw.lengths)
    count = replicates(alpha, wanted if draw.rule is None else min(wanted, _MOST_WITH_A_CUT))
    maxima = simulate_maxima(draw, draw.shape, draw.lengths, count, seed)
    return SampleLaw(maxima), f"simulation of {count:,} Gaussian signals, σ̂ included"


def _draw(case: Case) -> Studentised:
    """A pooled σ̂ repeats posir's cut on each simulated signal, and keeps the user's."""
    signal, choice = case.signal, case.settings.sigma
    estimate = choice if isinstance(choice, str) else None
    draw = Studentised(
        signal.z.shape, case.eligible.lengths, tuple(signal.edges.tolist()), estimate
    )
    if estimate != "pooled" or case.spans is None:
        return draw
    if case.rule is not None:
        return replace(draw, rule=replace(case.rule, engine="pruned"))
    return replace(draw, spans=tuple(map(tuple, signal.points(case.spans).tolist())))


def _establish(case: Case) -> Guarantee:
    signal, settings = case.signal, case.settings
    sigma = sigma_of(signal, settings.sigma, case.spans)
    case.check_eligible()
    law, source = _fixed_law(_draw(case), case.eligible, settings)
    ruler = EvenRuler(signal, case.eligible.lengths, sigma)
    warnings = tuple(diagnose(signal.z, signal.edges))
    return Guarantee(case.eligible, settings.alpha, ruler, law, sigma, source, warnings)


def _fixed_law(draw: Studentised, eligible: Eligible, settings: Settings) -> tuple[Law, str]:
    return _law(replace(draw, lengths=eligible.lengths), settings.alpha, int(settings.seed))


METHOD = Method(
    "if the noise is independent, Gaussian and of one variance",
    with_own_law,
    _establish,
    _fixed_law,
)
