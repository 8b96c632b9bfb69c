"""The report's columns as text, in the formats that the specification of the columns names."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from rich.text import Text

from posir_cli.core.findings import Breakpoint, Change, Segment
from posir_cli.core.results import Outcome
from posir_cli.writers.columns import specification_of
from posir_cli.writers.columns.column import Run
from posir_cli.writers.page import Page
from posir_cli.writers.sizes import shares, size_format
from posir_cli.writers.terminal import formatter, p_text, printable

Number = Callable[[float | None], str]
Columns = dict[str, list[str | Text]]  # The cells under each heading.

MISSING = "–"


def number_format(result: Outcome) -> Number:
    """Return a function that writes a mean, to the second digit of the narrowest half-width."""
    if result.kind == "changes":
        return size_format(result)
    shown = [*result.segments, *filter(None, [result.global_test.region])]
    largest = max([1, *(segment.n for segment in shown)])
    half_width = result.k * result.sigma / math.sqrt(largest)
    if result.replicates or result.any_shape:  # Their widths need not fall with the size.
        widths = [s.upper - s.lower for s in shown if s.lower is not None and s.upper is not None]
        half_width = min(filter(None, widths), default=2 * half_width) / 2
    return formatter([s.mean for s in shown if s.mean is not None], half_width)


def box_text(sides: Sequence[int]) -> str:
    """Write a box, given its start and end on the first axis, then on the second, and so on."""
    return " × ".join(f"{start}–{end}" for start, end in zip(sides[::2], sides[1::2], strict=True))


def indices_text(indices: Sequence[int]) -> str:
    return ", ".join(map(str, indices))


def millimetres_text(place: Sequence[float]) -> str:
    return ", ".join(f"{round(mm, 6) + 0:.4g}" for mm in place)  # No -0, nor 1e-15.


@dataclass(frozen=True)
class Formats:
    """Each method is a format: it writes a value of `result`, or gives None if there is none."""

    result: Outcome

    @cached_property
    def _number(self) -> Number:
        return number_format(self.result)

    @cached_property
    def _shares(self) -> dict[Change, str | None]:
        return dict(zip(self.result.changes, shares(self.result), strict=True))

    def text(self, value: object) -> str:
        return MISSING if value is None else printable(value)

    def number(self, value: float | None) -> str:
        """In the data's units, to the precision of the narrowest interval."""
        return self._number(value)

    def whole(self, value: float | None) -> str:
        return MISSING if value is None else f"{value:.0f}" if value >= 100 else f"{value:.3g}"

    def signed(self, value: float) -> str:
        return "+" * (value > 0) + self._number(value)

    def share(self, change: Change) -> str | None:
        return self._shares[change]

    def p(self, value: float | None) -> str:
        return p_text(value)

    def starred(self, test: Segment | Breakpoint | None) -> str | Text:
        """The p-value of `test`, with a star if it is significant."""
        if test is None:
            return ""
        p = p_text(test.p_value, test.p_is_bound)
        if test.verdict == "significant":
            return Text(f"{p} *", "green")
        return Text(f"{p}  " if test.verdict else "", "yellow" if test.p_value else "dim")

    def range(self, ends: tuple[object, object]) -> str:
        first, last = ends
        joint = " to " if "-" in f"{first}{last}" else "–"  # Dates and negatives hold dashes.
        return printable(first if first == last else f"{first}{joint}{last}")

    def box(self, sides: Sequence[int] | None) -> str:
        return box_text(sides) if sides else MISSING

    def indices(self, indices: Sequence[int] | None) -> str:
        return indices_text(indices) if indices else MISSING

    def millimetres(self, place: Sequence[float] | None) -> str:
        return millimetres_text(place) if place else MISSING

    def centre(self, place: Sequence[float] | None) -> str:
        return ", ".join(f"{mm:.3g}" for mm in place or ())

    def counts(self, counts: Sequence[int] | None) -> str:
        """The samples of each condition. Pairs have one number."""
        design = self.result.replicates
        return self.indices(counts[:1] if counts and design and design.paired else counts)


def _shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def columns_of(page: Page, result: Outcome) -> Columns:
    """Return all that the table of `result` may show. A column with no cell at all is left out."""
    run, formats = Run([result]), Formats(result)
    columns: Columns = {}
    for shown, value in specification_of(run).report(run):
        write = getattr(formats, shown.format)
        cells: list[Any] = [write(value(result, row)) for _, row in run.rows]
        if all(cell is None for cell in cells):
            continue
        if shown.longest and not page.is_document:
            cells = [_shortened(cell, shown.longest) for cell in cells]
        heading = shown.heading(run) if callable(shown.heading) else shown.heading
        columns[heading] = [MISSING if cell is None else cell for cell in cells]
    return columns
