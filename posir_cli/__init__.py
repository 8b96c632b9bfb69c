"""Confidence intervals for segment means that hold however the segments were chosen.

The method is that of Bontemps, Bachoc and Neuvial, "Inference post region selection" (2025).
The names below are the public API. They load on first use, so that `posir --help` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from posir_cli.api import ci, pvalue, quantile, scan, segment, test
    from posir_cli.distribution.table import QuantileTable
    from posir_cli.errors import DataError, PosirError, UsageError
    from posir_cli.inference.results import Breakpoint, GlobalTest, Notice, Result, Segment
    from posir_cli.inference.splitting import split, width_ratios
    from posir_cli.readers.quantiles import read_table
    from posir_cli.simulation.coverage import coverage
    from posir_cli.simulation.example import example
    from posir_cli.simulation.quantiles import simulate

__version__ = "0.1.0"
__all__ = [
    "Breakpoint", "DataError", "GlobalTest", "Notice", "PosirError", "QuantileTable", "Result",
    "Segment", "UsageError", "ci", "coverage", "example", "pvalue", "quantile", "read_table",
    "scan", "segment", "simulate", "split", "test", "width_ratios",
]  # fmt: skip

_HOMES = (
    "errors", "api", "inference.results", "inference.splitting", "readers.quantiles",
    "simulation.quantiles", "simulation.coverage", "simulation.example",
)  # fmt: skip


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        module = import_module(f"{__name__}.{home}")
        if hasattr(module, name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
