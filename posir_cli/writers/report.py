"""The report of an analysis, for people."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from rich.text import Text

from posir_cli.distribution.table import LEAST_Q
from posir_cli.methods.registry import METHODS
from posir_cli.model.findings import Segment
from posir_cli.model.results import Result
from posir_cli.writers.advice import missing_intervals, size_text
from posir_cli.writers.axis import shown_limits
from posir_cli.writers.terminal import Page, bar, formatter, p_text, printable, table_width

Number = Callable[[float | None], str]
Columns = dict[str, list[str | Text]]

_LEAST_BAR, _MOST_BAR = 9, 31


def _where(segment: Segment) -> str:
    if isinstance(segment.start, tuple) and isinstance(segment.end, tuple):
        return " × ".join(f"{a}–{b}" for a, b in zip(segment.start, segment.end, strict=True))
    own = "" if segment.from_ is None else f"{segment.from_} to {segment.to}"
    labels = " ".join(filter(None, (segment.group, own)))
    return f"rows {segment.start}–{segment.end}" + (f" ({labels})" if labels else "")


def _p_cell(p: float | None, is_bound: bool, verdict: str | None) -> Text:
    if verdict == "significant":
        return Text(f"{p_text(p, is_bound)} *", "green")
    return Text(f"{p_text(p, is_bound)}  " if verdict else "", "yellow" if p else "dim")


def _columns(result: Result, number: Number) -> Columns:
    segments = result.segments
    columns: Columns = {}

    def add(title: str, field: str, most: int = 40) -> None:
        values = [getattr(segment, field) for segment in segments]
        if any(value is not None for value in values):
            texts = ("–" if value is None else printable(value) for value in values)
            columns[title] = [t if len(t) <= most else t[: most - 1] + "…" for t in texts]

    add("group", "group", 24)
    add("name", "name", 16)
    if result.shape:
        columns["box"] = list(map(_where, segments))
    if result.has_affine:
        columns["centre, mm"] = [", ".join(f"{v:.3g}" for v in s.centre_mm or ()) for s in segments]
    for field in () if result.shape else ("start", "end", "from_", "to"):
        add(field.rstrip("_"), field)
    add("n", "n")
    for field in ("mean", "lower", "upper"):
        columns[field] = [number(getattr(segment, field)) for segment in segments]
    if result.breakpoints:
        cuts = (segment.break_after for segment in segments)
        columns["break p"] = [
            _p_cell(c.p_value, c.p_is_bound, c.verdict) if c else "" for c in cuts
        ]
    elif any(segment.verdict for segment in segments):
        columns["p  "] = [_p_cell(s.p_value, s.p_is_bound, s.verdict) for s in segments]
    return columns


def _table(page: Page, result: Result, number: Number) -> None:
    columns, segments = _columns(result, number), result.segments

    def room() -> int:
        return page.width - 2 - table_width(list(columns), zip(*columns.values(), strict=True))

    if room() < _LEAST_BAR and "from" in columns:  # The file's own positions say more than rows.
        del columns["start"], columns["end"]
    limits = shown_limits([limit for s in segments for limit in (s.lower, s.upper)])
    axis = ""
    if limits and (width := min(room(), _MOST_BAR)) >= _LEAST_BAR:
        low, high = min(limits), max(limits)
        ends = number(low), number(high)
        title = ends[0] + ends[1].rjust(width - len(ends[0]))
        if len("".join(ends)) >= width:
            title, axis = "interval".center(width), "Bars run from {} to {}.".format(*ends)
        columns[title] = [bar((s.mean, s.lower, s.upper), low, high, width) for s in segments]
    page.columns(list(columns), list(zip(*columns.values(), strict=True)))
    page.say()
    if axis:
        page.say(axis)


def _explain(page: Page, result: Result) -> None:
    for note in missing_intervals([result]):
        page.say(note)
    if cuts := Counter(cut.verdict for cut in result.breakpoints):
        page.say(
            f"Breakpoints: {cuts['significant']:,} significant (*), {cuts['not_significant']:,} "
            f"not significant, {cuts['untested']:,} untested for want of an interval. Each ends "
            "its row. A significant one says that the two means differ, not that the change lies "
            "at that very point."
        )
    elif any(segment.verdict for segment in result.segments):
        test = result.global_test
        page.say(f"* The interval excludes {'the median' if test.mu0_fitted else f'{test.mu0:g}'}.")


def _changes(page: Page, result: Result) -> None:
    changes = result.changes
    if not changes:
        page.say("No change can be shown. That is no proof that there is none.")
        return
    halves = [c.size_upper - c.size for c in changes if c.size_upper is not None]
    levels = [level for c in changes for level in (c.before, c.after)]
    number = formatter(levels, min(halves, default=result.sigma))
    columns: Columns = {}
    if changes[0].group is not None:
        columns["group"] = [printable(c.group) for c in changes]
    if all(c.at is None for c in changes):
        places = {"position": "position", "earliest": "earliest", "latest": "latest"}
    else:
        places = {"at": "at", "from": "from_", "to": "to"}
    for title, field in places.items():
        columns[title] = [printable(getattr(c, field)) for c in changes]
    numbers = {"before": "before", "after": "after", "size": "size"}
    for title, field in (numbers | {"lower": "size_lower", "upper": "size_upper"}).items():
        columns[title] = [number(getattr(c, field)) for c in changes]
    columns["p"] = [p_text(c.p_value, c.p_is_bound) for c in changes]
    page.columns(list(columns), list(zip(*columns.values(), strict=True)))
    page.say()
    page.say(f"The mean changes at least {len(changes):,} time(s).", "bold")
    page.say(
        "The size is the mean after less the mean before, up to the neighbouring changes. Each "
        "stretch is as short as α allows, so its p is mostly near α: judge a change by its size."
    )


def _global_test(page: Page, result: Result, number: Number) -> None:
    test = result.global_test
    if test.region is None:
        return
    claim = "constant" if test.mu0_fitted else f"{test.mu0:g} everywhere"
    verdict = "rejected" if test.p_value <= result.alpha else "not rejected"
    p = p_text(test.p_value, test.p_is_bound)
    page.say(
        f"Global test that the mean is {claim}: {verdict} (T = {test.statistic:.4g}, "
        f"p {'≤ ' + p[1:] if test.p_is_bound else '= ' + p}).",
        "bold",
    )
    region = test.region
    page.say(
        f"Strongest region: {_where(region)}, mean {number(region.mean)}, "
        f"interval [{number(region.lower)}, {number(region.upper)}]."
    )


def _settings(result: Result) -> str:
    deltas = ", ".join(f"{delta:.4g}" for delta in np.ravel(result.delta))
    sigma = f"{result.sigma:.4g} ({result.sigma_method})"
    if result.sigma_method == "segment":
        sigma = "each segment's own"
    elif result.fwhm is not None:
        sigma = f"{result.sigma:.4g}, FWHM = {' × '.join(f'{w:.1f}' for w in result.fwhm)} cells"
    elif result.method == "local":
        sigma = f"each region's own (typically {result.sigma:.4g})"
    if result.q is None:
        law = f"δ = {deltas}, σ = {sigma}, K = {result.k:.4g}"
    else:
        law = f"σ = {sigma}, K = {result.q - LEAST_Q:.3g} to {result.k:.3g} by size"
    return f"α = {result.alpha:g}, {law} ({result.calibration})"


def _is_masked(result: Result) -> bool:
    return result.shape is not None and result.n < math.prod(result.shape)


def _guarantee(result: Result) -> str:
    regions = f"every region of at least {size_text(result.min_length)} points"
    method = METHODS[result.method]
    condition = method.condition
    if result.shape:
        regions = f"every box of at least {size_text(result.min_length)} cells"
        condition = method.grid_condition or condition
    if _is_masked(result):
        regions += ", once trimmed to the mask and with half so many inside it,"
    if result.weighted and result.method != "local":
        regions += " of average weight"
        condition = condition.replace("of one variance", "of a variance that falls as 1 / weight")
    claim = (
        f"{'every region' if result.min_length == 1 else regions} has its true "
        f"{'weighted ' * result.weighted}mean in its interval, all at once and however it was "
        "chosen"
    )
    if result.kind == "changes":
        claim = "every stretch holds a true change of the mean, and every size is in its interval"
    return (
        f"Guarantee: with about {100 * (1 - result.alpha):.10g}% confidence, {claim}, {condition}."
    )


def _one(page: Page, result: Result) -> None:
    unit = "cells" if result.shape else "points"
    title = f"{result.sample or 'Signal'}: {size_text(result.shape or result.n)} {unit}"
    title += f", {result.n:,} inside the mask" * _is_masked(result)
    page.say(title + ", weighted" * result.weighted, "bold")
    page.say(_settings(result))
    page.say()
    shown = [*result.segments, *filter(None, [result.global_test.region])]
    step = result.k * result.sigma / math.sqrt(max([1, *(segment.n for segment in shown)]))
    number = formatter([s.mean for s in shown if s.mean is not None], step)
    if result.segments:
        _table(page, result, number)
        _explain(page, result)
    elif result.kind == "changes":
        _changes(page, result)
    elif result.kind != "test":
        page.say("No region's interval excludes the level.")
    if result.min_change:
        page.say(f"A difference counts only if it is surely over {result.min_change:g}.")
    if result.kind != "changes":
        _global_test(page, result, number)
    page.say()
    if result.sigma_method == "segment":
        page.say("With --sigma segment, what follows is an approximation that no theorem backs.")
    page.say(_guarantee(result))


def write_report(results: Sequence[Result], path: Path | None) -> None:
    page = Page(path)
    for index, result in enumerate(results):
        if index:
            page.say()
        _one(page, result)
    page.send()
