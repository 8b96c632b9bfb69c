"""The methods by name."""

from typing import Any

from posir_cli.arrays import Ints, Shape
from posir_cli.checks import check_choice
from posir_cli.errors import UsageError
from posir_cli.guarantee.guarantee import Guarantee
from posir_cli.guarantee.method import Case
from posir_cli.methods import exact, local, robust, table
from posir_cli.model.signal import Signal
from posir_cli.scanning.boxes import check_searchable
from posir_cli.scanning.grid import check_scannable
from posir_cli.segmentation import SegmentationRule
from posir_cli.settings import Eligible, Settings

METHODS = {
    "table": table.METHOD,
    "exact": exact.METHOD,
    "robust": robust.METHOD,
    "local": local.METHOD,
}


def settings_of(**options: Any) -> Settings:
    """Checked options, with what their method implies."""
    settings = Settings(**options)
    return METHODS[check_choice("--method", settings.method, list(METHODS))].settle(settings)


def tabled_settings(dim: int, **options: Any) -> Settings:
    """The same, for a question about the law alone, with no data."""
    settings = settings_of(**options)
    if not METHODS[settings.method].tabled:
        raise UsageError(
            f"The law of --method {settings.method} depends on the data, so posir test gives it. "
            "Here, take --method table or --method local."
        )
    if settings.multiscale and dim != 1:
        raise UsageError("The multiscale law is for lines. Leave out --dim.")
    return settings


def check_grid(shape: Shape, eligible: Eligible, settings: Settings, is_masked: bool) -> None:
    """Refuse a grid that would take too long. The local method searches, and does not scan."""
    if len(shape) > 1 and (is_masked or settings.multiscale):
        check_searchable(shape)
    if len(shape) > 1 and not settings.multiscale:
        check_scannable(shape, eligible.lengths, is_masked)


def establish(
    signal: Signal,
    settings: Settings,
    spans: Ints | None = None,
    rule: SegmentationRule | None = None,
) -> Guarantee:
    eligible = settings.eligible(signal.z.shape)
    check_grid(signal.z.shape, eligible, settings, signal.inside is not None)
    return METHODS[settings.method].establish(Case(signal, settings, eligible, spans, rule))
