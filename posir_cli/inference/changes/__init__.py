"""Where the mean of a line changes, and by how much."""

from posir_cli.inference.changes.chosen import Choice
from posir_cli.inference.changes.contrasts import by_contrasts
from posir_cli.inference.changes.found import Found
from posir_cli.inference.changes.stretches import by_stretches

__all__ = ["Choice", "Found", "by_contrasts", "by_stretches"]
