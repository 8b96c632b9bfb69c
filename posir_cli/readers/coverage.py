"""Bins and sites that no read covers. Their value is a placeholder, so it is read as missing."""

from dataclasses import replace

import numpy as np

from posir_cli.arrays import Bools
from posir_cli.core.signals.dataset import Dataset
from posir_cli.errors import UsageError

_LOW_LOG2 = -15  # CNVkit's NULL_LOG2_COVERAGE less its MIN_REF_COVERAGE.


def _low_coverage(dataset: Dataset) -> Bools | None:
    """Return a mask of the uncovered rows of CNVkit or bedMethyl, or None for other data."""
    depth = dataset.extras.get("depth")
    if dataset.format == "bedmethyl" and isinstance(depth, np.ndarray):
        return np.equal(depth, 0)
    if "log2" not in dataset.samples or not (dataset.positions and dataset.groups):
        return None
    low = dataset.samples["log2"] < _LOW_LOG2
    return low | (depth == 0) if isinstance(depth, np.ndarray) else low


def without_low_coverage(dataset: Dataset, is_asked: bool) -> Dataset:
    """Return `dataset` with NaN in the bins that no reads cover.

    If that `is_asked` for, data that cannot say which those are are an error.
    """
    if (low := _low_coverage(dataset)) is None:
        if not is_asked:
            return dataset
        raise UsageError(
            "--drop-low-coverage is for the log2 of a CNVkit file, or bedMethyl. Here, use --na."
        )
    samples = {name: np.where(low, np.nan, values) for name, values in dataset.samples.items()}
    return replace(dataset, samples=samples)
