"""What every reader of images returns, the limits on its size, and the scale of its numbers."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Floats
from posir_cli.core.signals.grid import Space
from posir_cli.errors import DataError
from posir_cli.readers.cells.missing import UNSCALED

# 400 MB as doubles. A small compressed file can declare far more.
MAX_GRID_CELLS = 50_000_000
# 2 GB as doubles, of which an analysis holds a few copies: 270 brains at 2 mm.
MAX_STACK_VALUES = 250_000_000
# What an axis can be: spatial, colour or stain, time or repeat, or not stated by the file.
SPACE, CHANNEL, VOLUME, UNNAMED = "S", "C", "V", "?"
SAMPLE = "R"  # The axis of a stack's replicates. No reader says so: the user does.
WHOLE = slice(None)

# A part of an array: a slice of step 1 for each axis.
Index = tuple[slice, ...]

# NIfTI-1 keeps its slope and its intercept in single precision, and each is rounded.
_SINGLE_PRECISION = 2 * float(np.finfo(np.float32).eps)


@dataclass(frozen=True)
class Image:
    """An array of `shape`, with a letter per axis in `axes`: SPACE, CHANNEL, VOLUME or UNNAMED.

    `load` returns the stored numbers of a part, masked where the file declares no data. Call it
    once, while the file is open. A cell's value is its stored number times the slope of `scale`,
    plus the intercept.

    With `has_alpha`, the last channel is the opacity. `space` places the cells in millimetres.
    `may_be_slices` says that the channels may be slices in depth: programs that write ImageJ's
    format label the pages of a plain stack as channels by default. `container` is as in
    `Dataset`: a table may be read as a grid too. `format` is set for the `PICTURES`.
    """

    shape: tuple[int, ...]
    axes: str
    load: Callable[[Index], NDArray[Any]]
    has_alpha: bool = False
    space: Space | None = None
    may_be_slices: bool = False
    scale: tuple[float, float] = UNSCALED
    container: str | None = "image"
    format: str | None = None


def check_type(dtype: Any, name: str) -> None:
    """Raise a `DataError` about the file `name` if `dtype` is not of real numbers."""
    if np.dtype(dtype).kind not in "biuf":
        raise DataError(f"{name} holds values of type {dtype}. Save it as real numbers.")


def check_size(sides: Sequence[int], name: str) -> None:
    """Raise a `DataError` about the file `name` if a grid with these `sides` is too large."""
    if math.prod(sides) > MAX_GRID_CELLS:
        raise DataError(
            f"{name} is {size_in_words(sides)}, too large to scan: the limit is "
            f"{MAX_GRID_CELLS:,} cells. Crop it, or average it over blocks."
        )


def check_stack_size(sides: Sequence[int], samples: int, name: str) -> None:
    """Raise a `DataError` about the file `name` if its `samples` of these `sides` are too much."""
    if math.prod(sides) * samples > MAX_STACK_VALUES:
        raise DataError(
            f"{name} has {samples:,} samples of {size_in_words(sides)} cells: the limit is "
            f"{MAX_STACK_VALUES:,} values in all. Crop them, or average them over blocks."
        )


def size_in_words(sides: Sequence[int]) -> str:
    """Return `sides` as "30 × 40", without those of one cell."""
    return " × ".join(str(side) for side in sides if side != 1) or "1"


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


@contextmanager
def captured_logs(library: str) -> Iterator[list[logging.LogRecord]]:
    """Yield a list that collects the records of the logger named `library`, unprinted."""
    records: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        records.append(record)
        return False

    logger = logging.getLogger(library)
    logger.addFilter(keep)
    try:
        yield records
    finally:
        logger.removeFilter(keep)
