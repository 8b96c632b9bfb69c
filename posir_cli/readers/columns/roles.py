"""The roles of a table's columns, and warnings about a column that should have been given one."""

import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from posir_cli import progress
from posir_cli.core.findings import Notice
from posir_cli.core.signals.genome import CHROMOSOME, END, GENE, START, SURELY_GENE
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError, UsageError
from posir_cli.readers.cells.dates import read_days
from posir_cli.readers.cells.missing import MISSING
from posir_cli.readers.columns.values import POSITION, all_values, find, only_value, places
from posir_cli.readers.formats import METHYLATION, GenomeColumns, value_columns
from posir_cli.readers.layout import Layout
from posir_cli.readers.text.methylation import COVERAGE_COLUMN, count_columns, modification_column

LABEL = "label:"  # With a name, the role of a column that `WantedColumns.labels` asks for.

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


@dataclass(frozen=True)
class WantedColumns:
    """The columns that the user asked for, each by name or by number from 1.

    `values` is --column and `everything` is --all-columns. `by`, `position`, `weights` and `each`
    are the flags of those names. With `extras`, genes and CNVkit's weights are read too. With
    `guess_by`, a lone column of text gives the groups. With `guess_position`, columns named as
    chromosomes and positions are taken for them. `choose` returns the columns of values, from the
    layout and the columns that have another role. Those of `labels` that the table has are read
    as text, into the dataset's extras, as are those that `choose_labels` returns. So is that of the
    flag `regions_by`, as the genes.
    `usual` has for some roles the patterns that name their column, if no flag does. With `by_time`,
    dates that run newest first are the positions, if there are no others.
    """

    values: Sequence[str] = ()
    everything: bool = False
    by: str | None = None
    position: str | None = None
    weights: str | None = None
    each: str | None = None
    extras: bool = False
    guess_by: bool = False
    guess_position: bool = False
    choose: Callable[[Layout, set[int]], list[int]] | None = None
    labels: Sequence[str] = ()
    choose_labels: Callable[[Layout, set[int]], list[int]] | None = None
    regions_by: str | None = None
    by_time: bool = False
    usual: Mapping[str, Sequence[str]] = field(default_factory=dict)


def find_roles(
    layout: Layout, request: WantedColumns, genome: GenomeColumns | None
) -> dict[str, int]:
    """Return the column of each role present: by, position, end, weights, each, modification."""
    roles: dict[str, int | None] = {}
    if genome:
        roles = {"by": genome.chromosome, "position": genome.start, "end": genome.end}
    elif request.guess_by and request.by is None and layout.kinds.count("text") == 1:
        roles["by"] = layout.kinds.index("text")
        progress.note(f"Taking {layout.title(layout.kinds.index('text'))} as the states.")
    if any(asks_for(layout, request.weights, word) for word in _words_for_weights(layout)):
        if is_word(request.weights, "width") and not genome:
            roles |= _limit_columns(layout)
        request = replace(request, weights=None)  # The caller derives them.
    start = roles.get("position")
    for role in ("by", "position", "weights", "each"):
        if (name := getattr(request, role)) is not None:
            roles[role] = find(layout, name, f"--{role}")
    for role, patterns in request.usual.items():
        found = (i for i in map(layout.named, patterns) if i not in (None, *roles.values()))
        if role not in roles and (column := next(found, None)) is not None:
            roles[role] = column
    if roles.get("position") != start:
        roles["end"] = None
    if request.guess_position and not genome and roles.get("position") is None:
        values = {find(layout, name, "--column") for name in request.values}
        taken = values | {column for column in roles.values() if column is not None}
        for role, column in places(layout, taken).items():
            if role not in roles:
                roles[role] = column
                progress.note(f"Joining the samples on {layout.title(column)}.")
    if request.by_time and roles.get("position") is None:
        roles["position"] = _dates_newest_first(layout, request, roles)
    if (modification := modification_column(layout)) not in roles.values():
        roles["modification"] = modification
    if request.regions_by is not None:
        roles["gene"] = find(layout, request.regions_by, "--regions-by")
    for name in request.labels:
        if (labelled := layout.named(re.escape(name))) not in roles.values():
            roles[LABEL + name] = labelled
    if request.choose_labels:
        taken = {column for column in roles.values() if column is not None}
        roles |= {LABEL + layout.name(i): i for i in request.choose_labels(layout, taken)}
    return {role: column for role, column in roles.items() if column is not None}


def choose_values(
    layout: Layout, request: WantedColumns, roles: dict[str, int], genome: GenomeColumns | None
) -> list[int]:
    """Return the columns of values: those requested, the format's own, or else a guess."""
    taken = set(roles.values())
    if request.values:
        chosen = list(dict.fromkeys(find(layout, n, "--column") for n in request.values))
        if not genome and (overlap := taken.intersection(chosen)):
            raise UsageError(f"The values and another option share {layout.title(min(overlap))}.")
        return chosen
    if genome:
        taken |= {i for i in (genome.chromosome, genome.start, genome.end) if i is not None}
    if request.choose:
        return request.choose(layout, taken)
    usual = value_columns(layout, genome.format) if genome else []
    if request.everything:
        fixed = layout.format in ("ichorcna", *METHYLATION)  # Their other numbers are no samples.
        return usual if fixed and usual else all_values(layout, taken)
    if counts := count_columns(layout):
        return [counts.methylated]
    column = usual[0] if len(usual) == 1 else only_value(layout, taken)
    if layout.names or layout.width > 1:
        progress.note(f"Using {layout.title(column)} of {layout.source}.")
    return [column]


def extra_roles(layout: Layout, request: WantedColumns) -> dict[str, int]:
    """Return the bins' genes, the depth that shows empty bins, and what a written .cns needs."""
    wanted = {"depth": layout.named("depth") if layout.format == "cnvkit" else None}
    if layout.format == "bedmethyl":
        wanted["depth"] = COVERAGE_COLUMN
    if layout.named(CHROMOSOME) is not None:
        wanted["gene"] = layout.named(SURELY_GENE)
    if request.extras:
        named_bins = layout.format == "bed" and not layout.names and layout.kinds[3:4] == ["text"]
        wanted["gene"] = 3 if named_bins else layout.named(GENE)
        wanted["weight"] = layout.named("weight")
    return {role: column for role, column in wanted.items() if column is not None}


def is_word(weights: str | None, word: str) -> bool:
    """Return whether `weights`, the value of --weights, is `word` in any letter case."""
    return (weights or "").strip().casefold() == word


def asks_for(layout: Layout, weights: str | None, word: str) -> bool:
    """Return whether `weights`, the value of --weights, is `word` and names no column."""
    return is_word(weights, word) and layout.named(word) is None


def _words_for_weights(layout: Layout) -> list[str]:
    return ["none", "width", *["coverage"] * (layout.format in METHYLATION)]


def _limit_columns(layout: Layout) -> dict[str, int]:
    """Return the roles position and end, if a plain table has numbers named start and end."""
    start, end = layout.named(START), layout.named(END)
    if start is None or end is None or {layout.kinds[start], layout.kinds[end]} != {"number"}:
        return {}
    return {"position": start, "end": end}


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


class _DateOrder(NamedTuple):
    """Whether dates ever step back, whether they ever step on, and whether most of them repeat."""

    fall: bool = False
    rise: bool = False
    repeat: bool = False


def _dates_newest_first(
    layout: Layout, request: WantedColumns, roles: dict[str, int | None]
) -> int | None:
    """Return the first column of dates that has no role, if its first rows run newest first."""
    taken = {*roles.values(), *(find(layout, name, "--column") for name in request.values)}
    dated = [i for i, kind in enumerate(layout.kinds) if kind == "date" and i not in taken]
    if not dated:
        return None
    within = [column for role in ("by", "each") if (column := roles.get(role)) is not None]
    order = _date_order(layout, dated[0], within)
    if order.rise or not order.fall:
        return None
    progress.note(f"Taking {layout.title(dated[0])}, which runs newest first, as the positions.")
    return dated[0]


def _date_order(layout: Layout, column: int, within: list[int]) -> _DateOrder:
    """Return the order of the sampled dates of `column`.

    Order is judged among rows that agree in all the columns `within`.
    """
    text = np.array([cell.encode() for cell in layout.sample[column]])
    try:
        with progress.noted():  # How an unused column would be read is no news.
            days, unread = read_days(text, MISSING, layout.source)
    except DataError:
        return _DateOrder()
    if unread.any():
        return _DateOrder()
    last: dict[tuple[str, ...], float] = {}
    fall = rise = False
    for row, day in enumerate(days.tolist()):
        key = tuple(layout.sample[i][row] for i in within)
        fall |= day < last.get(key, day)
        rise |= day > last.get(key, day)
        last[key] = day
    long_enough = days.size > 2 * _MIN_SERIES_ROWS  # To hold two series.
    about_half_distinct = np.unique(days).size <= days.size / 2 + _MIN_SERIES_ROWS
    return _DateOrder(fall, rise, long_enough and about_half_distinct)


def flag_for_dates(layout: Layout, free: set[int]) -> str | None:
    """Return --position with the first of the `free` columns that holds dates, if any does."""
    dated = [i for i in sorted(free) if layout.kinds[i] == "date"]
    return _flag(layout, "--position", dated[0]) if dated else None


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
        backwards, _, repeated = _date_order(layout, dated[0], within)
        if repeated and "by" in roles and len(within) == 1:
            messages.append(
                "The groups cover the same dates, yet share one σ. If they are series of their "
                f"own, replace --by with {_flag(layout, '--each', roles['by'])}"
            )
        flags = _flag(layout, "--position", dated[0])
        if "position" not in roles and backwards:
            messages.append(
                f"Results are in the file's order, which is not that of time. For that, add {flags}"
            )
        elif "position" not in roles:
            messages.append(f"Results are by row. To have them by date too, add {flags}")
    return tuple(Notice("unused_column", message) for message in messages)
