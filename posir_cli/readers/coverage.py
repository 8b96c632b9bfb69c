"""Bins and sites that no read covers. Their value is a placeholder, so it is read as missing."""

from dataclasses import replace

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Bools, Floats
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.genome import is_y
from posir_cli.errors import UsageError

_LOW_LOG2 = -15  # CNVkit's NULL_LOG2_COVERAGE less its MIN_REF_COVERAGE.
# One copy of Y lies at most 1 below the rest of the genome. Stray reads alone lie far lower.
_ABSENT_BELOW = -2.5
_TO_KEEP = "To keep them, add --keep-low-coverage."


def without_low_coverage(dataset: Dataset, is_asked: bool) -> Dataset:
    """Return `dataset`, from CNVkit or bedMethyl, with NaN in the rows that no reads cover.

    Other data cannot say which those are. They stay as they are, unless this `is_asked` for.
    """
    depth = dataset.extras.get("depth")
    uncovered = depth == 0 if isinstance(depth, np.ndarray) else np.array(False)
    if dataset.format == "bedmethyl" and isinstance(depth, np.ndarray):
        if uncovered.any():
            progress.note(f"Sites with no reads are left out. {_TO_KEEP}")
        return _without(dataset, uncovered)
    if "log2" in dataset.samples and dataset.positions and dataset.groups:
        return _without_empty_bins(dataset, uncovered | (dataset.samples["log2"] < _LOW_LOG2))
    if is_asked:
        raise UsageError(
            "--drop-low-coverage is for the log2 of a CNVkit file, or bedMethyl. Here, use --na."
        )
    return dataset


def _without(dataset: Dataset, rows: Bools) -> Dataset:
    samples = {name: np.where(rows, np.nan, values) for name, values in dataset.samples.items()}
    return replace(dataset, samples=samples)


def _without_empty_bins(dataset: Dataset, empty: Bools) -> Dataset:
    """Leave out the `empty` bins and an absent Y, and record them among the extras."""
    absent = _absent_y(dataset, np.where(empty, _LOW_LOG2, dataset.samples["log2"]))
    left_out = []
    if absent.any():
        left_out.append(f"the Y of {dataset.stem}, which is absent")
    if (empty & ~absent).any():
        left_out.append("bins with no reads")
    if not left_out:
        return dataset
    progress.note(f"Left out: {', and '.join(left_out)}. {_TO_KEEP}")
    extras = dataset.extras | {"no_reads": (empty | absent).astype(float)}
    return replace(_without(dataset, empty | absent), extras=extras)


def _absent_y(dataset: Dataset, log2: Floats) -> Bools:
    """Return a mask of the bins of Y, in each series whose Y holds only stray reads."""
    assert dataset.groups is not None
    on_y = np.array(list(map(is_y, dataset.groups.labels)), bool)[dataset.groups.codes]
    absent = np.zeros(log2.size, bool)
    is_known = ~np.isnan(log2)
    for rows in dataset.series.rows() if dataset.series else [slice(None)]:
        y, rest = (log2[rows][is_known[rows] & side[rows]] for side in (on_y, ~on_y))
        if (
            y.size
            and rest.size
            and np.median(y) - np.median(rest, overwrite_input=True) < _ABSENT_BELOW
        ):
            absent[rows] = on_y[rows]
    return absent
