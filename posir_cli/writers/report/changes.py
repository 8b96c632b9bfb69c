"""The report of posir changes."""

from collections.abc import Collection
from functools import reduce
from operator import or_

from posir_cli.core.results import Result
from posir_cli.plurals import counted
from posir_cli.writers.page import Page
from posir_cli.writers.report import sentences
from posir_cli.writers.report.line import line_condition, write_line_heading
from posir_cli.writers.report.table import Columns, spare_width
from posir_cli.writers.sizes import shares, size_format
from posir_cli.writers.terminal import p_text, printable


def _range(first: object, last: object) -> str:
    joint = " to " if "-" in f"{first}{last}" else "–"  # Dates and negative numbers hold dashes.
    return printable(first if first == last else f"{first}{joint}{last}")


def place_columns(result: Result) -> tuple[Columns, Columns, Columns]:
    """Return the columns of the place, of its interval and of the stretch."""
    changes = result.changes
    place: Columns = {}
    if changes[0].group is not None:
        place["group"] = [printable(c.group) for c in changes]
    if all(c.at is None for c in changes):
        place["position"] = [str(c.position) for c in changes]
        intervals = [_range(c.position_lower, c.position_upper) for c in changes]
        stretches = [_range(c.earliest, c.latest) for c in changes]
    else:
        place["at"] = [printable(c.at) for c in changes]
        intervals = [_range(c.at_lower, c.at_upper) for c in changes]
        stretches = [_range(c.from_, c.to) for c in changes]
    return place, {"interval": [*intervals]}, {"stretch": [*stretches]}


def size_columns(result: Result) -> tuple[Columns, Columns]:
    """Return the columns of the size, and of the two levels."""
    changes, number = result.changes, size_format(result)
    size: Columns = {
        "size": ["+" * (c.size > 0) + number(c.size) for c in changes],
        "lower": [number(c.size_lower) for c in changes],
        "upper": [number(c.size_upper) for c in changes],
    }
    if any(percentages := shares(result)):
        size["share"] = [text or "–" for text in percentages]
    size["size p"] = [p_text(c.size_p) for c in changes]
    return size, {
        "before": [number(c.before) for c in changes],
        "after": [number(c.after) for c in changes],
    }


def _write_tables(page: Page, place: Columns, topics: list[Columns]) -> None:
    """Write `topics` beside `place`: in one table if that fits the page, or else half in each."""
    columns = reduce(or_, topics, place)
    if len(topics) > 1 and spare_width(page, columns) < 0:
        _write_tables(page, place, topics[: len(topics) // 2])
        _write_tables(page, place, topics[len(topics) // 2 :])
        return
    page.columns(list(columns), list(zip(*columns.values(), strict=True)))
    page.say()


def _write_changes(page: Page, result: Result) -> None:
    place, interval, stretch = place_columns(result)
    size, levels = size_columns(result)
    _write_tables(page, place, [interval, size, stretch, levels])
    count = len(result.changes)
    page.say(f"Found {counted(count, 'change')}.", "bold")
    explain_columns(page, interval | size | stretch, result.method == "local" and count > 1)


def explain_columns(page: Page, titles: Collection[str], may_overlap: bool) -> None:
    """Say how to read the columns with these `titles`, and whether stretches `may_overlap`."""
    places = []
    if "interval" in titles:
        places.append(
            "The interval says where the new level starts. It is for one change at a time, and "
            "assumes that the change is abrupt."
        )
    if "stretch" in titles:
        overlap = ", and may overlap its neighbour's" * may_overlap
        places.append(f"The stretch holds a change of any shape{overlap}.")
    if places:
        page.say(" ".join(places))
    page.say(
        "The size is the mean of a window after the change less that of a window before it"
        + (", and the share is the size over the mean before." if "share" in titles else ".")
    )


def write_changes_guarantee(page: Page, result: Result) -> None:
    claim = "every stretch holds a true change of the mean, and every size is in its interval"
    sentences.write_guarantee(page, result, claim, line_condition(result))


def report_changes(page: Page, result: Result) -> None:
    """Add the settings, the changes and the guarantee to `page`."""
    write_line_heading(page, result)
    if result.changes:
        _write_changes(page, result)
    else:
        page.say("No change can be shown. That is no proof that there is none.")
    sentences.write_selection(page, result)
    write_changes_guarantee(page, result)
