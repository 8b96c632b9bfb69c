"""The report of posir changes on several samples: one table, with the largest share first."""

from collections.abc import Sequence

from posir_cli.core.results import Result
from posir_cli.plurals import counted
from posir_cli.writers.page import Page
from posir_cli.writers.report import changes, samples, sentences
from posir_cli.writers.report.table import Columns, spare_width
from posir_cli.writers.sizes import share_values
from posir_cli.writers.terminal import printable

_ORDER = (
    *("series", "group", "position", "at", "interval", "share", "size", "lower", "upper"),
    *("before", "after", "stretch", "size p"),
)
# The columns that a narrow page can do without, the most useful first.
_OPTIONAL = (("interval",), ("before", "after"), ("stretch",), ("size p",))


def _write_heading(page: Page, results: Sequence[Result], typical: Result) -> None:
    lengths = sorted({result.n for result in results if result.analysed} or {0})
    points = f"{lengths[0]:,}" + f" to {lengths[-1]:,}" * (len(lengths) > 1)
    count = sum(len(result.changes) for result in results)
    changed = sum(bool(result.changes) for result in results)
    found = f"{counted(count, 'change')} in {changed:,} of" if count else "No change in"
    page.say(f"{found} {len(results):,} series", "bold")
    weighted = ", weighted" * typical.weighted
    page.say(f"{sentences.alpha_text(typical)}, method {typical.method}, {points} points{weighted}")
    page.say()


def _columns(results: Sequence[Result]) -> Columns:
    """Return a row per change, by falling absolute share. Each series keeps its own precision."""
    ranked = []
    for result in results:
        if not result.changes:
            continue
        own: Columns = {"series": [printable(result.sample)] * len(result.changes)}
        for topic in (*changes.place_columns(result), *changes.size_columns(result)):
            own |= topic
        for index, share in enumerate(share_values(result)):
            row = {title: cells[index] for title, cells in own.items()}
            ranked.append((-1 if share is None else abs(share), row))
    rows = [row for _, row in sorted(ranked, key=lambda pair: -pair[0])]
    titles = sorted({title for row in rows for title in row}, key=_ORDER.index)
    return {title: [row.get(title, "–") for row in rows] for title in titles}


def _fitted(page: Page, columns: Columns) -> Columns:
    """Return `columns`, less the optional ones for which `page` has no room."""
    left_out = {title for titles in _OPTIONAL for title in titles}

    def without(titles: set[str]) -> Columns:
        return {title: cells for title, cells in columns.items() if title not in titles}

    for titles in _OPTIONAL:
        if spare_width(page, without(left_out.difference(titles))) >= 0:
            left_out.difference_update(titles)
    return without(left_out)


def _write_counts(page: Page, results: Sequence[Result]) -> None:
    """Count the series that have no row in the table."""
    if quiet := [result for result in results if result.analysed and not result.changes]:
        constant = sum(map(samples.is_empty, quiet))
        page.say(
            f"Quiet: {len(quiet):,} series{f' ({constant:,} constant)' * bool(constant)}, with no "
            "change to report. That is no proof that there is none."
        )
    if failed := [result for result in results if not result.analysed]:
        page.say(
            f"Not analysed: {len(failed):,} series ({samples.names_text(failed)}). "
            "The warnings say why.",
            "bold",
        )


def report_suite(page: Page, results: Sequence[Result]) -> None:
    """Add the changes of all `results`, a count of the other series, and the guarantee."""
    typical = next((result for result in results if not samples.is_empty(result)), results[0])
    _write_heading(page, results, typical)
    columns = _columns(results)
    if shown := _fitted(page, columns) if columns else {}:
        page.columns(list(shown), list(zip(*shown.values(), strict=True)), left=["series"])
        page.say()
    _write_counts(page, results)
    sentences.write_selection(page, typical)
    if shown:
        page.say()
        may_overlap = typical.method == "local" and any(len(r.changes) > 1 for r in results)
        changes.explain_columns(page, shown, may_overlap)
    if left_out := [title for title in columns if title not in shown]:
        page.say(f"No room for: {', '.join(left_out)}. --format md or tsv has every column.")
    if not samples.is_empty(typical):
        changes.write_changes_guarantee(page, typical)
