"""What every image reader returns: the stored numbers, and the meaning of each axis."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli.errors import DataError
from posir_cli.model.space import Space
from posir_cli.readers.source import Source

MAX_GRID_CELLS = 50_000_000
SPACE, CHANNEL, VOLUME, UNNAMED = "S", "C", "V", "?"


@dataclass(frozen=True)
class Image:
    """`axes` has a letter for each. With `has_alpha`, the last channel is the opacity.

    Programs that write ImageJ's format call the pages of a plain stack channels by default, so
    those `may_be_slices`.
    """

    values: NDArray[Any]
    axes: str
    has_alpha: bool = False
    space: Space | None = None
    may_be_slices: bool = False


def check_array(shape: tuple[int, ...], dtype: Any, source: Source) -> None:
    if np.dtype(dtype).kind not in "biuf":
        raise DataError(f"{source.name} holds values of type {dtype}. Save it as real numbers.")
    if math.prod(shape) > MAX_GRID_CELLS:
        raise DataError(
            f"{source.name} is {' × '.join(map(str, shape))}, too large to scan: the limit is "
            f"{MAX_GRID_CELLS:,} cells. Crop it, or average it over blocks."
        )
