"""The regions of a grid: a label image in any grid format, or else a table of boxes."""

import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats, Shape
from posir_cli.core.signals.dataset import Dataset
from posir_cli.errors import DataError
from posir_cli.readers.grids import read_companion
from posir_cli.readers.images.axes import PickNeededError, Picks
from posir_cli.readers.images.frames import Frame, LiesElsewhereError, laid_on
from posir_cli.readers.images.image import CHANNEL, Image, size_in_words
from posir_cli.readers.images.registry import image_reader
from posir_cli.readers.regions import RegionFile
from posir_cli.readers.source import Source, companion_encoding, opened

# More colours than a person picks by hand: such a picture is a photograph, or has soft edges.
_MOST_COLOURS = 32
_RGB = (1, 2, 3)  # The channels of a colour.

# Returns the same file from its first byte, each time that it is called.
Rewind = Callable[[], Source]


def read_grid_regions(
    path: str, grid: Dataset, encoding: str | None = None, form: str | None = None
) -> RegionFile | Floats:
    """Return the boxes at `path`, or a label for each cell of `grid`, with 0 for no region.

    `encoding` is --encoding, and `form` names the format of a table, which is detected if None.
    """
    with opened(path) as source:
        data = source.stream.read()  # It may take several readings, and a pipe allows one.

        def rewind() -> Source:
            return replace(source, stream=io.BytesIO(data))

        if image_reader(source) is None:
            if _holds_boxes(rewind, grid.values.shape, encoding, form):
                return RegionFile(rewind(), True, encoding, form)
            encoding = companion_encoding(source, encoding)
        try:
            labels, image = read_companion(rewind(), encoding, Picks(), whole=True)
        except PickNeededError:
            labels, image = _of_colours(rewind)
    cure = "Resample the labels to the grid, by nearest neighbour."
    frame = Frame(grid.space, grid.format, grid.values.shape)
    try:
        labels = laid_on(frame, labels, Frame(image.space, image.format), source.name)
    except LiesElsewhereError:
        raise DataError(
            f"The labels of {source.name} have another affine than the grid, so their cells lie "
            f"elsewhere. {cure}"
        ) from None
    if labels.shape != grid.values.shape:
        raise DataError(
            f"The labels of {source.name} are {size_in_words(labels.shape)}, and the grid is "
            f"{size_in_words(grid.values.shape)}. {cure}"
        )
    return np.nan_to_num(labels)


def _holds_boxes(rewind: Rewind, shape: Shape, encoding: str | None, form: str | None) -> bool:
    """Return whether a table is meant as boxes, and not as labels, for a grid of this `shape`."""
    if b"start" in rewind().head.lower():
        return True
    with progress.noted():  # The reading that counts will make its own notes.
        boxes = None
        with suppress(DataError):
            boxes = RegionFile(rewind(), True, encoding, form)
        fit_as_boxes = boxes is not None and boxes.starts.shape[1] == len(shape)
        if boxes and fit_as_boxes and np.all(boxes.starts < boxes.ends):
            return True
        try:
            matrix, _ = read_companion(rewind(), companion_encoding(rewind(), encoding), Picks())
        except DataError:  # A row of many cells belongs to a matrix, whose error then says more.
            first_row = rewind().head.partition(b"\n")[0]
            return fit_as_boxes or len(first_row.replace(b",", b" ").split()) <= 2 * len(shape)
    is_narrow = matrix.ndim < 2 or matrix.shape[1] <= 2 * len(shape)
    return matrix.shape != shape and (fit_as_boxes or is_narrow)


def _of_colours(rewind: Rewind) -> tuple[Floats, Image]:
    """Return a drawing's colours as labels, in the order of their codes, and its image.

    Black and transparent cells get 0.
    """
    name = rewind().name
    refusal = DataError(
        f"The labels of {name} have several channels or volumes, which are no colours. Save one "
        "image, with a whole number for each region."
    )
    with progress.noted():
        try:
            _, image = read_companion(rewind(), None, Picks(channel=1))
        except PickNeededError:
            raise refusal from None
        sides = zip(image.shape, image.axes, strict=True)
        if np.prod([n for n, axis in sides if axis == CHANNEL]) - image.has_alpha != len(_RGB):
            raise refusal
        channels = np.nan_to_num([read_companion(rewind(), None, Picks(i))[0] for i in _RGB])
    if not np.array_equal(channels, np.round(channels).clip(0, 255)):
        raise refusal
    codes = np.tensordot([1 << 16, 1 << 8, 1], channels, 1).astype(int)
    colours = np.union1d(codes, 0)
    if len(colours) - 1 > _MOST_COLOURS:
        raise DataError(
            f"{name} has {len(colours) - 1:,} colours, and a drawing of regions may have "
            f"{_MOST_COLOURS}. Draw with hard edges, or save a whole number for each region."
        )
    key = ", ".join(f"{label} is #{code:06x}" for label, code in enumerate(colours[1:], 1))
    progress.note(f"{name}: each colour but black is a label: {key}.")
    return np.searchsorted(colours, codes).astype(float), image
