"""Which cells of a grid count."""

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats
from posir_cli.core.findings import Notice
from posir_cli.core.signals.signal import as_floats
from posir_cli.errors import DataError, UsageError

ZERO = "zero"
# A value that is this many times as common as any other is no rounded measurement.
_FAR_COMMONER = 5


def masked(values: ArrayLike, mask: ArrayLike | str) -> Floats:
    """`values` with NaN outside the mask: where that is 0 or missing or, for `zero`, they are 0."""
    array = as_floats(values)
    if isinstance(mask, str) and mask != ZERO:
        raise UsageError(f'--mask is "{mask}"; give an array, or "{ZERO}".')
    marks = array if isinstance(mask, str) else as_floats(mask)
    if marks.shape != array.shape:
        sizes = (" × ".join(map(str, one.shape)) for one in (marks, array))
        raise DataError(
            "The mask is {}, and the grid is {}. Resample the mask to the grid.".format(*sizes)
        )
    inside = (marks != 0) & ~np.isnan(marks) & ~np.isnan(array)
    if not inside.any():
        raise DataError("The mask is empty: no cell with a value is inside. Mark those with 1.")
    return np.where(inside, array, np.nan)


def masked_stack(stack: Floats, mask: ArrayLike | str | None) -> Floats:
    """As `masked`, for samples along the last axis. `zero` takes out the cells where all are 0."""
    if mask is None:
        return stack
    outside = np.isnan(masked(np.nan_to_num(stack).any(axis=-1), mask))
    return np.where(outside[..., None], np.nan, stack)


def uncovered_zeros(stack: Floats) -> list[Notice]:
    """Warn if some samples, along the last axis, seem to hold 0 where they were not measured.

    Zeros that all samples share are a background, and those of counts or of marks are values.
    """
    covered = ((stack > 0) | (stack < 0)).any(axis=-1)
    count = sum(_is_padded(sample[covered]) for sample in np.moveaxis(stack, -1, 0))
    if not count:
        return []
    message = (
        f"In {count:,} of {stack.shape[-1]:,} samples, many cells are exactly 0 where other "
        "samples have values, and these zeros count as data. If they were not covered, add --na 0."
    )
    return [Notice("uncovered_zeros", message)]


def _is_padded(values: Floats) -> bool:
    """Return whether 0 is far commoner than any other of `values`, which are mostly unlike."""
    zeros = np.count_nonzero(values == 0)
    if zeros <= _FAR_COMMONER:
        return False
    counts = np.unique(values[(values > 0) | (values < 0)], return_counts=True)[1]
    commonest = counts.max(initial=0)
    return bool(zeros > _FAR_COMMONER * commonest and 2 * commonest <= counts.sum())
