"""The local method for each family of regions."""

from dataclasses import replace

from posir_cli.core.results import Traits
from posir_cli.core.settings import Settings
from posir_cli.errors import UsageError
from posir_cli.methods.local.line.model import LEAST_LENGTH, OWN_SIGMA, line_null, noise_on_line
from posir_cli.methods.method import Method, Recipe

_ON_LINE = (
    "if the noise has no rare, one-sided spikes. It may be uneven, an outlier widens the "
    "intervals that hold it, and slow waves that recur count as noise. "
    "This rests on simulation, not on a theorem"
)


def _settle(settings: Settings, papers_k: bool) -> Settings:
    if isinstance(settings.sigma, str) and settings.sigma != "diff":  # A grid may have a known σ.
        raise UsageError(OWN_SIGMA)
    by_length = settings.table.multiscale if settings.table else settings.multiscale
    if papers_k and not by_length:
        return replace(settings, least_length=LEAST_LENGTH)
    return replace(settings, multiscale=True, default_length=LEAST_LENGTH)


METHOD = Method(
    {"intervals": Recipe(noise_on_line, line_null, _ON_LINE)},
    _settle,
    tabled=True,
    on_grids=f"{__package__}.grid.model",
    traits=Traits(is_local=True),
)
