"""Effective against nominal error, as in the paper's Figure 1, and its Figure 6 of splitting."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

from posir_cli.core.sheet import Sheet
from posir_cli.writers.plots.canvas import canvas

Records = list[dict[str, Any]]
_MOST_PANELS = 24


def _grouped(records: Records, *keys: str) -> dict[tuple[Any, ...], Records]:
    groups = defaultdict(list)
    for record in records:
        groups[tuple(record[key] for key in keys)].append(record)
    return groups


def plot_coverage(sheet: Sheet, path: Path) -> None:
    """A curve per n, along α with a panel per δ, or along δ where that has more values."""
    records = sheet.records()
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


def plot_ratios(sheet: Sheet, path: Path) -> None:
    with canvas(path, 6, 4.2) as figure:
        axes = figure.subplots()
        for (count,), curve in _grouped(sorted(sheet.records(), key=lambda r: r["c"]), "L").items():
            points = [r["c"] for r in curve], [r["ratio"] for r in curve]
            axes.plot(*points, marker="o", ms=2.5, label=f"L = {count}")
        axes.axhline(1, color="black", ls="--", lw=0.8)
        axes.set(xlabel="c, where δ = c / L", ylabel="width of data splitting / width of POSIR")
        axes.set_title("Above 1, POSIR's intervals are the narrower")
        axes.legend()
