"""Former home of two names, until the page imports them from `notes`."""

from posir_cli.writers.report.notes import noise_condition as line_condition
from posir_cli.writers.report.notes import regions_claim

__all__ = ["line_condition", "regions_claim"]
