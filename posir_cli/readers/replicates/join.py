"""Bring samples that each have their own rows to the same rows."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli import progress
from posir_cli.arrays import Floats, Ints
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError
from posir_cli.readers.matching import canonical
from posir_cli.readers.rows import first_rows


def joined(parts: Sequence[Dataset]) -> Dataset:
    """Return one dataset of `parts`, which have one sample each, and have no warnings.

    It has a row for each group and position that any of them has, sorted within groups, and NaN
    where a sample lacks one. Each sample keeps its own weights, as a column. With no positions,
    the samples are joined by row.
    """
    _check_alike(parts)
    first, placed = parts[0], [part.positions for part in parts if part.positions]
    groups, positions, rows = _by_position(parts, placed) if placed else _by_row(parts)
    size = positions.starts.size if positions else first.values.size

    def spread(columns: list[Any]) -> Floats:
        matrix = np.full((size, len(parts)), np.nan, order="F")
        for target, own, column in zip(matrix.T, rows, columns, strict=True):
            target[own] = column
        return matrix

    weights = None if first.weights is None else spread([part.weights for part in parts])
    if weights is not None and first.weighs_widths:  # A bin has one width in all samples.
        weights = np.fmax.reduce(weights, axis=1)
    extras: dict[str, Groups | Floats] = {}
    if all("weight" in part.extras for part in parts):
        own = spread([part.extras["weight"] for part in parts])
        extras["weight"] = np.nansum(own, axis=1) / (~np.isnan(own)).sum(axis=1).clip(1)
    genes = np.full(size if any("gene" in part.extras for part in parts) else 0, "", object)
    for part, own_rows in zip(parts, rows, strict=True):
        if isinstance(named := part.extras.get("gene"), Groups):
            genes[own_rows] = np.array(named.labels, object)[named.codes]
    if genes.size:
        extras["gene"] = Groups.of(genes)
    values = spread([part.values for part in parts])
    samples = {part.name: column for part, column in zip(parts, values.T, strict=True)}
    return replace(
        first, samples=samples, groups=groups, positions=positions, extras=extras, weights=weights
    )


def need_joining(parts: Sequence[Dataset], may_repeat: bool) -> bool:
    """Return whether `parts` have mostly the same positions, but not on the same rows.

    Measurements that were taken for positions differ between samples, or repeat within one.
    """
    starts = [part.positions.starts for part in parts if part.positions]
    if all(np.array_equal(own, starts[0]) for own in starts):
        return False
    if not may_repeat and any(
        first_rows(p.positions, p.groups) is not None for p in parts if p.positions
    ):
        return False
    distinct = [np.unique(own) for own in starts]
    _, samples_at = np.unique(np.concatenate(distinct), return_counts=True)
    return bool(np.median(samples_at) > len(parts) / 2)


def _placed_by(part: Dataset) -> str:
    """Return what places the rows of `part`, for a message."""
    positions = part.positions
    kind = "no positions" if positions is None else f"{positions.kind}s for positions"
    return ("bins" if positions and positions.ends is not None else kind) + (
        " in groups" if part.groups else " and no groups"
    )


def _check_alike(parts: Sequence[Dataset]) -> None:
    for part in parts:
        if _placed_by(part) != _placed_by(parts[0]):
            raise DataError(
                f'The sample "{parts[0].name}" has {_placed_by(parts[0])}, and "{part.name}" has '
                f"{_placed_by(part)}, so they cannot be joined. Give them one format."
            )


def _by_row(parts: Sequence[Dataset]) -> tuple[Groups | None, None, list[Ints]]:
    first = parts[0]
    for part in parts:
        fault = None
        if part.values.size != first.values.size:
            fault = f"have {first.values.size:,} and {part.values.size:,} rows"
        elif first.groups and part.groups and not _same_groups(first.groups, part.groups):
            fault = "have different groups"
        if fault:
            raise DataError(
                f'The samples "{first.name}" and "{part.name}" {fault}, and no positions to join '
                "them on. Name that column with --position."
            )
    progress.note("The samples are joined row by row. To join them on a column, add --position.")
    return first.groups, None, [np.arange(first.values.size)] * len(parts)


def _same_groups(one: Groups, other: Groups) -> bool:
    return one.labels == other.labels and np.array_equal(one.codes, other.codes)


def _union(arrays: Sequence[NDArray[Any]]) -> tuple[NDArray[Any], list[Ints]]:
    """Return the sorted distinct entries of `arrays`, and the place of each entry among them."""
    # Most samples have the same positions, which are then sorted once.
    is_new = [True, *(not np.array_equal(a, b) for a, b in itertools.pairwise(arrays))]
    union = arrays[0][:0]
    for array in itertools.compress(arrays, is_new):
        both = np.sort(np.concatenate([union, array]), kind="stable")  # It merges sorted runs.
        union = both[np.r_[True, both[1:] != both[:-1]]]
    places: list[Ints] = []
    for array, differs in zip(arrays, is_new, strict=True):
        places.append(np.searchsorted(union, array) if differs else places[-1])
    return union, places


def _label_ranks(placed: Sequence[Positions]) -> list[Floats]:
    """Return for each sample's labels their ranks, in an order that agrees with every sample's."""
    labels = [[str(own.label(row)) for row in range(own.starts.size)] for own in placed]
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for own in labels:
        sorter.add(own[0])
        for before, after in itertools.pairwise(dict.fromkeys(own)):
            sorter.add(after, before)
    try:
        rank = {label: place for place, label in enumerate(sorter.static_order())}
    except CycleError as error:
        raise DataError(
            f'The samples list their positions in different orders, as at "{error.args[1][0]}". '
            "Text labels have no order but that of the rows, so give all samples the same."
        ) from None
    return [np.array([rank[label] for label in own], float) for own in labels]


def _place(groups: Groups | None, positions: Positions, row: int) -> str:
    return str(positions.label(row)) + (f" of {groups.labels[groups.codes[row]]}" if groups else "")


def _by_position(
    parts: Sequence[Dataset], placed: Sequence[Positions]
) -> tuple[Groups | None, Positions, list[Ints]]:
    """Return the groups and positions of the joined rows, and the rows that each part fills."""
    first = placed[0]
    for part, own in zip(parts, placed, strict=True):
        if np.isnan(own.starts).any():
            raise DataError(
                f'Data row {np.isnan(own.starts).argmax()} of the sample "{part.name}" has no '
                "position to join on. Fill it in, or remove it."
            )
    # Formats count from 0 or from 1. The joined rows count as the first sample does.
    shifts = [first.offset - own.offset for own in placed]
    counted = [
        own.starts + by if by else own.starts for own, by in zip(placed, shifts, strict=True)
    ]
    starts, keys = _union(_label_ranks(placed) if first.are_labels else counted)
    names: dict[str, tuple[int, str]] = {}  # A group's code and first spelling: chr1 is also 1.
    for index, part in enumerate(parts):
        if part.groups:
            labels = part.groups.labels
            spelled = list(map(canonical, labels))
            spelled = spelled if len(set(spelled)) == len(labels) else list(labels)
            pairs = zip(spelled, labels, strict=True)
            codes = np.array([names.setdefault(key, (len(names), one))[0] for key, one in pairs])
            keys[index] = codes[part.groups.codes] * starts.size + keys[index]
    union, rows = _union(keys)
    groups = (
        Groups(tuple(one for _, one in names.values()), union // starts.size) if names else None
    )
    positions = replace(first, starts=starts[union % starts.size], ends=None, text=None)
    if first.text is not None:
        text = np.empty(union.size, object)
        for own, own_rows in zip(placed[::-1], rows[::-1], strict=True):
            text[own_rows] = own.text
        positions = replace(positions, text=text)
    for part, own_rows in zip(parts, rows, strict=True):
        if (counts := np.bincount(own_rows)).max() > 1:
            raise DataError(
                f'The sample "{part.name}" has {counts.max():,} rows at position '
                f"{_place(groups, positions, int(counts.argmax()))}. To average them, add "
                "--merge-repeats; if they are in different groups, add --by."
            )
    if first.ends is not None:
        positions = _with_ends(parts, placed, rows, groups, positions)
    return groups, positions, rows


def _with_ends(
    parts: Sequence[Dataset],
    placed: Sequence[Positions],
    rows: list[Ints],
    groups: Groups | None,
    positions: Positions,
) -> Positions:
    """Return the joined `positions` with their ends, if the samples' bins agree."""
    ends = np.full(positions.starts.size, np.nan)
    together = np.zeros(ends.size - 1, bool)  # Whether one sample has both a row and the next.
    clashes = np.zeros(ends.size, bool)
    for own, own_rows in zip(placed, rows, strict=True):
        clashes[own_rows] |= ~np.isnan(ends[own_rows]) & (ends[own_rows] != own.ends)
        ends[own_rows] = own.ends
        has = np.bincount(own_rows, minlength=ends.size) > 0
        together |= has[1:] & has[:-1]
    positions = replace(positions, ends=ends)
    overlaps = (positions.starts[1:] - positions.offset < ends[:-1]) & ~together
    clashes[:-1] |= overlaps & (np.diff(groups.codes) == 0) if groups else overlaps
    if clashes.any():
        row = int(clashes.argmax())
        owner = next(part for part, own in zip(parts, rows, strict=True) if row in own)
        raise DataError(
            f'The bin of the sample "{owner.name}" at {_place(groups, positions, row)} overlaps '
            "a different bin of another sample. Give all samples the same bins."
        )
    return positions
