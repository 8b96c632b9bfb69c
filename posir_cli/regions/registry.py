"""The families of regions. Each is loaded when it is first needed, so that a line starts soon."""

from importlib import import_module

from posir_cli.core.family import Family

LINE = "intervals"
SHAPES = {"box": "boxes", "any": "sets"}  # The folder of each --shape of a grid.


def family_named(folder: str) -> type[Family]:
    """Return the `FAMILY` that is defined in `folder`/family.py."""
    return import_module(f"{__package__}.{folder}.family").FAMILY
