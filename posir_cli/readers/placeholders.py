"""Values that a program wrote for "no data". They are named, and dropped only on request."""

from dataclasses import replace

import numpy as np

from posir_cli.arrays import Bools
from posir_cli.core.findings import Notice
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import name_rows
from posir_cli.errors import UsageError
from posir_cli.methods.replicates.oddities import repeated_extremes, zeros_are_shared
from posir_cli.plurals import in_full
from posir_cli.readers.formats import FORMATS

_LOW_LOG2 = -15  # CNVkit's NULL_LOG2_COVERAGE less its MIN_REF_COVERAGE.
_REPEATS = "The value {:.15g} repeats exactly"


def _low_coverage(dataset: Dataset) -> Bools | None:
    """Return a mask of the uncovered rows of CNVkit or bedMethyl, or None for other data."""
    depth = dataset.extras.get("depth")
    if dataset.format == "bedmethyl" and isinstance(depth, np.ndarray):
        return np.equal(depth, 0)
    if "log2" not in dataset.samples or not (dataset.positions and dataset.groups):
        return None
    low = dataset.samples["log2"] < _LOW_LOG2
    return low | (depth == 0) if isinstance(depth, np.ndarray) else low


def without_low_coverage(dataset: Dataset) -> Dataset:
    """Return `dataset`, from CNVkit or bedMethyl, with NaN in the bins that no reads cover."""
    if (low := _low_coverage(dataset)) is None:
        raise UsageError(
            "--drop-low-coverage is for the log2 of a CNVkit file, or bedMethyl. Here, use --na."
        )
    samples = {name: np.where(low, np.nan, values) for name, values in dataset.samples.items()}
    return replace(dataset, samples=samples)


def _places(part: Dataset, chosen: Bools) -> str:
    return name_rows(np.flatnonzero(chosen), part.positions, part.groups)


def without_shared_zeros(dataset: Dataset) -> Dataset:
    """Return a `dataset` of replicates with no warning about zeros that its samples share."""
    of_zero = _REPEATS.format(0), _REPEATS.format(-0.0)
    others = tuple(w for w in dataset.warnings if not any(one in w.message for one in of_zero))
    if others != dataset.warnings and zeros_are_shared(dataset.samples.values()):
        return replace(dataset, warnings=others)
    return dataset


def placeholders(part: Dataset) -> list[Notice]:
    """Return warnings about values in `part`, a dataset of one sample, that may mean missing.

    These are uncovered bins, or the codes of the file's format. If the format does not say, they
    are a minimum or maximum such as -999 that repeats exactly, far from the other values.
    """
    values, low = part.values, _low_coverage(part)
    if low is not None and (low := low & ~np.isnan(values)).any():
        advice = (
            "the percentage is a placeholder. Add"
            if part.format == "bedmethyl"
            else "log2 is a placeholder. Unless that is a true deletion, add"
        )
        message = f"No reads cover {_places(part, low)}, where {advice} --drop-low-coverage"
        return [Notice("low_coverage", message)]
    if values.ndim != 1:
        return []
    entry = FORMATS.get(part.format or "")
    if entry and entry.missing is not None:
        return [
            Notice(
                "missing_code",
                f"The format {part.format} writes {code:g} for no data, as at "
                f"{_places(part, values == code)}. To leave it out, add --na {code:g}",
            )
            for code in entry.missing
            if code in values
        ]
    return [
        Notice(
            "missing_code",
            f"{_REPEATS.format(code)}, far from all others, at {_places(part, coded)}. "
            f"If it stands for missing, add --na {in_full(code)}",
        )
        for code, coded in repeated_extremes(values)
    ]
