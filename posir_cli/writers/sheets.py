"""The rows of an experiment, in any tabular format."""

import math
from pathlib import Path
from typing import Any

from posir_cli.core.sheet import Sheet
from posir_cli.writers.destination import emit
from posir_cli.writers.tables import delimited, results_json

_SETTINGS = (
    *("dim", "noise", "sigma", "method", "jumps", "trajectories", "alpha", "multiscale"),
    *("jump_size", "replicates", "spread", "missing"),
)
_MEASURED = ("mean", "lower", "upper", "split_mean", "split_lower", "split_upper")
_ERROR = "error_level"  # The first result of coverage. The columns before it say what was run.
_SIZES = ("n", "delta")  # Settings that leave the table only if it is too wide with them.

_Cells = dict[str, list[str]]  # The texts of a table, by column.


def _short(value: Any) -> str:
    return "–" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)


def _width(cells: _Cells) -> int:
    from posir_cli.writers.terminal import table_width

    return table_width(list(cells), zip(*cells.values(), strict=True))


def _settings_lines(settings: dict[str, str], width: int) -> list[str]:
    """Return "a = 1, b = 2" in lines of `width` at most, which break between settings only."""
    lines: list[str] = []
    for name, value in settings.items():
        setting = f"{name} = {value}"
        if lines and len(f"{lines[-1]}, {setting},") <= width:
            lines[-1] += f", {setting}"
        else:
            lines.append(setting)
    return [f"{line}," for line in lines[:-1]] + lines[-1:]


def _parts(cells: _Cells, width: int) -> list[_Cells]:
    """Share the results of coverage among the fewest tables that fit `width`, evenly.

    Each table repeats the columns that say what was run. If none fits, the table stays whole.
    """
    names = list(cells)
    keys, results = names[: names.index(_ERROR)], names[names.index(_ERROR) :]
    for count in range(1, len(results)):
        size = math.ceil(len(results) / count)
        parts = [
            {name: cells[name] for name in keys + results[start : start + size]}
            for start in range(0, len(results), size)
        ]
        if all(_width(part) <= width for part in parts):
            return parts
    return [cells]


def _report(sheet: Sheet, path: Path | None, caption: str) -> None:
    """Settings that all rows share go above the table, which keeps it narrow."""
    from posir_cli.writers.terminal import TerminalPage, formatter, printable

    columns = dict(zip(sheet.columns, zip(*sheet.rows, strict=True), strict=True))
    limits = zip(columns.get("split_lower", ()), columns.get("split_upper", ()), strict=True)
    halves = [(upper - lower) / 2 for lower, upper in limits if lower is not None]
    number = formatter([x for x in columns.get("mean", ()) if x], min(halves)) if halves else _short
    cells = {
        name: [printable((number if name in _MEASURED else _short)(value)) for value in values]
        for name, values in columns.items()
    }
    page = TerminalPage(path)
    constant = [name for name, values in columns.items() if len(set(values)) == 1]
    shared = {name: cells.pop(name)[0] for name in _SETTINGS if name in constant}
    is_crowded = _ERROR in cells and _width(cells) > page.width
    if is_crowded:
        shared |= {name: cells.pop(name)[0] for name in _SIZES if name in constant}
    page.say(caption, "bold")
    for line in _settings_lines(shared, page.console.width):
        page.say(line)
    for part in _parts(cells, page.width) if is_crowded else [cells]:
        page.say()
        page.columns(list(part), list(zip(*part.values(), strict=True)))
    page.send()


def write_sheet(sheet: Sheet, form: str, path: Path | None, caption: str = "") -> None:
    if form == "table":
        _report(sheet, path, caption)
    elif form == "json":
        emit(results_json(sheet.records()), path)
    else:
        emit(delimited(sheet.columns, sheet.rows, form), path)
