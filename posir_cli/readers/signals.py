"""Signals from tables, with their groups and positions: choose the columns, then read them."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.checks import check_exclusive
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.genome import CHROMOSOME
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import PosirError, UsageError
from posir_cli.files import suffix_of
from posir_cli.readers.cells.numbers import NumberColumn
from posir_cli.readers.cells.positions import DatesOrLabels, LabelColumn, NumbersOrLabels
from posir_cli.readers.columns.roles import (
    LABEL,
    WantedColumns,
    asks_for,
    choose_values,
    extra_roles,
    find_roles,
    flag_for_dates,
    label_column,
    unused_columns,
)
from posir_cli.readers.formats import FORMATS, METHYLATION, genome_columns
from posir_cli.readers.layout import Layout, Overrides
from posir_cli.readers.registry import open_table
from posir_cli.readers.source import opened
from posir_cli.readers.table import Table
from posir_cli.readers.text.detection import check_marks
from posir_cli.readers.text.methylation import PERCENTAGE, Counts, count_columns, coverage_columns

# Control-FREEC's windows have one size if this share of their starts are equally spaced. The rest
# are gaps and new chromosomes.
_MIN_REGULAR_SHARE = 0.9
_NO_CODES = "none"  # For --na: a format's own code for missing counts as data.

T = TypeVar("T")


def stem_of(path: str | Path) -> str:
    """Return the name of `path` without folder or suffixes: `a` for `data/a.csv.gz`."""
    name, suffix = Path(path).name, suffix_of(path)
    if name == "-":
        return "stdin"
    return name[: name.lower().rindex(suffix)] if suffix else name


def _ask_for(table: Table, role: str, column: int, binned: bool) -> NumberColumn | LabelColumn:
    """Ask for `column` as its `role` needs. Positions that are `binned` are coordinates."""
    if role in ("by", "each", "modification", "gene", "label") or role.startswith(LABEL):
        return table.labels(column, required=role in ("by", "each", "modification"))
    on_genome = binned or table.layout.named(CHROMOSOME) is not None
    if role == "position" and (table.layout.kinds[column] in ("date", "text") or not on_genome):
        return table.positions(column)
    return table.numbers(column, measured=role == "weights")


def _late_samples(table: Table, late: dict[int, LabelColumn]) -> dict[int, Floats]:
    """Return the values of the `late` columns, which are blank at the top, if numbers follow."""
    return {
        column: table.as_numbers(column, labels)
        for column, labels in late.items()
        if any(re.match(r"[-+−.,]*\d", cell) for cell in labels.codes)
    }


def _positions(
    layout: Layout, roles: dict[str, int], readers: dict[str, Any], base: int
) -> Positions | None:
    """Return the positions, if there are any, and remove their readers from `readers`."""
    if "position" not in roles:
        return None
    name, reader = layout.name(roles["position"]) or "position", readers.pop("position")
    if isinstance(reader, DatesOrLabels):
        return reader.positions(layout.source, name)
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
    return outer.crossed(inner)


def _dataset_name(layout: Layout, path: str | Path) -> str:
    """Return the sample that GATK's header names, or else the stem of `path`."""
    named = (re.search(r"\tSM:([^\t]+)", line) for line in layout.preamble if line[:3] == "@RG")
    return next((found[1] for found in named if found), stem_of(path))


def _counts_to_divide(layout: Layout, request: WantedColumns, chosen: list[int]) -> Counts | None:
    """Return the format's two counts, if the `chosen` values are to be their percentage."""
    counts = count_columns(layout)
    if counts is None or counts.methylated not in chosen:
        return None
    title = layout.title(counts.methylated)
    if request.values:
        progress.note(f"The {title} counts reads. For the percentage, leave out --column.")
        return None
    progress.note(f"Using {title} of {layout.source}, as a percentage of each site's reads.")
    return counts


def _note_one_count(layout: Layout, weights: int) -> None:
    """Say so if the column of `weights` counts the reads of one kind, and not a site's all."""
    if layout.format in METHYLATION and layout.name(weights) in ("methylated", "unmethylated"):
        progress.note("These weights bias the percentage. For all reads, give --weights coverage.")


def _without_codes(samples: dict[int, Floats], layout: Layout) -> dict[int, Floats]:
    """Return `samples` with NaN wherever their format wrote its own code for no data."""
    entry = FORMATS.get(layout.format or "")
    for code in (entry and entry.missing) or ():
        if any(code in values for values in samples.values()):
            progress.note(
                f"{code:g} is missing in the format {layout.format}. To keep it, add --na none."
            )
            samples = {i: np.where(own == code, np.nan, own) for i, own in samples.items()}
    return samples


def read_signals(
    path: str | Path, overrides: Overrides, wanted: Sequence[str] = (), **more: Any
) -> Dataset:
    """Return the signals of the table at `path`, with their groups, positions and weights.

    `path` may be `-` for standard input. `overrides` say how to read it; `Overrides()` detects
    everything. `wanted` are the columns of values, by name or by number from 1, and are guessed if
    empty. `more` are the other fields of `WantedColumns`, such as `by="chrom"`.
    """
    request = WantedColumns(wanted, **more)
    check_exclusive({"--column": wanted or None, "--all-columns": request.everything})
    keeps_codes = _NO_CODES in overrides.na
    overrides = replace(overrides, na=tuple(word for word in overrides.na if word != _NO_CODES))
    with opened(path) as source:
        table = open_table(source, overrides)
        layout = table.layout
        genome = genome_columns(layout) if layout.width > 3 or layout.format else None
        roles = find_roles(layout, request, genome)
        chosen = choose_values(layout, request, roles, genome)
        if genome and overrides.decimal is None:
            weights = [roles["weights"]] if "weights" in roles else []
            limits = [i for i in (genome.start, genome.end) if i is not None]
            check_marks(layout, chosen + weights, limits)
        free = set(range(layout.width)) - {*roles.values(), *chosen}
        extras = extra_roles(layout, request)
        label = label_column(layout, roles, free, genome)
        every_role = extras | roles | ({} if label is None else {"label": label})

        binned = "end" in roles or (genome is not None and request.position is None)
        values = {column: table.numbers(column, measured=True) for column in chosen}
        if counts := _counts_to_divide(layout, request, chosen):
            other_count = table.numbers(counts.other, measured=True)
        if "weights" in roles:
            _note_one_count(layout, roles["weights"])
        summed = coverage_columns(layout) if asks_for(layout, request.weights, "coverage") else []
        reads = [table.numbers(column, measured=True) for column in summed]
        blank = [i for i in sorted(free) if layout.kinds[i] == "blank" and request.everything]
        late = {column: table.labels(column) for column in blank}
        readers: dict[str, Any] = {
            role: _ask_for(table, role, i, binned) for role, i in every_role.items()
        }
        table.read()

    samples = {column: reader.finish() for column, reader in values.items()}
    if counts:
        both = samples[counts.methylated], other_count.finish()
        samples[counts.methylated] = counts.percentages(*both, table.place)
    samples |= _late_samples(table, late)
    if not keeps_codes:
        samples = _without_codes(samples, layout)
    chosen = sorted(samples) if request.everything else chosen
    positions = _positions(layout, roles, readers, genome.format.base if genome else 0)
    if positions and layout.format == "freec" and request.position is None:
        positions = _with_windows(positions)
    found = {role: reader.finish() for role, reader in readers.items()}
    if reads:
        found["weights"] = np.sum([reader.finish() for reader in reads], axis=0)
    names = sample_names(layout, chosen)
    if counts:
        names[chosen.index(counts.methylated)] = PERCENTAGE
    if tracks := table.tracks():
        progress.note(f"{layout.source} has {len(tracks.labels):,} tracks. Each is a sample.")
    return Dataset(
        samples={name: samples[column] for name, column in zip(names, chosen, strict=True)},
        stem=_dataset_name(layout, path),
        groups=found.get("by"),
        positions=positions,
        extras={r: own for r, own in found.items() if r in (*extras, "gene") or LABEL in r},
        weights=found.get("weights"),
        series=_crossed(tracks, _crossed(found.get("modification"), found.get("each"))),
        warnings=unused_columns(layout, roles, free, label, found.get("label")),
        flag_for_dates=flag_for_dates(layout, free),
        format=layout.format,
        container=layout.container,
        on_genome=genome is not None or layout.named(CHROMOSOME) is not None,
    )


def by_name(files: Sequence[str]) -> dict[str, str]:
    """Return each of `files` under its bare name, or under its path if that name repeats.

    >>> list(by_name(["x/a.cnr.gz", "x/b.cnr", "y/b.cnr"]))
    ['a', 'x/b.cnr', 'y/b.cnr']
    """
    ((twice, count),) = Counter(Path(file).resolve() for file in files).most_common(1)
    if count > 1:
        raise UsageError(f"{twice.name} is given {count} times. Give each file once.")
    stems = Counter(map(stem_of, files))
    return {stem_of(file) if stems[stem_of(file)] == 1 else file: file for file in files}


def read_each(files: dict[str, str], read: Callable[[str, str], T]) -> list[T]:
    """Return `read(sample, file)` for each of `files`, with a progress bar.

    An error names its file. A note that holds for many files is said of the first.
    """
    parts, said = [], set()
    with progress.task("Files", len(files)) as advance:
        for sample, file in files.items():
            try:
                with progress.noted() as notes:
                    parts.append(read(sample, file))
            except PosirError as error:
                if file in error.message:
                    raise
                raise type(error)(f"{file}: {error.message}") from error
            for note in notes:
                if (pattern := note.replace(file, "")) not in said:
                    said.add(pattern)
                    progress.note(note)
            advance(1)
    return parts


def samples_of(files: Sequence[str], read: Callable[[str], list[Dataset]]) -> list[Dataset]:
    """Return the samples that `read` finds in `files`. Among several files, each names its own."""
    if len(files) == 1:
        return read(files[0])

    def named(name: str, file: str) -> list[Dataset]:
        parts = read(file)
        names = [f"{name}/{part.name}" for part in parts] if len(parts) > 1 else [name]
        return [replace(p, samples={own: p.values}) for p, own in zip(parts, names, strict=True)]

    return [part for parts in read_each(by_name(files), named) for part in parts]
