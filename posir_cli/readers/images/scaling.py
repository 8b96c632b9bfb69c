"""From the numbers that a file stores to the values that were saved."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Floats
from posir_cli.core.cells.missing import UNSCALED

# NIfTI-1 keeps its slope and its intercept in single precision, and each is rounded.
_SINGLE_PRECISION = 2 * float(np.finfo(np.float32).eps)


def scaled(stored: NDArray[Any], scale: tuple[float, float], whole: bool = False) -> Floats:
    """Return `stored` times the slope of `scale`, plus its intercept.

    Saving rounds a value to a step of the slope, so that 0 may come back as 8.5e-7. What 0 would
    be saved as is 0 again. With `whole`, as for labels, so is every whole number.
    """
    values = np.array(stored, float)
    if scale == UNSCALED:
        return values
    slope, intercept = scale
    values *= slope
    values += intercept
    # A step of 1 or more is a unit that someone chose, and no fit to the range of the type.
    step = abs(slope) if stored.dtype.kind != "f" and abs(slope) < 1 else 0.0
    meant = np.rint(np.nan_to_num(values)) if whole else 0.0
    slack = step / 2 + _SINGLE_PRECISION * (np.abs(meant) + abs(intercept))
    np.copyto(values, meant, where=(values >= meant - slack) & (values <= meant + slack))
    return values
