"""Which cells of a grid count."""

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Floats
from posir_cli.core.signals.signal import as_floats
from posir_cli.errors import DataError, UsageError

ZERO = "zero"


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
