"""What every image reader returns: the stored numbers, and the meaning of each axis."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli.errors import DataError
from posir_cli.model.space import Space
from posir_cli.readers.source import Source

# 400 MB as doubles. A small compressed file can declare far more.
MAX_GRID_CELLS = 50_000_000
# What an axis can be: spatial, colour or stain, time or repeat, or not stated by the file.
SPACE, CHANNEL, VOLUME, UNNAMED = "S", "C", "V", "?"


@dataclass(frozen=True)
class Image:
    """The stored `values`, and in `axes` a letter per axis: SPACE, CHANNEL, VOLUME or UNNAMED.

    With `has_alpha`, the last channel is the opacity. `space` places the cells in millimetres.
    `may_be_slices` says that the channels may be slices in depth: programs that write ImageJ's
    format label the pages of a plain stack as channels by default.
    """

    values: NDArray[Any]
    axes: str
    has_alpha: bool = False
    space: Space | None = None
    may_be_slices: bool = False


def check_array(shape: tuple[int, ...], dtype: Any, source: Source) -> None:
    """Raise a `DataError` about `source` if `dtype` is not real or `shape` is too large.

    Call it on the file's header, before decoding any values.
    """
    if np.dtype(dtype).kind not in "biuf":
        raise DataError(f"{source.name} holds values of type {dtype}. Save it as real numbers.")
    if math.prod(shape) > MAX_GRID_CELLS:
        raise DataError(
            f"{source.name} is {' × '.join(map(str, shape))}, too large to scan: the limit is "
            f"{MAX_GRID_CELLS:,} cells. Crop it, or average it over blocks."
        )
