"""The paper's method: one σ̂, and K from a table of the Gaussian scan."""

from posir_cli.distribution.laws import Law
from posir_cli.distribution.lookup import is_tabled
from posir_cli.methods.calibration import Studentised, known_sigma_law
from posir_cli.methods.guarantee import Guarantee
from posir_cli.methods.method import Case, Method
from posir_cli.methods.rulers import EvenRuler, OwnSpreadRuler
from posir_cli.methods.settings import Eligible, Settings
from posir_cli.model.findings import Notice
from posir_cli.noise.diagnostics import diagnose
from posir_cli.noise.sigma import FROM_SEGMENTS, sigma_of

_FEW_POINTS = 30  # Below this, the error of σ̂ outweighs the table's caution.


def _establish(case: Case) -> Guarantee:
    signal, settings, eligible = case.signal, case.settings, case.eligible
    sigma = sigma_of(signal, settings.sigma, case.spans)
    law, source = known_sigma_law(
        signal.z.shape, eligible, settings.alpha, int(settings.seed), settings.table
    )
    ruler = EvenRuler(signal, eligible.lengths, sigma)
    own = OwnSpreadRuler(signal, eligible.lengths, sigma) if settings.sigma == "segment" else None
    return Guarantee(
        eligible, settings.alpha, ruler, law, sigma, source, _warnings(case, source), own
    )


def _warnings(case: Case, source: str) -> tuple[Notice, ...]:
    signal, settings, eligible = case.signal, case.settings, case.eligible
    notices = diagnose(signal.z, signal.edges)
    if settings.table is None and not is_tabled(eligible.deltas):
        notices.append(Notice("simulated_k", f"No table applies, so K comes from a {source}."))
    if signal.z.size < _FEW_POINTS and isinstance(settings.sigma, str):
        message = f"σ̂ is uncertain on {signal.z.size} points. --method exact allows for that."
        notices.append(Notice("few_points", message))
    elif settings.sigma in FROM_SEGMENTS:
        message = (
            f"--sigma {settings.sigma} is too small if the segments were fitted to these data, "
            "and the intervals then miss more often. --sigma diff is safe."
        )
        notices.append(Notice("sigma_from_segments", message))
    return tuple(notices)


def _fixed_law(draw: Studentised, eligible: Eligible, settings: Settings) -> tuple[Law, str]:
    return known_sigma_law(draw.shape, eligible, settings.alpha, settings.seed, settings.table)


METHOD = Method(
    "if the noise is independent, light-tailed and of one variance",
    lambda settings: settings,
    _establish,
    _fixed_law,
)
