"""What a method provides."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

from posir_cli.checks import check_exclusive
from posir_cli.core.noise.model import NoiseModel, Null
from posir_cli.core.settings import Settings


class Recipe(NamedTuple):
    """A method on one family of regions.

    `noise` makes the noise model of a signal, and `null` gives its null distribution. `condition`
    says what they assume, and ends the report's guarantee.
    """

    noise: Callable[[Any, Settings], NoiseModel]
    null: Null
    condition: str


@dataclass(frozen=True)
class Method:
    """A way to get from a signal to a guarantee.

    Attributes
    ----------
    recipes : by the name of each family of regions that it serves.
    settle : refuses the options that do not apply, and sets those that the method implies.
    tabled : whether its null distribution is known with no data, as `quantile` needs.
    one_sigma : whether the values enter its intervals through one σ̂ alone.
    resamples : whether its null distribution is drawn anew from each signal's residuals.
    on_grids : a module with further `RECIPES`, which a line need not wait for.
    """

    recipes: dict[str, Recipe]
    settle: Callable[[Settings], Settings] = lambda settings: settings
    tabled: bool = False
    one_sigma: bool = False
    resamples: bool = False
    on_grids: str | None = None

    def recipe(self, family: str) -> Recipe | None:
        """Return the recipe for the `family` of regions so named, if the method serves it."""
        if family in self.recipes or self.on_grids is None:
            return self.recipes.get(family)
        return import_module(self.on_grids).RECIPES.get(family)


def with_own_null(settings: Settings) -> Settings:
    """Refuse what a method cannot take if it simulates its own null distribution for one σ̂."""
    name = f"--method {settings.method}"
    check_exclusive({name: True, "--table": settings.table})
    check_exclusive({name: True, "--sigma segment": settings.sigma == "segment"})
    return settings
