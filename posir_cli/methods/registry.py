"""The methods by name."""

from typing import Any

from posir_cli.checks import check_choice
from posir_cli.errors import UsageError
from posir_cli.methods import exact, local, robust, table
from posir_cli.settings import Settings

METHODS = {
    "table": table.METHOD,
    "exact": exact.METHOD,
    "robust": robust.METHOD,
    "local": local.METHOD,
}


def settings_of(**options: Any) -> Settings:
    """Return the checked `options`, with what their method implies."""
    settings = Settings(**options)
    return METHODS[check_choice("--method", settings.method, list(METHODS))].settle(settings)


def tabled_settings(dim: int, **options: Any) -> Settings:
    """Return the same for a question about the null distribution on `dim` axes, with no data."""
    settings = settings_of(**options)
    if not METHODS[settings.method].tabled:
        raise UsageError(
            f"The null distribution of --method {settings.method} depends on the data, "
            "so posir test gives it. Here, take --method table or --method local."
        )
    if settings.multiscale and dim != 1:
        raise UsageError("The multiscale statistic is for lines. Leave out --dim.")
    return settings
