"""Samples must be measured in one unit."""

import re

from posir_cli.errors import DataError
from posir_cli.readers.table import Table

_IN_BRACKETS = re.compile(r".+[(\[]\s*([^()\[\]]+?)\s*[)\]]")
_MICRO = str.maketrans("µμ", "uu")


def units_by_name(table: Table) -> dict[str, str]:
    """Return the unit in the cells of each column of `table` that was read, by its name."""
    return {table.layout.name(i) or f"column_{i + 1}": unit for i, unit in table.units.items()}


def unit_in_name(name: str) -> str:
    """Return the unit in the `name` of a column, as in "latency (ms)", or ""."""
    found = _IN_BRACKETS.fullmatch(name)
    return found[1] if found else ""


def check_one_unit(units: dict[str, str], what: str = "values") -> None:
    """Raise a `DataError` if the samples' `units`, by name, differ. "" is none, and fits any."""
    owners = {unit.translate(_MICRO): name for name, unit in reversed(units.items()) if unit}
    if len(owners) > 1:
        one, other = list(owners.values())[:2]
        raise DataError(
            f'The {what} of "{one}" are in "{units[one]}", and those of "{other}" in '
            f'"{units[other]}". Convert them all to one unit.'
        )
