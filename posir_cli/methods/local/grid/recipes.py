"""The local method for the families of regions on a grid."""

from posir_cli.methods.local.grid.boxes import LocalInBoxes, box_null
from posir_cli.methods.local.grid.sets import LocalInSets, set_null
from posir_cli.methods.method import Recipe

_CONDITION = (
    "if the noise is of one size and one smoothness throughout, as fitted. This rests on "
    "simulation, not on a theorem"
)
RECIPES = {
    "boxes": Recipe(LocalInBoxes, box_null, _CONDITION),
    "sets": Recipe(LocalInSets, set_null, _CONDITION),
}
