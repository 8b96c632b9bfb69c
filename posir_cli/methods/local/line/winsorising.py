"""A copy of a line whose outliers are pulled in, and whose jumps stay."""

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.noise.clipping import running_median
from posir_cli.methods.local.line.pairs import SHORTEST_WINDOW

_WINSOR_REACH = 3.0  # Standard deviations. Gaussian noise seldom gets there.


def winsorised(values: Floats, edges: Ints, deviations: Floats, run: int) -> Floats:
    """Return `values`, with each outlier pulled to within a few `deviations` of the running median.

    A jump stays as it is. So do `run` far points in a row or, at the end of a group, three. A
    shorter burst takes the median's value, as together its points would still stand out.
    """
    narrow = running_median(values, edges, 2 * SHORTEST_WINDOW - 1)
    medians = running_median(narrow, edges, 2 * run - 1)
    ends = (edges[:, None] + np.arange(1 - run, run - 1)).clip(0, values.size - 1)
    medians[ends] = narrow[ends]

    reach, distances = _WINSOR_REACH * deviations, values - medians
    np.maximum(reach, _unit_of_counts(values), out=reach)
    far = np.flatnonzero(np.abs(distances, out=distances) > reach)
    copy = values.copy()
    sides = np.sign(values[far] - medians[far])
    goes_on = (far[1:] == far[:-1] + 1) & (sides[1:] == sides[:-1])
    in_burst = np.zeros(far.size, bool)
    in_burst[1:] = goes_on
    in_burst[:-1] |= goes_on
    copy[far] = medians[far] + np.where(in_burst, 0, sides * reach[far])
    return copy


def _unit_of_counts(values: Floats) -> float:
    """Return the usual move of values that mostly repeat, or else 0. A one among zeros is data."""
    moves = values[1:] != values[:-1]
    if not 0 < np.count_nonzero(moves) < moves.size / 2:
        return 0.0
    return float(np.median(np.abs(np.diff(values)[moves])))
