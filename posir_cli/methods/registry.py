"""The methods by name. Each is loaded when it is first needed."""

from importlib import import_module
from typing import Any

from posir_cli.checks import check_choice
from posir_cli.core.results import Result
from posir_cli.core.settings import Settings
from posir_cli.errors import UsageError
from posir_cli.methods.method import Method
from posir_cli.regions.registry import LINE, SHAPES

# Each value of --method, and the module that defines its `METHOD`.
METHODS = {
    "table": "one_sigma.table",
    "exact": "one_sigma.exact",
    "robust": "robust.method",
    "local": "local.method",
}
BY_SAMPLES = "replicates"  # The data choose this one, and no flag does.


def method_named(name: str) -> Method:
    """Return one of `METHODS`, or that of replicates."""
    module = "replicates.method" if name == BY_SAMPLES else METHODS[name]
    return import_module(f"{__package__}.{module}").METHOD


def condition_of(result: Result) -> str:
    """Return what the guarantee of `result` assumes, as the end of a sentence."""
    family = LINE if result.shape is None else SHAPES["any" if result.any_shape else "box"]
    return method_named(result.method).recipes[family].condition


def settings_of(**options: Any) -> Settings:
    """Return the checked `options`, with what their method implies."""
    settings = Settings(**options)
    return method_named(check_choice("--method", settings.method, list(METHODS))).settle(settings)


def tabled_settings(dim: int, **options: Any) -> Settings:
    """Return the same for a question about the null distribution on `dim` axes, with no data."""
    settings = settings_of(**options)
    if not method_named(settings.method).tabled:
        raise UsageError(
            f"The null distribution of --method {settings.method} depends on the data, "
            "so posir test gives it. Here, take --method table or --method local."
        )
    if settings.multiscale and dim != 1:
        raise UsageError("The multiscale statistic is for lines. Leave out --dim.")
    return settings
