"""What is done to the rows of a table once they are read: weigh, drop, sort, check and merge."""

from dataclasses import dataclass, replace
from pathlib import Path

from posir_cli.core.signals.dataset import Dataset
from posir_cli.errors import UsageError
from posir_cli.readers.placeholders import placeholders, without_low_coverage
from posir_cli.readers.repeats import merge_repeats, repeated_positions
from posir_cli.readers.tracks import uneven_bins, weighed_by_width

NO_REPEATS = "--merge-repeats has no effect: no position repeats."


@dataclass(frozen=True)
class RowOptions:
    """The flags of these names. The first three name a column each."""

    position: str | None = None
    weights: str | None = None
    each: str | None = None
    drop_low_coverage: bool = False
    sort: bool = False
    merge_repeats: bool = False


def arranged(dataset: Dataset, rows: RowOptions) -> Dataset:
    """Return `dataset` after --weights width, --drop-low-coverage and --sort."""
    if rows.weights is not None and dataset.weights is None:  # No column has the name width.
        dataset = weighed_by_width(dataset)
    if rows.drop_low_coverage:
        dataset = without_low_coverage(dataset)
    return dataset.in_order() if rows.sort else dataset


def checked_part(part: Dataset, merge: bool) -> Dataset:
    """Return `part` with the warnings about its rows, and if `merge`, with a row per position."""
    warnings = (*part.warnings, *placeholders(part), *uneven_bins(part))
    if merge:
        return replace(merge_repeats(part), warnings=warnings)
    return replace(part, warnings=(*warnings, *repeated_positions(part)))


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
