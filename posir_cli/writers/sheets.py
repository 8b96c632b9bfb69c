"""The rows of an experiment, in any tabular format."""

from pathlib import Path
from typing import Any

from posir_cli.model.sheet import Sheet
from posir_cli.writers.destination import emit
from posir_cli.writers.tables import delimited, results_json

_SETTINGS = (
    *("dim", "noise", "sigma", "method", "jumps", "trajectories", "alpha", "multiscale"),
    *("jump_size", "replicates", "spread", "missing"),
)
_MEASURED = ("mean", "lower", "upper", "split_mean", "split_lower", "split_upper")


def _short(value: Any) -> str:
    return "–" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)


def _report(sheet: Sheet, path: Path | None, caption: str) -> None:
    """Settings that all rows share go above the table, which keeps it narrow."""
    from posir_cli.writers.terminal import TerminalPage, formatter, printable

    columns = dict(zip(sheet.columns, zip(*sheet.rows, strict=True), strict=True))
    shared = [name for name in _SETTINGS if len(set(columns.get(name, ()))) == 1]
    page = TerminalPage(path)
    page.say(caption, "bold")
    if shared:
        page.say(", ".join(f"{name} = {_short(columns.pop(name)[0])}" for name in shared))
    limits = zip(columns.get("split_lower", ()), columns.get("split_upper", ()), strict=True)
    halves = [(upper - lower) / 2 for lower, upper in limits if lower is not None]
    number = formatter([x for x in columns.get("mean", ()) if x], min(halves)) if halves else _short
    cells = [
        [printable((number if name in _MEASURED else _short)(value)) for value in values]
        for name, values in columns.items()
    ]
    page.say()
    page.columns(list(columns), list(zip(*cells, strict=True)))
    page.send()


def write_sheet(sheet: Sheet, form: str, path: Path | None, caption: str = "") -> None:
    if form == "table":
        _report(sheet, path, caption)
    elif form == "json":
        emit(results_json(sheet.records()), path)
    else:
        emit(delimited(sheet.columns, sheet.rows, form), path)
