"""Former homes of three names, until the commands and the page import them from their own."""

from posir_cli.core.results import regions_of
from posir_cli.writers.records import flat, nested

__all__ = ["flat", "nested", "regions_of"]
