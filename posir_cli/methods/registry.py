"""The methods by name. Each is loaded when it is first needed.

The command's help reads this file, so it loads no NumPy until a method is asked for.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from posir_cli.checks import check_choice
from posir_cli.errors import UsageError

if TYPE_CHECKING:
    from posir_cli.core.results import Result
    from posir_cli.core.settings import Settings
    from posir_cli.methods.method import Method


class Entry(NamedTuple):
    """The `module` that defines a method's `METHOD`, and what the help says after its name."""

    module: str
    help: str


# Each value of --method.
METHODS = {
    "table": Entry(
        "one_sigma.table", "is the published POSIR method, for independent noise of one variance."
    ),
    "exact": Entry(
        "one_sigma.exact", "simulates that at the data's size, which suits short Gaussian signals."
    ),
    "robust": Entry("robust.method", "is a bootstrap."),
    "local": Entry(
        "local.method",
        "allows for uneven, dependent or heavy-tailed noise, and for short segments.",
    ),
}
FOR_REAL_DATA = "local"  # The one that the help recommends.
BY_SAMPLES = "replicates"  # The data choose this one, and no flag does.


def method_named(name: str) -> "Method":
    """Return one of `METHODS`, or that of replicates."""
    module = "replicates.method" if name == BY_SAMPLES else METHODS[name].module
    return import_module(f"{__package__}.{module}").METHOD


def condition_of(result: "Result") -> str:
    """Return what the guarantee of `result` assumes, as the end of a sentence."""
    from posir_cli.regions.registry import LINE, SHAPES

    family = LINE if result.shape is None else SHAPES["any" if result.any_shape else "box"]
    recipe = method_named(result.method).recipe(family)
    assert recipe is not None
    return recipe.condition


def settings_of(**options: Any) -> "Settings":
    """Return the checked `options`, with what their method implies."""
    from posir_cli.core.settings import Settings

    settings = Settings(**options)
    return method_named(check_choice("--method", settings.method, list(METHODS))).settle(settings)


def tabled_settings(dim: int, **options: Any) -> "Settings":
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
