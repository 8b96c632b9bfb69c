"""The methods by name. Each is loaded when it is first needed.

The command's help reads this file, so it loads no NumPy until a method is asked for.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from posir_cli.checks import check_choice
from posir_cli.errors import UsageError

if TYPE_CHECKING:
    from posir_cli.core.settings import Settings
    from posir_cli.methods.method import Method


class Entry(NamedTuple):
    """The `module` that defines a method's `METHOD`, and what the help says after its name."""

    module: str
    help: str


# Each value of --method.
METHODS = {
    "local": Entry("local.method", "measures each region's own noise, and suits real data."),
    "table": Entry("one_sigma.table", "is the paper's method: one σ, for independent, even noise."),
    "exact": Entry(
        "one_sigma.exact", "simulates that at the data's size, which suits short Gaussian signals."
    ),
}
BY_SAMPLES = "replicates"  # The data choose this one, and no flag does.


def method_named(name: str) -> "Method":
    """Return one of `METHODS`, or that of replicates."""
    module = "replicates.method" if name == BY_SAMPLES else METHODS[name].module
    return import_module(f"{__package__}.{module}").METHOD


def settings_of(*, of_samples: bool = False, for_test: bool = False, **options: Any) -> "Settings":
    """Return the checked `options`, with their method and what it implies.

    This is the one place where no method means the default. `of_samples` says that the values
    are replicates, and `for_test` that the question is the paper's global test.
    """
    from posir_cli.core.settings import Settings

    given = {name: value for name, value in options.items() if value is not None}
    papers_k = "delta" in given or (for_test and not given.keys() & {"method", "min_length"})
    name = given.pop("method", None) or _default_method(given, of_samples)
    method = method_named(check_choice("--method", name, list(METHODS)))
    if "fwhm" in given and not method.traits.is_local:
        raise UsageError(
            "--fwhm describes the smooth noise of one map. Leave it out, or else --method."
        )
    return method.settle(Settings(method=name, **given), papers_k)


def _default_method(given: dict[str, Any], of_samples: bool) -> str:
    """Return local, unless the options state one σ. Replicates under local would be averaged."""
    states_one_sigma = "sigma" in given or "table" in given or given.get("multiscale")
    return "table" if of_samples or (states_one_sigma and "fwhm" not in given) else "local"


def tabled_settings(dim: int, **options: Any) -> "Settings":
    """Return the same for a question about the null distribution on `dim` axes, with no data."""
    method = method_named(check_choice("--method", options["method"], list(METHODS)))
    multiscale = options["multiscale"] or method.traits.is_local
    settings = settings_of(**options | {"multiscale": multiscale})
    if not method.tabled:
        raise UsageError(
            f"The null distribution of --method {settings.method} depends on the data, "
            "so posir test gives it. Here, leave out --method."
        )
    if settings.multiscale and dim != 1:
        raise UsageError("The multiscale statistic is for lines. Leave out --dim.")
    return settings
