"""A signal on two or more axes: an image or a volume, its mask, and where its cells lie."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posir_cli import progress
from posir_cli.arrays import Box, Floats
from posir_cli.core.signals.signal import Signal, as_floats, check_enough
from posir_cli.errors import DataError, UsageError
from posir_cli.numerics.values import standardise, thinned

# The formats whose axes are z, y, x. Those of a grid with a `Space` are x, y, z.
PICTURES = ("tiff", "png")

ZERO = "zero"
# A value that is this many times as common as any other is no rounded measurement.
_FAR_COMMONER = 5
_NEAR_ZERO = 0.1  # Of the median size of a map's values. A threshold leaves none so small.
_EITHER_SIGN = 0.05  # The least share of a map's values on each side of 0, if 0 is no floor.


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


def without_uncovered(stack: Floats) -> Floats:
    """Return `stack` with NaN where some samples, along the last axis, hold 0 for "not covered".

    Zeros that all samples share are a background, and those of counts or of marks are values.
    Raises a DataError if the zeros may as well be a floor, or what a threshold left.
    """
    covered = np.asarray(((stack > 0) | (stack < 0)).any(axis=-1))
    is_padded = np.array([_is_padded(sample[covered]) for sample in np.moveaxis(stack, -1, 0)])
    if not is_padded.any():
        return stack
    fault = (
        f"In {is_padded.sum():,} of {is_padded.size:,} samples, many cells are exactly 0 where "
        "other samples have values."
    )
    if not _pass_through_zero(thinned(stack[..., is_padded].ravel())):
        raise DataError(
            f"{fault} If they were not covered, mark them as missing, as --na 0 does. If they are "
            "data, add --as-is."
        )
    progress.note(f"{fault} They are taken as missing. If they are data, add --as-is.")
    return np.where((stack == 0) & covered[..., None] & is_padded, np.nan, stack)


def _pass_through_zero(values: Floats) -> bool:
    """Return whether `values` lie on both sides of 0 and close to it, so that it is not special."""
    sides = values[values > 0], -values[values < 0]
    sizes = np.concatenate(sides)
    return all(
        side.size > _EITHER_SIGN * sizes.size and side.min() < _NEAR_ZERO * np.median(sizes)
        for side in sides
    )


def _is_padded(values: Floats) -> bool:
    """Return whether 0 is far commoner than any other of `values`, which are mostly unlike."""
    zeros = np.count_nonzero(values == 0)
    if zeros <= _FAR_COMMONER:
        return False
    counts = np.unique(values[(values > 0) | (values < 0)], return_counts=True)[1]
    commonest = counts.max(initial=0)
    return bool(zeros > _FAR_COMMONER * commonest and 2 * commonest <= counts.sum())
