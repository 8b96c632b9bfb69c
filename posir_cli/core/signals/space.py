"""Where the cells of a volume lie, in millimetres."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posir_cli.arrays import Box, Floats
from posir_cli.core.signals.signal import as_floats
from posir_cli.errors import DataError

# The formats whose axes are z, y, x. Those of a grid with a `Space` are x, y, z.
PICTURES = ("tiff", "png")


@dataclass(frozen=True)
class Space:
    """`affine` takes a cell's indices, padded with 0 to three, to the place of its centre.

    `header` is that of the NIfTI file, if there is one, so that an output can lie as it does.
    """

    affine: Floats
    header: Any = None

    @classmethod
    def of(cls, affine: "ArrayLike | Space", axes: int) -> "Space":
        """Return `affine` as a Space for a grid of so many `axes`, or raise a DataError."""
        space = affine if isinstance(affine, Space) else cls(as_floats(affine))
        if space.affine.shape != (4, 4) or np.isnan(space.affine).any() or axes > 3:
            raise DataError("An affine is 4 × 4 numbers, for two or three axes. Check it.")
        return space

    def cell_sizes(self, axes: int) -> Floats:
        """Return the side of a cell on each of the first `axes`, in millimetres."""
        return np.linalg.norm(self.affine[:3, :axes], axis=0)

    def rightward(self, axes: int) -> tuple[int, bool] | None:
        """Return the axis that runs from side to side, and whether it rises to the right.

        NIfTI's x does. Return None if the file does not say how it lies, or no axis is near x.
        """
        if self.header is not None and not (self.header["sform_code"] or self.header["qform_code"]):
            return None
        along = [a for a in range(axes) if np.abs(self.affine[:3, a]).argmax() == 0]
        return (along[0], bool(self.affine[0, along[0]] > 0)) if len(along) == 1 else None

    def of_cells(self, cells: ArrayLike) -> Floats:
        """Return x, y and z for each row of indices in `cells`."""
        indices = np.asarray(cells)
        return indices @ self.affine[:3, : indices.shape[-1]].T + self.affine[:3, 3]

    def of_box(self, box: Box) -> dict[str, tuple[float, ...]]:
        """Return a box's `centre_mm`, and the `min_mm` and `max_mm` of its cells' centres."""
        start, end = box
        corners = np.array(list(itertools.product(*zip(start, np.subtract(end, 1), strict=True))))
        places = self.of_cells(corners)
        found = {"centre_mm": places.mean(0), "min_mm": places.min(0), "max_mm": places.max(0)}
        return {name: tuple(place.tolist()) for name, place in found.items()}
