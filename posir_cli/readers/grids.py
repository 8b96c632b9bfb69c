"""A grid, its mask and its regions, from a text matrix or an image."""

import io
import struct
import tokenize
import warnings
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli import progress
from posir_cli.arrays import Floats, Shape
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.signal import as_floats
from posir_cli.errors import DataError, PosirError
from posir_cli.readers.cells.missing import holds_code
from posir_cli.readers.cells.numbers import to_number
from posir_cli.readers.formats import NO_FORMAT
from posir_cli.readers.images.arrays import is_nifti, is_of_pair, open_pair, read_nifti, read_npy
from posir_cli.readers.images.axes import (
    Frame,
    LiesElsewhereError,
    PickNeededError,
    Picks,
    laid_on,
    select_grid,
)
from posir_cli.readers.images.image import CHANNEL, SPACE, Image, scaled, size_in_words
from posir_cli.readers.images.pictures import open_tiff, read_png
from posir_cli.readers.layout import Overrides
from posir_cli.readers.regions import RegionFile
from posir_cli.readers.registry import open_table
from posir_cli.readers.signals import stem_of
from posir_cli.readers.source import Source, companion_encoding, opened

# Opens an image, which can be loaded within the `with` block.
Opener = Callable[[Source], AbstractContextManager[Image]]

# What the libraries raise on damaged bytes. Codecs raise RuntimeError.
_DAMAGE = (ValueError, SyntaxError, TypeError, LookupError, RuntimeError, ArithmeticError)

# More colours than a person picks by hand: such a picture is a photograph, or has soft edges.
_MOST_COLOURS = 32
_RGB = (1, 2, 3)  # The channels of a colour.

# Returns the same file from its first byte, each time that it is called.
Rewind = Callable[[], Source]


def _opener(read: Callable[[Source], Image]) -> Opener:
    """Return the `Opener` of a format that has nothing to close."""
    return lambda source: nullcontext(read(source))


# By the bytes that a file may start with. TIFF and BigTIFF come in either byte order.
_READERS: dict[tuple[bytes, ...], Opener] = {
    (b"\x93NUMPY",): _opener(read_npy),
    (b"\x89PNG",): _opener(read_png),
    (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+"): open_tiff,
}
_JPEG = b"\xff\xd8\xff"


def image_reader(source: Source) -> Opener | None:
    """Return the function that opens `source`, or None if it is no image. Refuse a JPEG."""
    head = source.head
    if head.startswith(_JPEG):
        raise DataError(f"{source.name} is a JPEG. Save it as a greyscale PNG or TIFF.")
    if is_nifti(head):
        return _opener(read_nifti)
    for magics, reader in _READERS.items():
        if head.startswith(magics):
            return reader
    return open_pair if is_of_pair(source) else None


def _matrix(source: Source, overrides: Overrides) -> Image:
    """Return a table as an image, without its header and row names."""
    if overrides.sep is None and b"\t" not in source.head and b";" not in source.head:
        lines = source.head.splitlines()[1:]
        # Several commas in a row without blanks separate cells: they are no thousands marks.
        if lines and lines[0].count(b",") > 1 and not overrides.decimal and b" " not in lines[0]:
            overrides = replace(overrides, sep=",")
    table = open_table(
        source, replace(overrides, format=overrides.format or NO_FORMAT), with_index=False
    )
    layout, width = table.layout, table.layout.width
    named = layout.named(r"|unnamed: 0|index|id|row") == 0
    labelled = width > 1 and (named or layout.kinds[0] in ("text", "date"))
    if layout.names or labelled:
        present = {"a header row": layout.names, "a column of row names": labelled}
        parts = [part for part, is_present in present.items() if is_present]
        progress.note(f"{source.name}: {' and '.join(parts)} left out of the grid.")
    first = 1 if labelled else 0
    grid = table.read_matrix(range(first, width))
    ends_with_separator = width > 2 and not any(layout.sample[-1]) and np.isnan(grid[:, -1]).all()
    grid = grid[:, :-1] if ends_with_separator else grid
    return Image(grid.shape, SPACE * 2, grid.__getitem__, container=layout.container)


def _load(source: Source, overrides: Overrides, picks: Picks) -> tuple[np.ma.MaskedArray, Image]:
    """Return the stored numbers of the grid that `picks` chooses, and the image that it is from."""
    if (open_image := image_reader(source)) is None:
        image = _matrix(source, overrides)
        return select_grid(image, picks, source.name), image
    try:
        with warnings.catch_warnings(action="ignore"), open_image(source) as image:
            return select_grid(image, picks, source.name), image
    except PosirError:
        raise
    except (*_DAMAGE, tokenize.TokenError, struct.error, zlib.error) as error:
        raise DataError(f"{source.name} is damaged or cut short. Save it again.") from error


def _values(
    stored: NDArray[Any], missing: NDArray[np.bool_], image: Image, whole: bool = False
) -> Floats:
    """Return the values that `stored` stand for, as `scaled` does, with NaN where `missing`."""
    values = scaled(stored, image.scale, whole)
    values[missing] = np.nan
    return as_floats(values)


def _note_unmatched(word: str, stored: NDArray[Any], image: Image, name: str) -> None:
    """Say that `--na word` marks no cell, and what to give if it is the code before scaling."""
    code, (slope, intercept) = to_number(word, "."), image.scale
    cure = "Check the code."
    if code is not None and holds_code(stored, code).any():
        cure = (
            f"Its values are scaled: for that stored number, give {code * slope + intercept:.9g}."
        )
    progress.note(f"--na {word} matches no cell of {name}. {cure}")


def read_grid_dataset(path: str | Path, overrides: Overrides, picks: Picks) -> Dataset:
    """Return the grid at `path` as one sample, with NaN where missing, and its `space` if NIfTI.

    `picks` chooses a channel and a volume, or asks for a stack with its samples last. `overrides`
    say how to read a text matrix; their codes for missing apply to images too.
    """
    with opened(path) as source:
        grid, image = _load(source, overrides, picks)
    stored, missing = grid.data, np.ma.getmaskarray(grid)
    if declared := np.count_nonzero(missing):
        progress.note(
            f"{source.name} marks {declared:,} of its {stored.size:,} cells as without data or "
            "transparent. They are left out."
        )
    is_table = image.container != "image"  # Its codes were matched as its cells were read.
    for word in overrides.na:
        code = to_number(word, ".")
        if code is not None and (coded := holds_code(stored, code, image.scale)).any():
            missing = missing | coded
        elif not is_table and word not in overrides.sheet_na:
            _note_unmatched(word, stored, image, source.name)
    stem, values = stem_of(path), _values(stored, missing, image)
    return Dataset(
        {stem: values}, stem, format=image.format, space=image.space, container=image.container
    )


def read_companion(
    source: Source, encoding: str | None, picks: Picks, whole: bool = False
) -> tuple[Floats, Image]:
    """Return the values of a mask or of labels, with NaN where missing, and their image.

    Of the options that describe the data's file, only its `encoding` applies. With `whole`, the
    values are meant to be whole numbers.
    """
    grid, image = _load(source, Overrides(encoding=encoding), picks)
    return _values(grid.data, np.ma.getmaskarray(grid), image, whole), image


def read_mask(path: str, encoding: str | None, grid: Frame | None) -> Floats:
    """Return the values of the mask at `path`, which must have one channel and one volume.

    `encoding` is --encoding. The mask is laid on the `grid`, if there is one.
    """
    with opened(path) as source:
        try:
            values, image = read_companion(source, encoding, Picks())
        except PickNeededError:
            raise DataError(
                f"The mask {source.name} has several channels or volumes. Save one."
            ) from None
    own = Frame(image.space, image.format)
    return laid_on(grid or Frame(), values, own, source.name)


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
