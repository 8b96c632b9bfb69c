"""The local method, for real noise: each region has the standard error of its own mean."""

from dataclasses import replace

from posir_cli.errors import UsageError
from posir_cli.guarantee.method import Method
from posir_cli.methods.local.grid import on_grid
from posir_cli.methods.local.line import LEAST_LENGTH, OWN_SIGMA, on_line
from posir_cli.settings import Settings


def _settle(settings: Settings) -> Settings:
    if isinstance(settings.sigma, str) and settings.sigma != "diff":  # A grid may have a known σ.
        raise UsageError(OWN_SIGMA)
    return replace(settings, multiscale=True, default_length=LEAST_LENGTH)


METHOD = Method(
    "if the noise has no rare, one-sided spikes. It may be uneven or heavy-tailed, and slow waves "
    "that recur count as noise. This rests on simulation, not on a theorem",
    _settle,
    on_line,
    on_grid,
    tabled=True,
    uses_profile=True,
    grid_condition="if the noise is of one size and one smoothness throughout, as fitted. This "
    "rests on simulation, not on a theorem",
)
