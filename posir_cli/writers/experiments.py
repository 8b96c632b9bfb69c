"""The rows of an experiment: in any tabular format, and as a plot."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

from posir_cli.core.findings import Tabulation
from posir_cli.writers.destination import delimited, emit, results_json
from posir_cli.writers.pages import TerminalPage, table_width
from posir_cli.writers.phrases import formatter, printable

_SETTINGS = (
    *("dim", "noise", "sigma", "method", "jumps", "trajectories", "alpha", "multiscale"),
    *("jump_size", "replicates", "spread", "missing"),
)
_MEASURED = ("mean", "lower", "upper", "split_mean", "split_lower", "split_upper")
_ERROR = "error_level"  # The first result of coverage. The columns before it say what was run.
_SIZES = ("n", "delta")  # Settings that leave the table only if it is too wide with them.

_Cells = dict[str, list[str]]  # The texts of a table, by column.

Records = list[dict[str, Any]]
_MOST_PANELS = 24


def _short(value: Any) -> str:
    return "–" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)


def _width(cells: _Cells) -> int:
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


def _report(table: Tabulation, path: Path | None, caption: str) -> None:
    """Settings that all rows share go above the table, which keeps it narrow."""
    columns = dict(zip(table.columns, zip(*table.rows, strict=True), strict=True))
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


def write_tabulation(table: Tabulation, form: str, path: Path | None, caption: str = "") -> None:
    if form == "table":
        _report(table, path, caption)
    elif form == "json":
        emit(results_json(table.records()), path)
    else:
        emit(delimited(table.columns, table.rows, form), path)


def _grouped(records: Records, *keys: str) -> dict[tuple[Any, ...], Records]:
    groups = defaultdict(list)
    for record in records:
        groups[tuple(record[key] for key in keys)].append(record)
    return groups


def plot_coverage(table: Tabulation, path: Path) -> None:
    """The paper's Figure 1: a curve per n along α, or along δ where that has more values."""
    from posir_cli.writers.plots import canvas

    records = table.records()
    by_alpha = len(_grouped(records, "alpha")) >= len(_grouped(records, "delta"))
    x, other = ("alpha", "delta") if by_alpha else ("delta", "alpha")
    panels = list(_grouped(records, "noise", other).items())[:_MOST_PANELS]
    across = min(3, len(panels))
    down = math.ceil(len(panels) / across)
    with canvas(path, 1.5 + 3.6 * across, 0.8 + 3.3 * down) as figure:
        for index, ((noise, value), rows) in enumerate(panels):
            axes = figure.add_subplot(down, across, index + 1)
            for (n,), curve in _grouped(sorted(rows, key=lambda row: row[x]), "n").items():
                xs, levels, errors = ([r[key] for r in curve] for key in (x, "error_level", "se"))
                margins = [2 * error for error in errors]
                axes.errorbar(xs, levels, margins, marker="o", ms=3, lw=1, label=f"n = {n:,}")
            axes.axline(
                (0, 0 if by_alpha else value),
                slope=by_alpha,
                color="black",
                ls="--",
                lw=0.8,
                label="nominal level",
            )
            axes.set_title(f"{noise}, {'δ' if by_alpha else 'α'} = {value:.4g}")
            axes.set_xlabel("nominal error level α" if by_alpha else "δ")
            axes.set(ylabel="effective error level (± 2 s.e.)", xlim=(0, None), ylim=(0, None))
            axes.legend()


def plot_ratios(table: Tabulation, path: Path) -> None:
    """The paper's Figure 6: the widths of data splitting over ours."""
    from posir_cli.writers.plots import canvas

    with canvas(path, 6, 4.2) as figure:
        axes = figure.subplots()
        for (count,), curve in _grouped(sorted(table.records(), key=lambda r: r["c"]), "L").items():
            points = [r["c"] for r in curve], [r["ratio"] for r in curve]
            axes.plot(*points, marker="o", ms=2.5, label=f"L = {count}")
        axes.axhline(1, color="black", ls="--", lw=0.8)
        axes.set(xlabel="c, where δ = c / L", ylabel="width of data splitting / width of POSIR")
        axes.set_title("Above 1, POSIR's intervals are the narrower")
        axes.legend()
