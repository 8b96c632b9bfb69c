"""Confidence intervals for segment means that hold however the segments were chosen.

The method is that of Bontemps, Bachoc and Neuvial, "Inference post region selection" (2025).
The names below are the public API. They load on first use, so that `posir --help` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from posir_cli.version import __version__ as __version__

if TYPE_CHECKING:
    from posir_cli.api import (
        Fit,
        changes,
        ci,
        comparisons,
        fit,
        pvalue,
        quantile,
        scan,
        segment,
        test,
    )
    from posir_cli.core.findings import (
        Breakpoint,
        Change,
        Comparison,
        Cycle,
        GlobalTest,
        Notice,
        Replication,
        Segment,
    )
    from posir_cli.core.results import Verdict
    from posir_cli.errors import DataError, PosirError, UsageError
    from posir_cli.experiments.coverage import coverage
    from posir_cli.experiments.example import example
    from posir_cli.experiments.simulate import simulate
    from posir_cli.experiments.split import split, width_ratios
    from posir_cli.gating.suite import gate
    from posir_cli.nulls.table import QuantileTable
    from posir_cli.readers.quantiles import read_table
    from posir_cli.results import Gate, Result

__all__ = [
    "Breakpoint",
    "Change",
    "Comparison",
    "Cycle",
    "DataError",
    "Fit",
    "Gate",
    "GlobalTest",
    "Notice",
    "PosirError",
    "QuantileTable",
    "Replication",
    "Result",
    "Segment",
    "UsageError",
    "Verdict",
    "changes",
    "ci",
    "comparisons",
    "coverage",
    "example",
    "fit",
    "gate",
    "pvalue",
    "quantile",
    "read_table",
    "scan",
    "segment",
    "simulate",
    "split",
    "test",
    "width_ratios",
]  # fmt: skip
_HOMES = (
    "errors", "api", "results", "core.findings", "readers.quantiles", "experiments.split",
    "experiments.simulate", "experiments.coverage", "experiments.example", "core.results",
    "gating.suite",
)  # fmt: skip


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        module = import_module(f"{__name__}.{home}")
        if hasattr(module, name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
