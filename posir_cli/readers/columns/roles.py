"""The columns of a table of signals: values, groups, positions, weights and series."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from posir_cli import progress
from posir_cli.core.signals.genes import GENE
from posir_cli.core.signals.genome import END, START
from posir_cli.errors import UsageError
from posir_cli.readers.columns.values import all_values, find, only_value, places
from posir_cli.readers.counts import count_columns
from posir_cli.readers.formats import METHYLATION, GenomeColumns, value_columns
from posir_cli.readers.layout import Layout
from posir_cli.readers.text import methylation

LABEL = "label:"  # With a name, the role of a column that `Request.labels` asks for.


@dataclass(frozen=True)
class Request:
    """The columns that the user asked for, each by name or by number from 1.

    `values` is --column and `everything` is --all-columns. `by`, `position`, `weights` and `each`
    are the flags of those names. With `extras`, genes and CNVkit's weights are read too. With
    `guess_by`, a lone column of text gives the groups. With `guess_position`, columns named as
    chromosomes and positions are taken for them. `choose` returns the columns of values, from the
    layout and the columns that have another role. Those of `labels` that the table has are read
    as text, into the dataset's extras. So is that of the flag `regions_by`, as the genes.
    `usual` has for some roles the patterns that name their column, if no flag does.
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
    regions_by: str | None = None
    usual: Mapping[str, Sequence[str]] = field(default_factory=dict)


def find_roles(layout: Layout, request: Request, genome: GenomeColumns | None) -> dict[str, int]:
    """Return the column of each role present: by, position, end, weights, each, modification."""
    roles: dict[str, int | None] = {}
    if genome:
        roles = {"by": genome.chromosome, "position": genome.start, "end": genome.end}
    elif request.guess_by and request.by is None and layout.kinds.count("text") == 1:
        roles["by"] = layout.kinds.index("text")
        progress.note(f"Taking {layout.title(layout.kinds.index('text'))} as the states.")
    if _asks_for_widths(layout, request.weights):  # The caller derives them from the limits.
        request = replace(request, weights=None)
        roles |= {} if genome else _limit_columns(layout)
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
    if (modification := methylation.modification_column(layout)) not in roles.values():
        roles["modification"] = modification
    if request.regions_by is not None:
        roles["gene"] = find(layout, request.regions_by, "--regions-by")
    for name in request.labels:
        if (labelled := layout.named(re.escape(name))) not in roles.values():
            roles[LABEL + name] = labelled
    return {role: column for role, column in roles.items() if column is not None}


def choose_values(
    layout: Layout, request: Request, roles: dict[str, int], genome: GenomeColumns | None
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


def extra_roles(layout: Layout, request: Request) -> dict[str, int]:
    """Return the columns that a written .cns needs, and the depth that shows empty bins."""
    wanted = {"depth": layout.named("depth") if layout.format == "cnvkit" else None}
    if layout.format == "bedmethyl":
        wanted["depth"] = methylation.COVERAGE_COLUMN
    if request.extras:
        named_bins = layout.format == "bed" and not layout.names and layout.kinds[3:4] == ["text"]
        wanted["gene"] = 3 if named_bins else layout.named(GENE)
        wanted["weight"] = layout.named("weight")
    return {role: column for role, column in wanted.items() if column is not None}


def _asks_for_widths(layout: Layout, weights: str | None) -> bool:
    """Return whether `weights`, the value of --weights, is width and names no column."""
    return (weights or "").strip().casefold() == "width" and layout.named("width") is None


def _limit_columns(layout: Layout) -> dict[str, int]:
    """Return the roles position and end, if a plain table has numbers named start and end."""
    start, end = layout.named(START), layout.named(END)
    if start is None or end is None or {layout.kinds[start], layout.kinds[end]} != {"number"}:
        return {}
    return {"position": start, "end": end}
