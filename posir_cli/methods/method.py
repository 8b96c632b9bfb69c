"""What a method provides."""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, NamedTuple

from posir_cli.core.family import NoiseModel, Null
from posir_cli.core.results import Traits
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
    settle : refuses the options that do not apply, and sets those that the method implies. It is
        told whether the paper's one K is asked for.
    traits : what a report must know of it.
    tabled : whether its null distribution is known with no data, as `quantile` needs.
    one_sigma : whether the values enter its intervals through one σ̂ alone.
    on_grids : a module with further `RECIPES`, which a line need not wait for.
    """

    recipes: dict[str, Recipe]
    settle: Callable[[Settings, bool], Settings] = lambda settings, papers_k: settings
    traits: Traits = field(default_factory=Traits)
    tabled: bool = False
    one_sigma: bool = False
    on_grids: str | None = None

    def recipe(self, family: str) -> Recipe | None:
        """Return the recipe for the `family` of regions so named, if the method serves it."""
        if family in self.recipes or self.on_grids is None:
            return self.recipes.get(family)
        return import_module(self.on_grids).RECIPES.get(family)
