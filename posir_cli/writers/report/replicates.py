"""What replicates add to the report of a line: the design, and each condition's mean."""

from posir_cli.core.findings import Replication
from posir_cli.core.results import Result
from posir_cli.plurals import counted
from posir_cli.writers.page import Page
from posir_cli.writers.report import sentences, table
from posir_cli.writers.report.table import Columns, Number
from posir_cli.writers.terminal import printable

# The columns that tell regions apart.
_PLACES = ("group", "name", "start", "end", "from", "to", "label", "box")
_LONGEST_TITLE = 12  # Characters. A condition with a longer name is called A or B in the table.
_COUNTS = "samples", "pairs"


def design_text(design: Replication, title: str | None) -> str:
    """Return the numbers of samples, after their conditions unless the `title` names those."""
    if design.paired:
        counts = counted(design.counts[0], "pair")
    else:
        counts = " against ".join(f"{count:,}" for count in design.counts)
        counts += f" sample{'s' * (sum(design.counts) > 1)}"
    subject = " less ".join(design.conditions)
    return counts if subject in ("", title) else f"{subject}, {counts}"


def write_heading(page: Page, result: Result, size: str) -> None:
    """Write the name and `size`, then α and K. There is no σ: each region has its own error."""
    page.say(f"{result.sample or 'Signal'}: {size}", "bold")
    values = [result.k, *(segment.k for segment in result.segments if segment.k)]
    least, most = f"{min(values):.4g}", f"{max(values):.4g}"
    k = least if least == most else f"{least} to {most} by region"
    page.say(f"{sentences.alpha_text(result)}, K = {k} ({result.calibration})")
    page.say()


def _titles(design: Replication, taken: Columns) -> tuple[str, ...]:
    """Return the titles of the two conditions' means: their names, if those can serve."""
    names = tuple(map(printable, design.conditions))
    clash = len({*names} - {*taken, *_COUNTS}) < len(names)
    return ("A", "B") if clash or max(map(len, names)) > _LONGEST_TITLE else names


def _mean_columns(result: Result, titles: tuple[str, ...], number: Number) -> Columns:
    means = [segment.condition_means for segment in result.segments]
    return {
        title: [number(both[index] if both else None) for both in means]
        for index, title in enumerate(titles)
    }


def _count_column(result: Result, design: Replication) -> Columns:
    """Return the numbers of samples with a value in each region, or none if all have one."""
    counts = [segment.condition_counts for segment in result.segments]
    if all(own in (None, design.counts) for own in counts):
        return {}
    shown = 1 if design.paired else 2
    cells = [", ".join(map(str, own[:shown])) if own else "–" for own in counts]
    return {_COUNTS[design.paired]: [*cells]}


def write_tables(page: Page, result: Result, columns: Columns, number: Number) -> None:
    """Write `columns` and the conditions' own: beside them if they fit, or else below."""
    design = result.replicates
    assert design is not None
    titles = _titles(design, columns) if design.contrast else ()
    counts = _count_column(result, design)
    added = _mean_columns(result, titles, number) | counts
    is_tight = table.spare_width(page, columns | added) < table.GAP + table.LEAST_BAR
    if is_tight and "from" in columns:  # The file's own positions say more than rows.
        columns = {
            title: cells for title, cells in columns.items() if title not in ("start", "end")
        }
    if not added or table.spare_width(page, columns | added) >= 0:
        table.write_table(page, result, columns | added, number)
    else:
        below = {title: columns[title] for title in _PLACES if title in columns} | added
        table.write_table(page, result, columns, number)
        page.columns(list(below), list(zip(*below.values(), strict=True)))
        page.say()
    if titles:
        first, second = titles
        named = "" if titles == design.conditions else f": {design.contrast}"
        page.say(f'The mean is that under "{first}" less that under "{second}"{named}.')
    for title in counts:
        page.say(f'Under "{title}" are those with a value in the region.')


def write_strongest(page: Page, result: Result, number: Number) -> None:
    """Write each condition's mean in the global test's region, which has no row in a table."""
    design, region = result.replicates, result.global_test.region
    if design and design.contrast and region and region.condition_means:
        means = zip(design.conditions, region.condition_means, strict=True)
        page.say(f"There, {' and '.join(f'{name} has {number(mean)}' for name, mean in means)}.")
