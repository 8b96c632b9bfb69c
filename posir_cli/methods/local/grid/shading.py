"""The shading of a grid: a slow change of its background, as from uneven light or a vignette."""

import math
from itertools import product

import numpy as np

from posir_cli.arrays import Bools, Floats
from posir_cli.methods.local.grid.clusters import mode, spread
from posir_cli.numerics.values import thinned

_CELLS_PER_DEGREE, _MOST_DEGREE = 24, 8  # Along an axis. More would follow the hills of noise.
_KEPT = 0.6  # The least share of the cells that counts as background.
# By round, the standard deviations within which other cells count too, once the fit is near.
_REACHES = (0, 0, 0, 0, 0, 3, 3, 3, 3)


def shading(values: Floats, inside: Bools) -> Floats:
    """Return a polynomial surface through the background of the `values` that are `inside`.

    It is fitted by least trimmed squares, so that objects on the background hardly move it.
    """
    degrees = [min(_MOST_DEGREE, side // _CELLS_PER_DEGREE) for side in values.shape]
    terms = [one for one in product(*(range(d + 1) for d in degrees)) if sum(one) <= max(degrees)]
    mesh = np.ix_(*(np.linspace(-1, 1, side) for side in values.shape))

    def term(powers: tuple[int, ...]) -> Floats:
        return np.asarray(math.prod(axis**power for axis, power in zip(mesh, powers, strict=True)))

    cells = thinned(np.flatnonzero(inside))
    design = np.column_stack([term(powers).ravel()[cells] for powers in terms])
    sample, is_kept = values.ravel()[cells], np.ones(cells.size, bool)
    for reach in _REACHES:
        weights = np.linalg.lstsq(design[is_kept], sample[is_kept], rcond=None)[0]
        residuals = sample - design @ weights
        distances = np.abs(residuals - mode(residuals))
        is_kept = distances <= max(np.quantile(distances, _KEPT), reach * spread(residuals) ** 0.5)
    return np.asarray(sum(w * term(powers) for w, powers in zip(weights, terms, strict=True)))
