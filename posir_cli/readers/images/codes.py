"""Find the cells that hold a code for no data, at the precision in which the file stores them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli.readers.images.image import UNSCALED

# A float's extreme is a common code, and is often written to six digits: -3.40282e+38.
_SIX_DIGITS = 1e-5
# NIfTI-1 keeps its slope and its intercept in single precision, and each is rounded.
_SCALING_ERROR = 2 * float(np.finfo(np.float32).eps)


def holds_code(
    stored: NDArray[Any], code: float, scale: tuple[float, float] = UNSCALED
) -> NDArray[np.bool_]:
    """Return where `stored` has the number that the value `code` becomes when it is saved.

    A value is the stored number times the slope of `scale`, plus its intercept.
    """
    if np.isnan(code):
        return np.isnan(stored)
    slope, intercept = scale
    target = np.float64((code - intercept) / slope)
    if stored.dtype.kind != "f":
        return stored == (target if scale == UNSCALED else np.rint(target))
    if scale != UNSCALED and np.isfinite(code):
        tolerance = _SCALING_ERROR * (abs(code) + abs(intercept)) / abs(slope)
        return np.abs(stored.astype(float) - target) <= tolerance
    with np.errstate(over="ignore"):
        found = stored == target.astype(stored.dtype)
    extreme = np.finfo(stored.dtype).max
    if abs(abs(code) / float(extreme) - 1) < _SIX_DIGITS:
        found |= stored == (extreme if code > 0 else -extreme)
    return found
