"""Rows that share a position, as when a benchmark ran several times on one commit."""

from dataclasses import replace

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError, UsageError


def first_rows(positions: Positions, groups: Groups | None) -> Ints | None:
    """Return for each row the first row of its group and position, or None if none repeats.

    Bins must agree in start and end. A row with no position repeats nothing.
    """
    starts = positions.starts
    rising = starts[1:] > starts[:-1]
    if groups is not None:
        before, after = groups.codes[:-1], groups.codes[1:]
        rising = (after > before) | (rising & (after == before))
    if rising.all():  # The usual case needs no sort.
        return None
    codes = groups.codes if groups else None
    keys = [key for key in (positions.ends, starts, codes) if key is not None]
    order = np.lexsort(keys)  # Stable, so the first of equal rows leads.
    is_first = np.r_[True, np.any([np.diff(key[order]) != 0 for key in keys], axis=0)]
    if is_first.all():
        return None
    firsts = np.empty_like(order)
    firsts[order] = order[is_first][np.cumsum(is_first) - 1]
    return firsts


def _counted(part: Dataset) -> Floats:
    """Return the weight of each row of `part` in a mean, which is 0 if it is left out."""
    present = ~np.isnan(part.values)
    if part.weights is None:
        return present.astype(float)
    return np.where(present & (part.weights > 0), part.weights, 0.0)


def repeated_positions(part: Dataset) -> list[Notice]:
    """Return a warning if `part`, a dataset of one sample, has several values at one position."""
    if part.positions is None or (firsts := first_rows(part.positions, part.groups)) is None:
        return []
    counts = np.bincount(firsts, _counted(part) > 0).astype(int)
    if not (repeated := np.count_nonzero(counts > 1)):
        return []
    row = int(counts.argmax())
    most = f"{counts[row]:,} values at {part.positions.label(row)!s:.40}"
    found = f"{repeated:,} positions repeat, with up to" if repeated > 1 else "There are"
    message = (
        f"{found} {most}. Each counts as a point, so noise that they share can pass for a change. "
        "To average them, add --merge-repeats"
    )
    return [Notice("repeated_positions", message)]


def merge_repeats(part: Dataset) -> Dataset:
    """Return `part`, a dataset of one sample, with one row for each position of each group.

    That row stands where the first of them did, and holds the mean of their values, without the
    missing ones. With weights, the mean is weighted, and its weight is the sum of theirs.
    """
    if part.positions is None:
        raise UsageError(
            "--merge-repeats averages the rows of each position. Name its column with --position."
        )
    if (firsts := first_rows(part.positions, part.groups)) is None:
        return part
    if part.weights is not None and (negative := part.weights < 0).any():
        raise DataError(
            f"The weight of data row {negative.argmax()} is negative. Make it 0 to leave it out."
        )
    kept, merged_row = np.unique(firsts, return_inverse=True)
    weights = _counted(part)
    totals = np.bincount(merged_row, weights).astype(float)
    rows = np.flatnonzero(weights)
    values, into = part.values[rows], merged_row[rows]
    # Differences from one of the values are averaged, so that equal values keep every digit.
    means = np.full(kept.size, np.nan)
    means[into] = values
    means += np.bincount(into, (values - means[into]) * (weights[rows] / totals[into]), kept.size)
    merged = replace(part.take(kept), samples={part.name: means})
    if part.weighs_widths:  # A bin is no wider for being listed twice.
        return merged
    return replace(merged, weights=None if part.weights is None else totals)
