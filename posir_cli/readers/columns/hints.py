"""Warnings about a column that the analysis should use, with the flags that would use it."""

import re
import shlex

import numpy as np

from posir_cli import progress
from posir_cli.core.cells.missing import MISSING
from posir_cli.core.findings import Notice
from posir_cli.core.signals.dates import read_days
from posir_cli.core.signals.genome import CHROMOSOME
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError
from posir_cli.readers.columns.values import POSITION
from posir_cli.readers.formats import GenomeColumns
from posir_cli.readers.layout import Layout

# Names of columns that tend to tell series apart, and of those that repeat for other reasons.
_SERIES = re.compile(
    r".*(host|series|metric|sample|sensor|device|station|site|subject|variable|benchmark).*"
    r"|id|name|group|key",
    re.IGNORECASE,
)
_NO_SERIES = re.compile(
    r".*(day|month|unit|note|comment|status|flag|quality|strand|gene).*", re.IGNORECASE
)
# With fewer rows per label, on average, labels annotate rows and name no series.
_MIN_SERIES_ROWS = 5


def _flag(layout: Layout, flag: str, column: int) -> str:
    """Return `flag` with the name of `column` as the user would type it, or with its number."""
    name = layout.name(column)
    unique = name and (layout.names or []).count(name) == 1
    return f"{flag} {shlex.quote(name) if unique else column + 1}"


def _first_named(layout: Layout, free: set[int], pattern: str) -> int | None:
    return next((i for i in sorted(free) if re.fullmatch(pattern, layout.name(i), re.I)), None)


def label_column(
    layout: Layout, roles: dict[str, int], free: set[int], genome: GenomeColumns | None
) -> int | None:
    """Return the column most likely to tell several series apart, or None.

    `roles` maps a role, such as "by", to its column of `layout`. `free` are the unused columns, and
    `genome` the genomic ones, if any. This guess rests on the first rows: `unused_columns` checks
    it against the whole column.
    """
    if "each" in roles:
        return None
    if genome:
        return genome.sample if genome.sample in free else None
    repeating = [
        i
        for i in sorted(free)
        if all(layout.sample[i])
        and 2 * len(set(layout.sample[i])) <= len(layout.sample[i])
        and not _NO_SERIES.fullmatch(layout.name(i))
        and i != layout.named(CHROMOSOME)
    ]
    named = [i for i in repeating if _SERIES.fullmatch(layout.name(i))]
    return next(iter(named + [i for i in repeating if layout.kinds[i] == "text"]), None)


def _date_order(layout: Layout, column: int, within: list[int]) -> tuple[bool, bool]:
    """Return whether the sampled dates of `column` run backwards, and whether most repeat.

    Order is judged among rows that agree in all the columns `within`.
    """
    text = np.array([cell.encode() for cell in layout.sample[column]])
    try:
        with progress.noted():  # How an unused column would be read is no news.
            days, unread = read_days(text, MISSING, layout.source)
    except DataError:
        return False, False
    if unread.any():
        return False, False
    last: dict[tuple[str, ...], float] = {}
    backwards = False
    for row, day in enumerate(days.tolist()):
        key = tuple(layout.sample[i][row] for i in within)
        backwards |= day < last.get(key, day)
        last[key] = day
    long_enough = days.size > 2 * _MIN_SERIES_ROWS  # To hold two series.
    about_half_distinct = np.unique(days).size <= days.size / 2 + _MIN_SERIES_ROWS
    return backwards, long_enough and about_half_distinct


def unused_columns(
    layout: Layout, roles: dict[str, int], free: set[int], label: int | None, labels: Groups | None
) -> tuple[Notice, ...]:
    """Return warnings about chromosomes, series labels and dates that the analysis ignores.

    `roles` maps a role, such as "by", to its column of `layout`, and `free` are the unused columns.
    `label` is the result of `label_column`, and `labels` is that column, read whole.
    """
    messages = []
    within = [roles[role] for role in ("by", "each") if role in roles]
    if "by" not in roles and (chromosome := _first_named(layout, free, CHROMOSOME)) is not None:
        flags = _flag(layout, "--by", chromosome)
        place = _first_named(layout, free, POSITION)
        if "position" not in roles and place is not None:
            flags += " " + _flag(layout, "--position", place)
        messages.append(f"Segments may run from one chromosome into the next. Add {flags}")
    if (
        label is not None
        and labels
        and 1 < len(labels.labels) <= labels.codes.size / _MIN_SERIES_ROWS
    ):
        within.append(label)
        messages.append(
            f"The {layout.title(label)} names {len(labels.labels):,} series, read as one. "
            f"To analyse each by itself, add {_flag(layout, '--each', label)}"
        )
    candidates = free | {roles["position"]} if "position" in roles else free
    dated = [i for i in sorted(candidates) if layout.kinds[i] == "date"]
    if dated:
        backwards, repeated = _date_order(layout, dated[0], within)
        if repeated and "by" in roles and len(within) == 1:
            messages.append(
                "The groups cover the same dates, yet share one σ. If they are series of their "
                f"own, replace --by with {_flag(layout, '--each', roles['by'])}"
            )
        flags = _flag(layout, "--position", dated[0])
        if "position" not in roles and backwards:
            messages.append(
                f"The dates run backwards, so a rise may show as a fall. Add {flags} --sort"
            )
        elif "position" not in roles:
            messages.append(f"Results are by row. To have them by date too, add {flags}")
    return tuple(Notice("unused_column", message) for message in messages)
