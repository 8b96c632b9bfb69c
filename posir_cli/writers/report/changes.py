"""The report of posir changes."""

from posir_cli.model.results import Result
from posir_cli.writers.report import sentences
from posir_cli.writers.report.line import line_condition, write_line_heading
from posir_cli.writers.report.table import Columns
from posir_cli.writers.terminal import Page, formatter, p_text, printable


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


def report_changes(page: Page, result: Result) -> None:
    """Add the settings, the changes and the guarantee to `page`."""
    write_line_heading(page, result)
    _changes(page, result)
    sentences.write_min_change(page, result)
    claim = "every stretch holds a true change of the mean, and every size is in its interval"
    sentences.write_guarantee(page, result, claim, line_condition(result))
