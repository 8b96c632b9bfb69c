"""The report's table, and what gives way where the page is too narrow for it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_

from posir_cli.core.results import Outcome
from posir_cli.writers.advice import missing_intervals
from posir_cli.writers.axis import shown_limits
from posir_cli.writers.columns.column import rank
from posir_cli.writers.columns.regions import BREAK_P, CONDITIONS, COUNTS, MEAN_P
from posir_cli.writers.page import Page
from posir_cli.writers.report.cells import MISSING, Columns, columns_of, number_format
from posir_cli.writers.report.samples import Part
from posir_cli.writers.sizes import share_values
from posir_cli.writers.terminal import bar, printable, table_width

MEAN_STAR = "μ₀"  # The heading of the stars alone, where their p-values have no room.
_LEAST_BAR, _MOST_BAR = 9, 31  # Characters. A narrower bar shows nothing, and a wider one no more.
_GAP = 2  # Between the last column and the bars.
_LONGEST_CONDITION = 12  # Characters. One with a longer name is called A or B in the table.

# The columns that tell rows apart, which a second table repeats.
_PLACES = ("group", "name", "start", "end", "from", "to", "label", "box", "position", "at")
_TOPICS = ("interval", "size", "stretch", "before")  # A table of changes may be cut before these.
_SUITE_ORDER = (
    *("series", "group", "position", "at", "interval", "share", "size", "lower", "upper"),
    *("before", "after", "stretch", "size p"),
)
# The columns that a suite can do without, the most useful first.
_SUITE_OPTIONAL = (("interval",), ("before", "after"), ("stretch",), ("size p",))


@dataclass(frozen=True)
class Headings:
    """What the sentences must know of the table: the headings `shown`, and those `left_out`.

    `conditions` and `counts` head the conditions' means and their numbers of samples.
    """

    shown: Collection[str] = ()
    left_out: Sequence[str] = ()
    conditions: tuple[str, ...] = ()
    counts: Collection[str] = ()


def write_table(page: Page, part: Part) -> Headings:
    """Write the rows of `part`, if it has any. The global test's region has no row."""
    if not any(result.segments or result.changes for result in part.results):
        return Headings()
    if part.is_suite:
        return _write_suite(page, _ranked_changes(page, part.results))
    columns = columns_of(page, part.result)
    if part.of_changes:
        _write_topics(page, _only(columns, _PLACES), _topics(_without(columns, _PLACES)))
        return Headings(columns)
    return _write_regions(page, part.result, columns)


def _only(columns: Columns, headings: Collection[str]) -> Columns:
    return {heading: cells for heading, cells in columns.items() if heading in headings}


def _without(columns: Columns, headings: Collection[str]) -> Columns:
    return {heading: cells for heading, cells in columns.items() if heading not in headings}


def _spare_width(page: Page, columns: Columns) -> int:
    """Return the characters that `columns` leave of a line; negative if they overflow it."""
    return page.width - table_width(list(columns), zip(*columns.values(), strict=True))


def _write(page: Page, columns: Columns, left: Collection[str] = ()) -> None:
    page.columns(list(columns), list(zip(*columns.values(), strict=True)), left)
    page.say()


# Regions: row numbers give way, then the means' p-values; the conditions' columns move below.


def _write_regions(page: Page, result: Outcome, columns: Columns) -> Headings:
    means, counts = _only(columns, CONDITIONS), _only(columns, COUNTS)
    columns = _without(columns, [*means, *counts])
    columns = _without(columns, _needless_rows(page, columns))
    if MEAN_P in columns and _spare_width(page, columns) < 0:
        columns = _with_stars_alone(columns, result)
    conditions = _condition_headings(result, columns) if means else ()
    added = dict(zip(conditions, means.values(), strict=True)) | counts
    columns = _without(columns, _needless_rows(page, columns, added))
    if not added or _spare_width(page, columns | added) >= 0:
        _write_with_bars(page, result, columns | added)
    else:
        _write_with_bars(page, result, columns)
        _write(page, _only(columns, _PLACES) | added)
    return Headings(columns, conditions=conditions, counts=counts)


def _needless_rows(page: Page, columns: Columns, added: Columns | None = None) -> tuple[str, ...]:
    """The file's own positions say more than row numbers, which go if the bars need their room."""
    if "from" in columns and _spare_width(page, columns | (added or {})) < _GAP + _LEAST_BAR:
        return "start", "end"
    return ()


def _with_stars_alone(columns: Columns, result: Outcome) -> Columns:
    marks = {"significant": "*", "untested": MISSING}
    stars: Columns = {MEAN_STAR: [marks.get(one.verdict or "", "") for one in result.segments]}
    return _without(columns, (MEAN_P, BREAK_P)) | stars | _only(columns, [BREAK_P])


def _condition_headings(result: Outcome, taken: Columns) -> tuple[str, ...]:
    """Return the headings of the two conditions' means: their names, if those can serve."""
    assert result.replicates is not None
    names = tuple(map(printable, result.replicates.conditions))
    clash = len({*names} - {*taken, *COUNTS}) < len(names)
    return CONDITIONS if clash or max(map(len, names)) > _LONGEST_CONDITION else names


def _write_with_bars(page: Page, result: Outcome, columns: Columns) -> None:
    """Write `columns`, with bars if they fit, and say why any region has no interval."""
    segments, number, axis = result.segments, number_format(result), ""
    limits = shown_limits([limit for s in segments for limit in (s.lower, s.upper)])
    width = 0 if page.is_document else min(_spare_width(page, columns) - _GAP, _MOST_BAR)
    if limits and width >= _LEAST_BAR:
        low, high = min(limits), max(limits)
        ends = number(low), number(high)
        title = ends[0] + ends[1].rjust(width - len(ends[0]))
        if len("".join(ends)) >= width:
            title, axis = "interval".center(width), "Bars run from {} to {}.".format(*ends)
        bars = [bar((s.mean, s.lower, s.upper), low, high, width) for s in segments]
        columns = columns | {title: [*bars]}
    _write(page, columns)
    if axis:
        page.say(axis)
    for note in missing_intervals([result]):
        page.say(note)


# One sample's changes: the table is cut between topics, and loses nothing.


def _topics(columns: Columns) -> list[Columns]:
    topics: list[Columns] = []
    for heading, cells in columns.items():
        if heading in _TOPICS or not topics:
            topics.append({})
        topics[-1][heading] = cells
    return topics


def _write_topics(page: Page, place: Columns, topics: list[Columns]) -> None:
    """Write `topics` beside `place`: in one table if that fits the page, or else half in each."""
    columns = reduce(or_, topics, place)
    if len(topics) > 1 and _spare_width(page, columns) < 0:
        _write_topics(page, place, topics[: len(topics) // 2])
        _write_topics(page, place, topics[len(topics) // 2 :])
    else:
        _write(page, columns)


# A suite: one table, less the columns that have no room.


def _ranked_changes(page: Page, results: Sequence[Outcome]) -> Columns:
    """Return a row per change, by falling absolute share. Each series keeps its own precision."""
    ranked = []
    for result in results:
        if not result.changes:
            continue
        own = columns_of(page, result)
        own["series"] = [printable(result.sample)] * len(result.changes)
        for index, share in enumerate(share_values(result)):
            row = {heading: cells[index] for heading, cells in own.items()}
            ranked.append((-1 if share is None else abs(share), row))
    rows = [row for _, row in sorted(ranked, key=lambda pair: -pair[0])]
    present = dict.fromkeys(heading for row in rows for heading in row)
    headings = sorted(present, key=lambda heading: rank(heading, _SUITE_ORDER))
    return {heading: [row.get(heading, MISSING) for row in rows] for heading in headings}


def _write_suite(page: Page, columns: Columns) -> Headings:
    left_out = {heading for headings in _SUITE_OPTIONAL for heading in headings}
    for headings in _SUITE_OPTIONAL:
        if _spare_width(page, _without(columns, left_out.difference(headings))) >= 0:
            left_out.difference_update(headings)
    shown = _without(columns, left_out)
    _write(page, shown, left=["series"])
    return Headings(shown, list(_only(columns, left_out)))
