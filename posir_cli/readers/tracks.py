"""Tracks whose rows are runs of one value: weigh them by width, and cut them at regions."""

from dataclasses import replace

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.core.findings import Notice
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError, UsageError
from posir_cli.plurals import counted
from posir_cli.readers.matching import Bins
from posir_cli.readers.regions import RegionFile

_TRACKS = ("bedgraph", "bigwig", "wig")
_RUNS_OR_TARGETS = ("bed", None)  # Their rows are taken for runs if most start where another ends.
# Widths are uneven if weighing by them moves more than this share of the weight among the rows.
# With less, the mean of all rows moves by under 1% of the range of the values.
_MOST_WEIGHT_MOVED = 0.01
# Each cut adds a first difference of 0. If they are this share of all, σ̂ falls by about 5%.
_MOST_CUTS = 0.1


def _limits(dataset: Dataset) -> tuple[Floats, Floats] | None:
    """Return each row's start, counted from 0, and its excluded end, if the rows have ends."""
    positions = dataset.positions
    if positions is None or positions.ends is None:
        return None
    return positions.starts - positions.offset, positions.ends


def weighed_by_width(dataset: Dataset) -> Dataset:
    """Return `dataset` with each row weighted by the number of positions that it covers."""
    if (limits := _limits(dataset)) is None:
        raise UsageError(
            "--weights width needs a column named width, or rows placed by numbers named start "
            "and end, with no other --position. Name another column of weights, or leave it out."
        )
    widths = limits[1] - limits[0]
    if (wrong := ~(widths > 0)).any():
        raise DataError(
            f"Data row {wrong.argmax()} has no width: it lacks a start or an end, or does not end "
            "after it starts. Fix the row. If the file's ends are included, add 1 to each."
        )
    return replace(dataset, weights=widths, weighs_widths=True)


def uneven_bins(part: Dataset) -> list[Notice]:
    """Return a warning if the rows of `part` are runs of unequal width, and have no weights."""
    is_track = part.format in _TRACKS
    if part.weights is not None or not (is_track or part.format in _RUNS_OR_TARGETS):
        return []
    if (limits := _limits(part)) is None:
        return []
    starts, ends = limits
    widths = ends - starts
    counted = (widths > 0) & ~np.isnan(part.values)
    if not counted.any():
        return []
    # A chromosome's end cuts its last bin short, even if all bins have one size.
    lasts = np.array([rows[-1] for rows in part.groups.rows()] if part.groups else [-1])
    counted[lasts] &= widths[lasts] >= np.delete(widths, lasts).min(initial=widths[counted].max())
    widths = widths[counted]
    if not widths.size or np.abs(widths / widths.mean() - 1).mean() / 2 <= _MOST_WEIGHT_MOVED:
        return []
    if not is_track and np.isin(starts, ends).mean() < 1 / 2:
        return []
    message = (
        f"The rows are from {widths.min():,.15g} to {widths.max():,.15g} positions wide, and each "
        "counts once. For the mean per position, add --weights width."
    )
    return [Notice("uneven_bins", message)]


def cut_runs(part: Dataset, regions: RegionFile) -> Dataset:
    """Return `part`, weighed by width, with each run cut wherever one of `regions` starts or ends.

    Every piece then lies wholly within a region, or wholly outside it.
    """
    limits, positions = _limits(part), part.positions
    if limits is None or positions is None or regions.chromosomes is None or regions.by_position:
        return part
    (starts, ends), bins = limits, Bins(part, regions.source)
    chromosomes, cuts = Groups.of(regions.chromosomes), [np.empty((0, 2))]
    for chromosome, listed in zip(chromosomes.labels, chromosomes.rows(), strict=True):
        if not (rows := bins.rows_of(chromosome)).size:
            continue
        if (overlaps := starts[rows[1:]] < ends[rows[:-1]]).any():
            raise DataError(
                f"Data row {rows[overlaps.argmax() + 1]} overlaps the row before, so --weights "
                "width cannot share its positions among regions. Give rows that do not overlap."
            )
        places = np.union1d(regions.starts[listed], regions.ends[listed])
        runs = rows[np.maximum(np.searchsorted(starts[rows], places) - 1, 0)]
        inside = (starts[runs] < places) & (places < ends[runs])
        cuts.append(np.column_stack([runs, places])[inside])
    cut_rows, places = np.unique(np.concatenate(cuts), axis=0).T
    if not places.size:
        return part
    at = cut_rows.astype(np.int64)
    pieces = replace(
        part.take(np.insert(np.arange(starts.size), at, at)),
        positions=replace(
            positions,
            starts=np.insert(starts, at + 1, places) + positions.offset,
            ends=np.insert(ends, at, places),
        ),
    )
    progress.note("Runs are cut at the limits of regions, so rows and n count the pieces.")
    if places.size > _MOST_CUTS * pieces.values.size:
        message = (
            f"The limits of regions cut {counted(starts.size, 'run')} into "
            f"{pieces.values.size:,} pieces. "
            "Pieces of one run hide the noise, so the intervals may be too narrow, though the "
            "means are right. Use a finer track, or fewer regions."
        )
        pieces = replace(pieces, warnings=(*pieces.warnings, Notice("cut_runs", message)))
    return weighed_by_width(pieces)
