"""The table of regions: its columns, and a bar for each interval."""

import math
from collections.abc import Callable, Sequence

from rich.text import Text

from posir_cli.core.findings import Segment
from posir_cli.core.results import Result
from posir_cli.writers.advice import missing_intervals
from posir_cli.writers.axis import shown_limits
from posir_cli.writers.page import Page
from posir_cli.writers.terminal import bar, formatter, p_text, printable, table_width

Number = Callable[[float | None], str]
Columns = dict[str, list[str | Text]]

LEAST_BAR, _MOST_BAR = 9, 31  # Characters. A narrower bar shows nothing, and a wider one no more.
GAP = 2  # Between the last column and the bars.
_LONGEST_GROUP, _LONGEST_NAME, _LONGEST_CELL = 24, 16, 40  # Longer texts are shortened.


def number_format(result: Result) -> Number:
    """Return a function that writes a mean, to the second digit of the narrowest half-width."""
    shown = [*result.segments, *filter(None, [result.global_test.region])]
    largest = max([1, *(segment.n for segment in shown)])
    half_width = result.k * result.sigma / math.sqrt(largest)
    if result.replicates or result.any_shape:  # Their widths need not fall with the size.
        widths = [s.upper - s.lower for s in shown if s.lower is not None and s.upper is not None]
        half_width = min(filter(None, widths), default=2 * half_width) / 2
    return formatter([s.mean for s in shown if s.mean is not None], half_width)


def p_cell(p: float | None, is_bound: bool, verdict: str | None) -> Text:
    """Return a p-value, with a star if its `verdict` is significant."""
    if verdict == "significant":
        return Text(f"{p_text(p, is_bound)} *", "green")
    return Text(f"{p_text(p, is_bound)}  " if verdict else "", "yellow" if p else "dim")


def field_column(
    page: Page, segments: Sequence[Segment], field: str, longest: int = _LONGEST_CELL
) -> Columns:
    """Return the column of this `field` of `segments`, or none if they all lack it."""
    values = [getattr(segment, field) for segment in segments]
    if all(value is None for value in values):
        return {}
    longest = page.width if page.is_document else longest
    texts = ("–" if value is None else printable(value) for value in values)
    return {field.rstrip("_"): [t if len(t) <= longest else t[: longest - 1] + "…" for t in texts]}


def label_columns(page: Page, segments: Sequence[Segment]) -> Columns:
    groups = field_column(page, segments, "group", _LONGEST_GROUP)
    return groups | field_column(page, segments, "name", _LONGEST_NAME)


def estimate_columns(segments: Sequence[Segment], number: Number) -> Columns:
    """Return the columns n, mean, lower and upper."""
    columns: Columns = {"n": [str(segment.n) for segment in segments]}
    for field in ("mean", "lower", "upper"):
        columns[field] = [number(getattr(segment, field)) for segment in segments]
    return columns


def level_column(segments: Sequence[Segment], title: str = "p  ") -> Columns:
    """Return the column of p-values against μ₀, or none if no mean was tested."""
    if not any(segment.verdict for segment in segments):
        return {}
    return {title: [p_cell(s.p_value, s.p_is_bound, s.verdict) for s in segments]}


def spare_width(page: Page, columns: Columns) -> int:
    """Return the characters that `columns` leave of a line; negative if they overflow it."""
    return page.width - table_width(list(columns), zip(*columns.values(), strict=True))


def write_table(page: Page, result: Result, columns: Columns, number: Number) -> None:
    """Write `columns`, with bars if they fit, and say why any region has no interval."""
    segments, axis = result.segments, ""
    limits = shown_limits([limit for s in segments for limit in (s.lower, s.upper)])
    width = 0 if page.is_document else min(spare_width(page, columns) - GAP, _MOST_BAR)
    if limits and width >= LEAST_BAR:
        low, high = min(limits), max(limits)
        ends = number(low), number(high)
        title = ends[0] + ends[1].rjust(width - len(ends[0]))
        if len("".join(ends)) >= width:
            title, axis = "interval".center(width), "Bars run from {} to {}.".format(*ends)
        bars = [bar((s.mean, s.lower, s.upper), low, high, width) for s in segments]
        columns = columns | {title: [*bars]}
    page.columns(list(columns), list(zip(*columns.values(), strict=True)))
    page.say()
    if axis:
        page.say(axis)
    for note in missing_intervals([result]):
        page.say(note)
