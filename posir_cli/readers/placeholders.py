"""Values that a program wrote for "no data". They are named, and dropped only on request."""

from dataclasses import replace

import numpy as np

from posir_cli.arrays import Bools, Floats
from posir_cli.errors import UsageError
from posir_cli.model.dataset import Dataset
from posir_cli.model.findings import Notice
from posir_cli.model.values import thinned

_LOW_LOG2 = -15  # CNVkit's NULL_LOG2_COVERAGE less its MIN_REF_COVERAGE.
_APART = 5  # Typical steps, between a code and the nearest other value. Noise leaves no such gap.
_LEAST_DISTINCT = 10  # Among fewer, as in counts and calls, repeats are no sign.
_MOST_NAMED = 5


def _low_coverage(dataset: Dataset) -> Bools | None:
    if "log2" not in dataset.samples or not (dataset.positions and dataset.groups):
        return None
    low, depth = dataset.samples["log2"] < _LOW_LOG2, dataset.extras.get("depth")
    return low | (depth == 0) if isinstance(depth, np.ndarray) else low


def without_low_coverage(dataset: Dataset) -> Dataset:
    if (low := _low_coverage(dataset)) is None:
        raise UsageError("--drop-low-coverage is for the log2 of a CNVkit file. Here, use --na.")
    samples = {name: np.where(low, np.nan, values) for name, values in dataset.samples.items()}
    return replace(dataset, samples=samples)


def _rows(chosen: Bools) -> str:
    rows = np.flatnonzero(chosen)
    more = f" and {rows.size - _MOST_NAMED:,} more" * (rows.size > _MOST_NAMED)
    return f"row{'s' * (rows.size > 1)} {', '.join(map(str, rows[:_MOST_NAMED]))}{more}"


def _code(values: Floats, extreme: float) -> Bools | None:
    """Where the least or the largest value stands, if it repeats exactly and lies far out."""
    coded = values == extreme
    if np.count_nonzero(coded) < 2:
        return None
    others = values[~coded & ~np.isnan(values)]
    if np.unique(thinned(others)).size < _LEAST_DISTINCT:
        return None
    steps = np.abs(thinned(np.diff(others)))
    step = np.median(steps[steps > 0]) if steps.any() else np.inf
    return coded if np.abs(others - extreme).min() > _APART * step else None


def placeholders(part: Dataset) -> list[Notice]:
    values, low = part.values, _low_coverage(part)
    if low is not None and (low := low & ~np.isnan(values)).any():
        message = (
            f"No reads cover data {_rows(low)}, where log2 is a placeholder. Unless that is a "
            "true deletion, add --drop-low-coverage"
        )
        return [Notice("low_coverage", message)]
    notices = []
    for extreme in (np.fmin.reduce(values), np.fmax.reduce(values)) if values.ndim == 1 else ():
        if (coded := _code(values, extreme)) is not None:
            message = (
                f"The value {extreme:.15g} repeats exactly, far from all others, at data "
                f"{_rows(coded)}. If it stands for missing, add --na {extreme:.15g}"
            )
            notices.append(Notice("missing_code", message))
    return notices
