"""The method of replicates, for each family of regions that it serves."""

from posir_cli.core.results import Traits
from posir_cli.methods.method import Method, Recipe
from posir_cli.methods.replicates.line import SamplesOnLine, line_null
from posir_cli.methods.replicates.maps import SamplesInSets, set_null

_CONDITION = (
    "if the samples, or their subjects, are independent draws from their population. The "
    "true mean is that population's. This rests on simulation, not on a theorem"
)
METHOD = Method(
    {
        "intervals": Recipe(SamplesOnLine, line_null, _CONDITION),
        "sets": Recipe(SamplesInSets, set_null, _CONDITION),
    },
    traits=Traits(of_population=True),
)
