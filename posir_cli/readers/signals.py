"""Signals from a table, with their groups and positions: choose the columns, then read them."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.checks import check_exclusive
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import UsageError
from posir_cli.files import suffix_of
from posir_cli.readers import columns, hints, tracks
from posir_cli.readers.formats import (
    CHROMOSOME,
    METHYLATION,
    GenomeColumns,
    genome_columns,
    value_columns,
)
from posir_cli.readers.layout import Layout, Overrides
from posir_cli.readers.source import opened
from posir_cli.readers.tables import Table, open_table
from posir_cli.readers.text import methylation
from posir_cli.readers.text.labels import DateColumn, GroupColumn
from posir_cli.readers.text.named import check_marks
from posir_cli.readers.text.numbers import NumberColumn
from posir_cli.readers.text.positions import NumbersOrLabels, dates_or_labels

# Control-FREEC's windows have one size if this share of their starts are equally spaced. The rest
# are gaps and new chromosomes.
_MIN_REGULAR_SHARE = 0.9
_GENE = r"genes?([._ ]?(name|symbol)s?)?|name"


@dataclass(frozen=True)
class Request:
    """The columns that the user asked for, each by name or by number from 1.

    `values` is --column and `everything` is --all-columns. `by`, `position`, `weights` and `each`
    are the flags of those names. With `extras`, genes and CNVkit's weights are read too. With
    `guess_by`, a lone column of text gives the groups. With `guess_position`, columns named as
    chromosomes and positions are taken for them. `choose` returns the columns of values, from the
    layout and the columns that have another role.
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


def stem_of(path: str | Path) -> str:
    """Return the name of `path` without folder or suffixes: `a` for `data/a.csv.gz`."""
    name, suffix = Path(path).name, suffix_of(path)
    if name == "-":
        return "stdin"
    return name[: name.lower().rindex(suffix)] if suffix else name


def _roles(layout: Layout, request: Request, genome: GenomeColumns | None) -> dict[str, int]:
    """Return the column of each role present: by, position, end, weights, each, modification."""
    roles: dict[str, int | None] = {}
    if genome:
        roles = {"by": genome.chromosome, "position": genome.start, "end": genome.end}
    elif request.guess_by and request.by is None and layout.kinds.count("text") == 1:
        roles["by"] = layout.kinds.index("text")
        progress.note(f"Taking {layout.title(layout.kinds.index('text'))} as the states.")
    if tracks.asks_for_widths(layout, request.weights):  # The caller derives them from the limits.
        request = replace(request, weights=None)
        roles |= {} if genome else tracks.limit_columns(layout)
    start = roles.get("position")
    for role in ("by", "position", "weights", "each"):
        if (name := getattr(request, role)) is not None:
            roles[role] = columns.find(layout, name, f"--{role}")
    if roles.get("position") != start:
        roles["end"] = None
    if request.guess_position and not genome and roles.get("position") is None:
        values = {columns.find(layout, name, "--column") for name in request.values}
        taken = values | {column for column in roles.values() if column is not None}
        for role, column in columns.places(layout, taken).items():
            if role not in roles:
                roles[role] = column
                progress.note(f"Joining the samples on {layout.title(column)}.")
    if (modification := methylation.modification_column(layout)) not in roles.values():
        roles["modification"] = modification
    return {role: column for role, column in roles.items() if column is not None}


def _choose_values(
    layout: Layout, request: Request, roles: dict[str, int], genome: GenomeColumns | None
) -> list[int]:
    """Return the columns of values: those requested, the format's own, or else a guess."""
    taken = set(roles.values())
    if request.values:
        chosen = list(dict.fromkeys(columns.find(layout, n, "--column") for n in request.values))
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
        return usual if fixed and usual else columns.all_values(layout, taken)
    column = usual[0] if len(usual) == 1 else columns.only_value(layout, taken)
    if layout.names or layout.width > 1:
        progress.note(f"Using {layout.title(column)} of {layout.source}.")
    return [column]


def _extra_roles(layout: Layout, request: Request) -> dict[str, int]:
    """Return the columns that a written .cns needs, and the depth that shows empty bins."""
    wanted = {"depth": layout.named("depth") if layout.format == "cnvkit" else None}
    if layout.format == "bedmethyl":
        wanted["depth"] = methylation.COVERAGE_COLUMN
    if request.extras:
        named_bins = layout.format == "bed" and not layout.names and layout.kinds[3:4] == ["text"]
        wanted["gene"] = 3 if named_bins else layout.named(_GENE)
        wanted["weight"] = layout.named("weight")
    return {role: column for role, column in wanted.items() if column is not None}


def _reader_for_role(
    table: Table, role: str, column: int, binned: bool
) -> NumberColumn | GroupColumn:
    """Return a reader for `column`. Positions that are `binned` are a genome's coordinates."""
    if role in ("by", "each", "modification", "gene", "label"):
        return GroupColumn(required=role in ("by", "each", "modification"))
    if role == "position" and table.layout.kinds[column] in ("date", "text"):
        return DateColumn()
    if role == "position" and not binned and table.layout.named(CHROMOSOME) is None:
        return NumbersOrLabels(table.numbers(column))
    return table.numbers(column, measured=role == "weights")


def _late_samples(table: Table, late: dict[int, GroupColumn]) -> dict[int, Floats]:
    """Return the values of the `late` columns, which are blank at the top, if numbers follow."""
    samples = {}
    for column, reader in late.items():
        cells = reader.cells()
        if any(re.match(r"[-+−.,]*\d", cell) for cell in reader.codes):
            numbers = table.numbers(column, measured=True)
            place = f"{table.layout.source}, {table.layout.title(column)}, data row "
            numbers.add(cells, partial(_numbered, place))
            samples[column] = numbers.finish()
    return samples


def _numbered(place: str, row: int) -> str:
    return f"{place}{row}"


def _positions(
    layout: Layout, roles: dict[str, int], readers: dict[str, Any], base: int
) -> Positions | None:
    """Return the positions, if there are any, and remove their readers from `readers`."""
    if "position" not in roles:
        return None
    name, reader = layout.name(roles["position"]) or "position", readers.pop("position")
    if isinstance(reader, DateColumn):
        return dates_or_labels(reader, layout.source, name)
    if isinstance(reader, NumbersOrLabels):
        return replace(reader.positions(layout.source, name), base=base)
    ends = readers.pop("end").finish() if "end" in readers else None
    return Positions(reader.finish(), ends, None, name, base)


def _with_windows(positions: Positions) -> Positions:
    """Return `positions` with ends if they are evenly spaced. Control-FREEC writes only starts."""
    spacings = np.diff(positions.starts)
    window = float(np.median(spacings)) if spacings.size else 0.0
    if window > 0 and np.mean(spacings == window) > _MIN_REGULAR_SHARE:
        return replace(positions, ends=positions.starts + window - 1)
    return positions


def sample_names(layout: Layout, chosen: Sequence[int]) -> list[str]:
    """Return a name for each `chosen` column, with its number added where names repeat."""
    names = [layout.name(i) or f"column_{i + 1}" for i in chosen]
    if layout.format == "ichorcna":
        names = [name.removesuffix(".logR") for name in names]
    counts = Counter(names)
    return [f"{n}_{i + 1}" if counts[n] > 1 else n for n, i in zip(names, chosen, strict=True)]


def _crossed(outer: Groups | None, inner: Groups | None) -> Groups | None:
    """Return a series for each pair of labels that occurs, such as `m/+`, or the only labelling."""
    if outer is None or inner is None:
        return inner if outer is None else outer
    count = len(inner.labels)
    codes = outer.codes.astype(int) * count + inner.codes
    pairs, firsts, places = np.unique(codes, return_index=True, return_inverse=True)
    order = np.argsort(firsts)  # Labels come in order of first appearance.
    labels = tuple(f"{outer.labels[p // count]}/{inner.labels[p % count]}" for p in pairs[order])
    return Groups(labels, np.argsort(order)[places])


def _dataset_name(layout: Layout, path: str | Path) -> str:
    """Return the sample that GATK's header names, or else the stem of `path`."""
    named = (re.search(r"\tSM:([^\t]+)", line) for line in layout.preamble if line[:3] == "@RG")
    return next((found[1] for found in named if found), stem_of(path))


def read_signals(
    path: str | Path, overrides: Overrides, wanted: Sequence[str] = (), **more: Any
) -> Dataset:
    """Return the signals of the table at `path`, with their groups, positions and weights.

    `path` may be `-` for standard input. `overrides` say how to read it; `Overrides()` detects
    everything. `wanted` are the columns of values, by name or by number from 1, and are guessed if
    empty. `more` are the other fields of `Request`, such as `by="chrom"`.
    """
    request = Request(wanted, **more)
    check_exclusive({"--column": wanted or None, "--all-columns": request.everything})
    with opened(path) as source:
        table = open_table(source, overrides)
        layout = table.layout
        genome = genome_columns(layout) if layout.width > 3 or layout.format else None
        roles = _roles(layout, request, genome)
        chosen = _choose_values(layout, request, roles, genome)
        if genome and overrides.decimal is None:
            weights = [roles["weights"]] if "weights" in roles else []
            limits = [i for i in (genome.start, genome.end) if i is not None]
            check_marks(layout, chosen + weights, limits)
        free = set(range(layout.width)) - {*roles.values(), *chosen}
        extras = _extra_roles(layout, request)
        label = hints.label_column(layout, roles, free, genome)
        every_role = roles | extras | ({} if label is None else {"label": label})

        binned = "end" in roles or (genome is not None and request.position is None)
        readers: dict[str, Any] = {
            role: _reader_for_role(table, role, i, binned) for role, i in every_role.items()
        }
        values = {column: table.numbers(column, measured=True) for column in chosen}
        blank = [i for i in sorted(free) if layout.kinds[i] == "blank" and request.everything]
        late = {column: GroupColumn(required=False) for column in blank}
        role_readers = [(column, readers[role]) for role, column in every_role.items()]
        table.read([*values.items(), *late.items(), *role_readers])

    samples = {column: reader.finish() for column, reader in values.items()}
    samples |= _late_samples(table, late)
    chosen = sorted(samples) if request.everything else chosen
    positions = _positions(layout, roles, readers, genome.format.base if genome else 0)
    if positions and layout.format == "freec" and request.position is None:
        positions = _with_windows(positions)
    found = {role: reader.finish() for role, reader in readers.items()}
    names = sample_names(layout, chosen)
    return Dataset(
        samples={name: samples[column] for name, column in zip(names, chosen, strict=True)},
        stem=_dataset_name(layout, path),
        groups=found.get("by"),
        positions=positions,
        extras={role: found[role] for role in extras},
        weights=found.get("weights"),
        series=_crossed(found.get("modification"), found.get("each")),
        warnings=hints.unused_columns(layout, roles, free, label, found.get("label")),
        format=layout.format,
        container=layout.container,
    )
