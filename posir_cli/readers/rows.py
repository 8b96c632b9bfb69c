"""What is done to the rows of a table once they are read: weigh, drop, sort, check and merge.

Values that only seem to stand for "no data" are named, and dropped only on request.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Bools, Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions, name_rows
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError, UsageError
from posir_cli.numerics.values import thinned
from posir_cli.plurals import in_full, listing
from posir_cli.readers.cells.dates import Dates
from posir_cli.readers.cells.missing import check_no_code, codes_of_nines, lies_apart
from posir_cli.readers.columns.roles import is_word
from posir_cli.readers.coverage import without_low_coverage
from posir_cli.readers.formats import FORMATS
from posir_cli.readers.spacing import durations

# Names of positions that are numbers, and yet tell the time.
_CLOCK = re.compile(r"(.*[_ .])?(year|day|date|time|timestamp|datetime|epoch)s?([_ .(].*)?", re.I)

_TRACKS = ("bedgraph", "bigwig", "wig")
_RUNS_OR_TARGETS = ("bed", None)  # Their rows are taken for runs if most start where another ends.
# Widths are uneven if weighing by them moves more than this share of the weight among the rows.
# With less, the mean of all rows moves by under 1% of the range of the values.
_MOST_WEIGHT_MOVED = 0.01

# With fewer distinct values, as in counts and calls, exact repeats are to be expected.
_LEAST_DISTINCT = 10
_REPEATS = "The value {:.15g} repeats exactly"


@dataclass(frozen=True)
class RowOptions:
    """The flags of these names. The first three name a column each. None leaves it to posir."""

    position: str | None = None
    weights: str | None = None
    each: str | None = None
    drop_low_coverage: bool | None = None
    sort: bool | None = None
    merge_repeats: bool | None = None
    as_is: bool = False


def arranged(dataset: Dataset, rows: RowOptions) -> Dataset:
    """Return `dataset` after --weights width, --drop-low-coverage and --sort."""
    if _asks_for_widths(dataset, rows) and not isinstance(dataset.positions, Dates):
        dataset = weighed_by_width(dataset)
    if rows.drop_low_coverage is not False:
        dataset = without_low_coverage(dataset, is_asked=bool(rows.drop_low_coverage))
    if rows.sort is None and _is_out_of_time(dataset):
        progress.note("The rows are put in the order of time. For the file's, add --no-sort.")
        return replace(dataset.in_order(), unasked=("sort",))
    return dataset.in_order() if rows.sort else dataset


def _asks_for_widths(dataset: Dataset, rows: RowOptions) -> bool:
    return is_word(rows.weights, "width") and dataset.weights is None  # No column has that name.


def _is_out_of_time(dataset: Dataset) -> bool:
    """Return whether the positions tell the time, and step back within a series and group.

    Numbers must never rise, since those of a day or an hour may go round.
    """
    positions = dataset.positions
    if positions is None or not (positions.kind == "date" or _is_clock(positions)):
        return False
    rows = np.flatnonzero(~np.isnan(positions.starts))
    keys = [labels.codes for labels in (dataset.series, dataset.groups) if labels]
    if keys:
        rows = rows[np.lexsort([key[rows] for key in keys])]
    steps = np.diff(positions.starts[rows])
    for key in keys:
        steps[np.diff(key[rows]) != 0] = 0
    return bool((steps < 0).any() and (positions.kind == "date" or not (steps > 0).any()))


def _is_clock(positions: Positions) -> bool:
    return positions.kind == "number" and _CLOCK.fullmatch(positions.name) is not None


def check_rows_are_settled(dataset: Dataset, flag: str) -> None:
    """Raise a `UsageError` if the rows that `flag` counts may be the file's or those analysed."""
    if steps := dataset.unasked:
        done = " and ".join("sorted" if step == "sort" else "merged" for step in steps)
        raise UsageError(
            f"{flag} counts rows, and posir has {done} them. If it counts the {done} rows, as "
            f"posir's own output does, add {' '.join(f'--{step}' for step in steps)}. If it counts "
            f"the file's, add {' '.join(f'--no-{step}' for step in steps)}."
        )


def checked_part(part: Dataset, rows: RowOptions) -> Dataset:
    """Return `part`, a dataset of one sample, with the warnings about its values."""
    if rows.as_is:
        return part
    return replace(part, warnings=(*part.warnings, *placeholders(part), *_lone_codes(part)))


def _lone_codes(part: Dataset) -> list[Notice]:
    """Return a warning about a code of nines that occurs once. One that repeats is refused."""
    return [
        Notice(
            "missing_code",
            f"The value {code} lies far from all others, at {_places(part, coded)}. "
            f"If it stands for missing, add --na {code}",
        )
        for code, coded in codes_of_nines(part.values)
        if coded.sum() == 1
    ]


def settled(parts: list[Dataset], rows: RowOptions) -> list[Dataset]:
    """Return the samples `parts` checked, with runs weighed and repeated positions averaged."""
    parts = [checked_part(part, rows) for part in parts]
    if rows.weights is None and any(map(_has_uneven_runs, parts)):
        progress.note("Rows weigh by their width. To count each once, add --weights none.")
        parts = list(map(weighed_by_width, parts))
    if rows.merge_repeats is not False:
        parts = _merged(parts, rows)
    return [
        replace(part, weights=durations(part.positions, part.groups))
        if _asks_for_widths(part, rows)
        else part
        for part in parts
    ]


def _merged(parts: list[Dataset], rows: RowOptions) -> list[Dataset]:
    """Return `parts` with repeated positions averaged, and say so."""
    merged = [
        merge_repeats(part) if rows.merge_repeats else _merged_unasked(part) for part in parts
    ]
    for part, averaged in zip(parts, merged, strict=True):
        if averaged.is_merged and not rows.as_is:  # The fit would not see a code in an average.
            check_no_code(np.where(_weights_in_mean(part) > 0, part.values, np.nan))
    before, after = (sum(part.values.size for part in each) for each in (parts, merged))
    if rows.merge_repeats and after == before:
        progress.note("--merge-repeats has no effect: no position repeats.")
    elif not rows.merge_repeats and after < before:
        progress.note(
            f"Rows that share a position are averaged: {before:,} values become {after:,}. To "
            "keep each, add --no-merge-repeats."
        )
    return merged


def _merged_unasked(part: Dataset) -> Dataset:
    """Return `part` with a row per position, unless it is a genome, whose probes may share one."""
    if part.positions is None or part.on_genome or (merged := merge_repeats(part)) is part:
        return part
    return replace(merged, unasked=(*part.unasked, "merge-repeats"))


def check_one_series(dataset: Dataset, file: str | Path) -> None:
    """Raise a `UsageError` if the `dataset` of `file` has several tracks, or kinds of site."""
    if dataset.series is not None and len(dataset.series.labels) > 1:
        series, cure = {
            "bedmethyl": ("modifications", "Keep the rows that have one code in column 4."),
            "cytosine": ("contexts", "Keep the rows that have one context in column 6."),
        }.get(dataset.format or "", ("tracks", "Give each track a file of its own."))
        raise UsageError(
            f"{file} holds {len(dataset.series.labels)} {series}, and this command takes one "
            f"series. {cure}"
        )


def bin_limits(dataset: Dataset) -> tuple[Floats, Floats] | None:
    """Return each row's start, counted from 0, and its excluded end, if the rows have ends."""
    positions = dataset.positions
    if positions is None or positions.ends is None:
        return None
    return positions.starts - positions.offset, positions.ends


def weighed_by_width(dataset: Dataset) -> Dataset:
    """Return `dataset` with each row weighted by the number of positions that it covers."""
    if (limits := bin_limits(dataset)) is None:
        raise UsageError(
            "--weights width needs a column named width, or rows placed by numbers named start "
            "and end, or dates as the --position. Name another column of weights, or leave it out."
        )
    widths = limits[1] - limits[0]
    if (wrong := ~(widths > 0)).any():
        raise DataError(
            f"Data row {wrong.argmax()} has no width: it lacks a start or an end, or does not end "
            "after it starts. Fix the row. If the file's ends are included, add 1 to each. To "
            "count each row once, give --weights none."
        )
    return replace(dataset, weights=widths, weighs_widths=True)


def _has_uneven_runs(part: Dataset) -> bool:
    """Return whether the rows of `part` are runs of unequal width, and have no weights."""
    is_track = part.format in _TRACKS
    if part.weights is not None or not (is_track or part.format in _RUNS_OR_TARGETS):
        return False
    if (limits := bin_limits(part)) is None:
        return False
    starts, ends = limits
    widths = ends - starts
    counted = (widths > 0) & ~np.isnan(part.values)
    if not counted.any():
        return False
    # A chromosome's end cuts its last bin short, even if all bins have one size.
    lasts = np.array([rows[-1] for rows in part.groups.rows()] if part.groups else [-1])
    counted[lasts] &= widths[lasts] >= np.delete(widths, lasts).min(initial=widths[counted].max())
    widths = widths[counted]
    if not widths.size or np.abs(widths / widths.mean() - 1).mean() / 2 <= _MOST_WEIGHT_MOVED:
        return False
    return is_track or bool(np.isin(starts, ends).mean() >= 1 / 2)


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


def _weights_in_mean(part: Dataset) -> Floats:
    """Return the weight of each row of `part` in a mean, which is 0 if it is left out."""
    present = ~np.isnan(part.values)
    if part.weights is None:
        return present.astype(float)
    return np.where(present & (part.weights > 0), part.weights, 0.0)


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
    weights = _weights_in_mean(part)
    totals = np.bincount(merged_row, weights).astype(float)
    rows = np.flatnonzero(weights)
    values, into = part.values[rows], merged_row[rows]
    # Differences from one of the values are averaged, so that equal values keep every digit.
    means = np.full(kept.size, np.nan)
    means[into] = values
    means += np.bincount(into, (values - means[into]) * (weights[rows] / totals[into]), kept.size)
    merged = replace(part.take(kept), samples={part.name: means}, is_merged=True)
    if part.weighs_widths:  # A bin is no wider for being listed twice.
        return merged
    return replace(merged, weights=None if part.weights is None else totals)


def _places(part: Dataset, chosen: Bools) -> str:
    return name_rows(np.flatnonzero(chosen), part.positions, part.groups)


def without_shared_zeros(dataset: Dataset) -> Dataset:
    """Return a `dataset` of replicates with no warning about zeros that its samples share."""
    of_zero = _REPEATS.format(0), _REPEATS.format(-0.0)
    others = tuple(w for w in dataset.warnings if not any(one in w.message for one in of_zero))
    if others != dataset.warnings and _zeros_are_shared(dataset.samples.values()):
        return replace(dataset, warnings=others)
    return dataset


def placeholders(part: Dataset) -> list[Notice]:
    """Return warnings about values in `part`, a dataset of one sample, that may mean missing.

    These are the codes of the file's format. If the format does not say, they
    are a minimum or maximum such as -999 that repeats exactly, far from the other values.
    """
    values = part.values
    if values.ndim != 1:
        return []
    entry = FORMATS.get(part.format or "")
    if entry and entry.missing is not None:
        return []
    return [
        Notice(
            "missing_code",
            f"{_REPEATS.format(code)}, far from all others, at {_places(part, coded)}. "
            f"If it stands for missing, add --na {in_full(code)}",
        )
        for code, coded in _repeated_extremes(values)
    ]


def _repeated_extremes(values: Floats) -> Iterator[tuple[float, Bools]]:
    """Yield the minimum or maximum of `values` with its mask, if it repeats and is an outlier."""
    for extreme in (np.fmin.reduce(values), np.fmax.reduce(values)):
        coded = values == extreme
        if np.count_nonzero(coded) < 2:
            continue
        others = values[~coded & ~np.isnan(values)]
        if np.unique(thinned(others)).size < _LEAST_DISTINCT:
            continue
        if lies_apart(extreme, others):
            yield float(extreme), coded


def _zeros_are_shared(samples: Iterable[Floats]) -> bool:
    """Return whether most zeros of the `samples` lie at positions where all of them are 0.

    Such zeros are measured, as is the force under a foot in the air. Gaps differ between samples.
    """
    zeros, count, shared = 0, 0, np.array(True)
    for values in samples:
        zeros, count = zeros + int(np.count_nonzero(values == 0)), count + 1
        shared = shared & (values == 0)
    return bool(2 * count * np.count_nonzero(shared) > zeros)


def missing_codes(samples: dict[str, Floats]) -> list[Notice]:
    """Return a warning, for a Python caller, about each value that may stand for missing."""
    owners: dict[float, list[str]] = {}
    for name, values in samples.items():
        for code, _ in _repeated_extremes(values):
            owners.setdefault(code, []).append(name)
    if 0 in owners and _zeros_are_shared(samples.values()):
        del owners[0]
    return [
        Notice(
            "missing_code",
            f"{listing(names)}: The value {code:.15g} repeats exactly, far from all others. If it "
            "stands for missing, replace it by NaN.",
        )
        for code, names in owners.items()
    ]
