"""Pieces of a report: numbers at a useful precision, aligned columns, and interval bars."""

import io
import math
import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from posir_cli import progress
from posir_cli.writers.destination import emit
from posir_cli.writers.page import Page

_HEADER_EVERY = 50
_GAP = 2
LARGE_P = "large"
_ASCII = str.maketrans(
    dict(
        zip("├┤─●·×–…≤≥≈", ["[", "]", "-", "*", ".", "x", "-", "...", "<=", ">=", "~"], strict=True)
    )
    | {"σ": "sigma", "δ": "delta", "α": "alpha", "μ": "mu", "ρ": "rho", "₀": "0", "\u0302": ""}
    | {"³": "^3", "±": "+/-", "√": "sqrt "}
)


def printable(text: object) -> str:
    """Users' text, with nothing that a terminal would act on."""
    if (text := str(text)).isprintable():
        return text
    return "".join(c if c.isprintable() else " " for c in text)


def for_stream(text: str, stream: Any) -> str:
    return text if "utf" in (stream.encoding or "").lower() else text.translate(_ASCII)


class TerminalPage(Page):
    """A report under construction, for the terminal or a file. If it `is_plain`, as for a file."""

    is_document = False

    def __init__(self, path: Path | None, is_plain: bool = False) -> None:
        self.path, self.buffer = path, io.StringIO()
        real = Console(file=sys.stdout)
        is_plain = is_plain or path is not None
        coloured = not is_plain and real.is_terminal and not real.no_color
        self.width = 100 if is_plain else real.width
        self.console = Console(
            file=self.buffer,
            width=min(self.width, 100),
            force_terminal=coloured,
            force_jupyter=False,
            color_system="standard" if coloured and real.color_system else None,
        )

    def say(self, text: str = "", style: str = "") -> None:
        self.console.print(Text(printable(text), style))

    def headline(self, text: str) -> None:
        self.console.print(Text(printable(text), "bold"), soft_wrap=True)

    def columns(
        self, names: Sequence[str], rows: Sequence[Sequence[str | Text]], left: Collection[str] = ()
    ) -> None:
        """Add a table, which is never cut. The header returns on a long table."""
        widths = column_widths(names, rows)
        to_left = [name in left for name in names]
        header = self._line([Text(name, "bold") for name in names], widths, to_left)
        with progress.task("Writing", len(rows), "--format tsv is faster.") as advance:
            for start in range(0, len(rows), _HEADER_EVERY):
                lines = [
                    self._line(row, widths, to_left) for row in rows[start : start + _HEADER_EVERY]
                ]
                self.buffer.writelines(["\n" * bool(start), header, *lines])
                advance(len(lines))

    def _line(
        self, cells: Sequence[str | Text], widths: Sequence[int], to_left: Sequence[bool]
    ) -> str:
        """Put together here, as rich's own printing takes 0.1 ms a line."""
        parts = []
        for cell, width, is_left in zip(cells, widths, to_left, strict=True):
            text = str(cell)
            padding = " " * (width - _cells(text))
            if isinstance(cell, Text) and self.console.color_system:
                text = self.console.get_style(cell.style).render(text)
            parts.append(text + padding if is_left else padding + text)
        return (" " * _GAP).join(parts) + "\n"

    def text(self) -> str:
        return "".join(line.rstrip() + "\n" for line in self.buffer.getvalue().splitlines())

    def send(self) -> None:
        text = self.text()
        if self.path is None:
            emit(for_stream(text, sys.stdout).encode(sys.stdout.encoding, "replace"), None)
        else:
            emit(text, self.path)


def _cells(text: str) -> int:
    return len(text) if text.isascii() else cell_len(text)


def column_widths(names: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> list[int]:
    return [max(map(_cells, map(str, column))) for column in zip(names, *rows, strict=True)]


def table_width(names: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> int:
    return sum(column_widths(names, rows)) + _GAP * (len(names) - 1)


def formatter(values: Sequence[float], step: float) -> Callable[[float | None], str]:
    """Writes `values` alike, down to the second digit of `step`. With none, they are exact."""
    if not step:
        places = 10 - math.floor(math.log10(max(map(abs, values), default=0) or 1))
        return lambda value: "–" if value is None else f"{round(value, places) + 0:.12g}"
    last = math.floor(math.log10(min(max(step, 1e-300), 1e300))) - 1
    largest = min(max([1e-300, *map(abs, values)]), 1e308)
    digits = min(16, max(2, math.floor(math.log10(largest)) - last))
    plain = -7 <= last <= 5 and largest < 1e15
    form = f".{max(0, -last)}f" if plain else f".{digits}e"
    return lambda value: "–" if value is None else format(value, form)


def p_text(p: float | None, is_bound: bool = False) -> str:
    if p is None:
        return "–"
    if is_bound and p == 1:  # The simulation resolved only the tail.
        return LARGE_P
    return "≤" * is_bound + (f"{p:.0e}" if p < 1e-4 else f"{p:.3g}" if p < 0.1 else f"{p:.2f}")


def bar(interval: Sequence[float | None], low: float, high: float, width: int) -> Text:
    """A mean and its limits on the axis from `low` to `high`."""
    mean, lower, upper = interval
    marks = [" "] * width

    def place(value: float) -> int:
        share = (value - low) / (high - low) if 0 < high - low < math.inf else 0.5
        return round(min(max(share, 0), 1) * (width - 1))

    at = 0 if mean is None else place(mean)
    if mean is not None and lower is not None and upper is not None:
        first, last = place(lower), place(upper)
        # An interval too narrow for both of its ends to show is a dot alone, not half a bar.
        if last - first > 1:
            marks[first : last + 1] = "├" + "─" * (last - first - 1) + "┤"
            if low <= mean <= high:
                at = min(max(at, first + 1), last - 1)
    if mean is not None:
        marks[at] = "<" if mean < low else ">" if mean > high else "·●"[lower is not None]
    return Text("".join(marks), "dim" if lower is None else "cyan")
