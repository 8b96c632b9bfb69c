"""The report's table: its cells, and what gives way where the page is too narrow for them."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any

from rich.text import Text

from posir_cli.core.findings import NO_READS, Breakpoint, Segment
from posir_cli.core.results import Outcome, all_regions
from posir_cli.writers.axes import shown_limits
from posir_cli.writers.columns import has_place, has_volumes
from posir_cli.writers.pages import Page, bar, table_width
from posir_cli.writers.phrases import (
    MISSING,
    box_text,
    indices_text,
    millimetres_text,
    missing_intervals,
    number_format,
    p_text,
    printable,
    share_values,
    shares,
)
from posir_cli.writers.report.wording import Part

TextColumns = dict[str, list[str | Text]]  # Under each heading.

MEAN_P, BREAK_P = "mean p", "break p"  # Headings of the tests against μ₀, and between neighbours.
CONDITIONS = "A", "B"  # Headings of the conditions' means, where their names cannot serve.
COUNTS = "samples", "pairs", "subjects"
_LONGEST = {"group": 24, "name": 24, "from": 40, "to": 40}  # Characters, on a terminal.

MEAN_STAR = "μ₀"  # The heading of the stars alone, where their p-values have no room.
_LEAST_BAR, _MOST_BAR = 9, 31  # Characters. A narrower bar shows nothing, and a wider one no more.
_LEAST_GENES, _MOST_GENES = 8, 32  # Characters: room for one name, and for a few.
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


def _written(
    rows: Sequence[object], attribute: str, write: Callable[[Any], str] = printable
) -> list[str | Text]:
    """Return this `attribute` of each of the `rows`, as `write` gives it."""
    values = (getattr(row, attribute) for row in rows)
    return [MISSING if value is None else write(value) for value in values]


def _starred(test: Segment | Breakpoint | None) -> str | Text:
    """Return the p-value of `test`, with a star if it is significant."""
    if test is None:
        return ""
    p = p_text(test.p_value, test.p_is_bound)
    if test.verdict == "significant":
        return Text(f"{p} *", "green")
    return Text(f"{p}  " if test.verdict else "", "yellow" if test.p_value else "dim")


def _range(first: object, last: object) -> str:
    joint = " to " if "-" in f"{first}{last}" else "–"  # Dates and negatives hold dashes.
    return printable(first if first == last else f"{first}{joint}{last}")


def _volume(size: float) -> str:
    return f"{size:.0f}" if size >= 100 else f"{size:.3g}"


def _shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _is_filled(result: Outcome, attribute: str) -> bool:
    return any(getattr(region, attribute) is not None for region in all_regions(result))


def _grid_places(result: Outcome) -> TextColumns:
    """A set is known by its peak, which unlike a centre lies in it; in mm if those are known."""
    regions = result.segments
    cells: TextColumns = {}
    if _is_filled(result, "label"):
        cells["label"] = _written(regions, "label")
        if result.has_affine:
            cells["peak, mm"] = _written(regions, "peak_mm", millimetres_text)
        else:
            cells["peak"] = _written(regions, "peak", indices_text)
    else:
        cells["box"] = [box_text(one) if has_place(result, one) else MISSING for one in regions]
    if result.has_affine and not result.any_shape:
        centres = (one.centre_mm or () for one in regions)
        cells["centre, mm"] = [", ".join(f"{mm:.3g}" for mm in centre) for centre in centres]
    return cells


def _condition_cells(result: Outcome) -> TextColumns:
    """Return the two conditions' means and, if some sample lacks a region, their counts."""
    regions, design, number = result.segments, result.replicates, number_format(result)
    assert design is not None
    cells: TextColumns = {}
    if design.contrast:
        means = [one.condition_means or (None, None) for one in regions]
        for index, heading in enumerate(CONDITIONS):
            cells[heading] = [number(both[index]) for both in means]
    if any(one.condition_counts not in (None, design.subjects or design.counts) for one in regions):
        heading = "pairs" if design.paired else "subjects" if design.subjects else "samples"
        shown = 1 if design.paired else None
        cells[heading] = _written(
            regions, "condition_counts", lambda counts: indices_text(counts[:shown])
        )
    return cells


def region_cells(page: Page, result: Outcome) -> TextColumns:
    """Return all that the table of the regions of `result` may show."""
    regions, number = result.segments, number_format(result)

    def filled(*attributes: str) -> TextColumns:
        return {
            name.rstrip("_"): _written(regions, name)
            for name in attributes
            if _is_filled(result, name)
        }

    cells = filled("group", "name")
    cells |= _grid_places(result) if result.shape else filled("start", "end")
    cells |= filled("from_", "to", "n")
    if has_volumes(result):
        cells["mm³"] = _written(regions, "volume_mm3", _volume)
    cells["mean"] = [NO_READS if one.reason == NO_READS else number(one.mean) for one in regions]
    cells |= {name: _written(regions, name, number) for name in ("lower", "upper")}
    shows_neighbours = result.breakpoints and result.others is None
    if _is_filled(result, "verdict"):  # The spaces after p stand over the star.
        cells[MEAN_P if shows_neighbours else "p  "] = list(map(_starred, regions))
    if shows_neighbours:
        cells[BREAK_P] = [_starred(one.break_after) for one in regions]
    if result.replicates:
        cells |= _condition_cells(result)
    for heading, longest in _LONGEST.items():
        if heading in cells and not page.is_document:
            cells[heading] = [_shortened(str(cell), longest) for cell in cells[heading]]
    return cells


def change_cells(result: Outcome) -> TextColumns:
    """Return the same for changes. A place is in rows only for want of the file's positions."""
    changes, number = result.changes, number_format(result)
    cells: TextColumns = {}
    if any(one.group is not None for one in changes):
        cells["group"] = _written(changes, "group")
    in_rows = all(one.from_ is None for one in changes)
    if in_rows:
        cells["position"] = _written(changes, "position")
        cells["interval"] = [_range(one.position_lower, one.position_upper) for one in changes]
    else:
        cells["at"] = _written(changes, "at")
        cells["interval"] = [_range(one.at_lower, one.at_upper) for one in changes]
    cells["size"] = ["+" * (one.size > 0) + number(one.size) for one in changes]
    cells["lower"] = _written(changes, "size_lower", number)
    cells["upper"] = _written(changes, "size_upper", number)
    if any(percentages := shares(result)):
        cells["share"] = [share or MISSING for share in percentages]
    cells["size p"] = _written(changes, "size_p", p_text)
    cells["stretch"] = [
        _range(one.earliest, one.latest) if in_rows else _range(one.from_, one.to)
        for one in changes
    ]
    return cells | {name: _written(changes, name, number) for name in ("before", "after")}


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
        return _write_suite(page, _ranked_changes(part.results))
    if part.of_changes:
        columns = change_cells(part.result)
        _write_topics(page, _only(columns, _PLACES), _topics(_without(columns, _PLACES)))
        return Headings(columns)
    return _write_regions(page, part.result, region_cells(page, part.result))


def _only(columns: TextColumns, headings: Collection[str]) -> TextColumns:
    return {heading: cells for heading, cells in columns.items() if heading in headings}


def _without(columns: TextColumns, headings: Collection[str]) -> TextColumns:
    return {heading: cells for heading, cells in columns.items() if heading not in headings}


def _spare_width(page: Page, columns: TextColumns) -> int:
    """Return the characters that `columns` leave of a line; negative if they overflow it."""
    return page.width - table_width(list(columns), zip(*columns.values(), strict=True))


def _write(page: Page, columns: TextColumns, left: Collection[str] = ()) -> None:
    page.columns(list(columns), list(zip(*columns.values(), strict=True)), left)
    page.say()


# Regions: row numbers give way, then the means' p-values; the conditions' columns move below.


def _write_regions(page: Page, result: Outcome, columns: TextColumns) -> Headings:
    means, counts = _only(columns, CONDITIONS), _only(columns, COUNTS)
    columns = _without(columns, [*means, *counts])
    columns = _without(columns, _needless_rows(page, columns, _genes(result, _MOST_GENES)))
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


def _needless_rows(
    page: Page, columns: TextColumns, added: TextColumns | None = None
) -> tuple[str, ...]:
    """The file's own positions say more than row numbers, which go if the bars need their room."""
    if "from" in columns and _spare_width(page, columns | (added or {})) < _GAP + _LEAST_BAR:
        return "start", "end"
    return ()


def _with_stars_alone(columns: TextColumns, result: Outcome) -> TextColumns:
    marks = {"significant": "*", "untested": MISSING}
    stars: TextColumns = {MEAN_STAR: [marks.get(one.verdict or "", "") for one in result.segments]}
    return _without(columns, (MEAN_P, BREAK_P)) | stars | _only(columns, [BREAK_P])


def _condition_headings(result: Outcome, taken: TextColumns) -> tuple[str, ...]:
    """Return the headings of the two conditions' means: their names, if those can serve."""
    assert result.replicates is not None
    names = tuple(map(printable, result.replicates.conditions))
    clash = len({*names} - {*taken, *COUNTS}) < len(names)
    return CONDITIONS if clash or max(map(len, names)) > _LONGEST_CONDITION else names


def _few_genes(genes: Sequence[str], width: int) -> str:
    """Return the first `genes` that fit in `width`, and how many more there are: "A, B +7"."""
    for count in range(min(len(genes), width), 0, -1):
        text = ", ".join(genes[:count]) + f" +{len(genes) - count:,}" * (count < len(genes))
        if len(text) <= width:
            return printable(text)
    return f"+{len(genes):,}" if genes else ""


def _genes(result: Outcome, room: int) -> TextColumns:
    """Return the column of genes, if some region has any that its name does not give."""
    regions = result.segments
    if room < _LEAST_GENES or all(not one.genes or one.name in one.genes for one in regions):
        return {}
    return {"genes": [_few_genes(one.genes or (), min(room, _MOST_GENES)) for one in regions]}


def _write_with_bars(page: Page, result: Outcome, columns: TextColumns) -> None:
    """Write `columns`, with genes and bars if they fit, and say why any row has no interval."""
    segments, number, axis = result.segments, number_format(result), ""
    limits = shown_limits([limit for s in segments for limit in (s.lower, s.upper)])
    genes = _genes(result, _spare_width(page, columns) - _GAP)
    width = 0 if page.is_document else min(_spare_width(page, columns | genes) - _GAP, _MOST_BAR)
    if limits and width >= _LEAST_BAR:
        low, high = min(limits), max(limits)
        ends = number(low), number(high)
        title = ends[0] + ends[1].rjust(width - len(ends[0]))
        if len("".join(ends)) >= width:
            title, axis = "interval".center(width), "Bars run from {} to {}.".format(*ends)
        bars = [bar((s.mean, s.lower, s.upper), low, high, width) for s in segments]
        columns = columns | {title: [*bars]}
    _write(page, columns | genes, left=genes)
    if axis:
        page.say(axis)
    for note in missing_intervals([result]):
        page.say(note)


# One sample's changes: the table is cut between topics, and loses nothing.


def _topics(columns: TextColumns) -> list[TextColumns]:
    topics: list[TextColumns] = []
    for heading, cells in columns.items():
        if heading in _TOPICS or not topics:
            topics.append({})
        topics[-1][heading] = cells
    return topics


def _write_topics(page: Page, place: TextColumns, topics: list[TextColumns]) -> None:
    """Write `topics` beside `place`: in one table if that fits the page, or else half in each."""
    columns = reduce(or_, topics, place)
    if len(topics) > 1 and _spare_width(page, columns) < 0:
        _write_topics(page, place, topics[: len(topics) // 2])
        _write_topics(page, place, topics[len(topics) // 2 :])
    else:
        _write(page, columns)


# A suite: one table, less the columns that have no room.


def _ranked_changes(results: Sequence[Outcome]) -> TextColumns:
    """Return a row per change, by falling absolute share. Each series keeps its own precision."""
    ranked = []
    for result in results:
        if not result.changes:
            continue
        own = change_cells(result)
        own["series"] = [printable(result.sample)] * len(result.changes)
        for index, share in enumerate(share_values(result)):
            row = {heading: cells[index] for heading, cells in own.items()}
            ranked.append((-1 if share is None else abs(share), row))
    rows = [row for _, row in sorted(ranked, key=lambda pair: -pair[0])]
    headings = [heading for heading in _SUITE_ORDER if any(heading in row for row in rows)]
    return {heading: [row.get(heading, MISSING) for row in rows] for heading in headings}


def _write_suite(page: Page, columns: TextColumns) -> Headings:
    left_out = {heading for headings in _SUITE_OPTIONAL for heading in headings}
    for headings in _SUITE_OPTIONAL:
        if _spare_width(page, _without(columns, left_out.difference(headings))) >= 0:
            left_out.difference_update(headings)
    shown = _without(columns, left_out)
    _write(page, shown, left=["series"])
    return Headings(shown, list(_only(columns, left_out)))
