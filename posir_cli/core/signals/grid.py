"""A signal on two or more axes: an image or a volume."""

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.core.signals.signal import Signal, as_floats, check_enough
from posir_cli.core.signals.space import Space
from posir_cli.errors import DataError
from posir_cli.numerics.values import standardise


class Grid(Signal):
    """An array of `values`, with NaN in the cells that do not count.

    An `affine` places the cells in `space`.
    """

    def __init__(self, values: ArrayLike, affine: ArrayLike | Space | None = None) -> None:
        raw = as_floats(values)
        if raw.ndim < 2 or min(raw.shape) < 2:
            raise DataError(
                f"The data have the shape {raw.shape}, and a grid needs two or more axes, each "
                "with two or more cells. For a single row or column, leave out --grid."
            )
        inside = ~np.isnan(raw)
        self.raw, self.n = raw, int(np.count_nonzero(inside))
        check_enough(self.n, "the data and the mask")
        self.edges = np.array([0, len(raw)])
        if self.n == raw.size:
            self.z, self.centre, self.scale = standardise(raw)
        else:
            self.inside, self.z = inside, np.zeros(raw.shape)
            self.z[inside], self.centre, self.scale = standardise(raw[inside])
        self.space = None if affine is None else Space.of(affine, raw.ndim)
        if self.space is not None and raw.ndim == 3:
            first, second, third = self.space.affine[:3, :3]
            self.cell_volume = abs(float(first @ np.cross(second, third)))
