"""A grid and its mask, from a text matrix or an image. Channels and volumes are never space."""

import struct
import tokenize
import warnings
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.errors import DataError, PosirError
from posir_cli.model.signal import as_floats
from posir_cli.model.space import Space
from posir_cli.readers.formats import NO_FORMAT
from posir_cli.readers.images.axes import Picks, is_grey, select_grid
from posir_cli.readers.images.image import CHANNEL, SPACE, VOLUME, Image
from posir_cli.readers.images.registry import image_reader
from posir_cli.readers.layout import Overrides
from posir_cli.readers.source import Source, opened
from posir_cli.readers.tables import open_table
from posir_cli.readers.text.numbers import to_number

# In cell widths. Affines that differ by less differ only by rounding.
_AFFINE_TOLERANCE = 0.01
# What the libraries raise on damaged bytes. Codecs raise RuntimeError.
_DAMAGE = (ValueError, SyntaxError, TypeError, LookupError, RuntimeError, ArithmeticError)


def _matrix(source: Source, overrides: Overrides) -> Floats:
    """Return a text table as a matrix, without its header and row names."""
    if overrides.sep is None and b"\t" not in source.head and b";" not in source.head:
        lines = source.head.splitlines()[1:]
        # Several commas in a row without blanks separate cells: they are no thousands marks.
        if lines and lines[0].count(b",") > 1 and not overrides.decimal and b" " not in lines[0]:
            overrides = replace(overrides, sep=",")
    table = open_table(source, replace(overrides, format=overrides.format or NO_FORMAT))
    layout, width = table.layout, table.width
    named = layout.named(r"|unnamed: 0|index|id|row") == 0
    labelled = width > 1 and (named or layout.kinds[0] in ("text", "date"))
    if layout.names or labelled:
        present = {"a header row": layout.names, "a column of row names": labelled}
        parts = [part for part, is_present in present.items() if is_present]
        progress.note(f"{source.name}: {' and '.join(parts)} left out of the grid.")
    first = 1 if labelled else 0
    numbers = {column: table.numbers(column, measured=True) for column in range(first, width)}
    table.read(list(numbers.items()))
    grid = np.column_stack([column.finish() for column in numbers.values()])
    ends_with_separator = width > 2 and not any(layout.sample[-1]) and np.isnan(grid[:, -1]).all()
    return grid[:, :-1] if ends_with_separator else grid


def _image(source: Source, overrides: Overrides) -> Image:
    if (reader := image_reader(source)) is None:
        return Image(_matrix(source, overrides), SPACE * 2)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return reader(source)
    except PosirError:
        raise
    except (*_DAMAGE, tokenize.TokenError, struct.error, zlib.error) as error:
        raise DataError(f"{source.name} is damaged or cut short. Save it again.") from error


def read_placed_grid(
    path: str | Path, overrides: Overrides, picks: Picks
) -> tuple[Floats, Space | None]:
    """Return the grid at `path`, with NaN where missing, and its place in space if NIfTI.

    `picks` chooses a channel and a volume. `overrides` say how to read a text matrix; their codes
    for missing apply to images too.
    """
    with opened(path) as source:
        image = _image(source, overrides)
    values = select_grid(image, picks, source.name)
    for code in (to_number(word, ".") for word in overrides.na):
        if code is not None:  # Compared in the file's own precision.
            values = np.where(values == code, np.nan, values)
    return as_floats(values), image.space


def read_grid(path: str | Path, overrides: Overrides) -> Floats:
    """Return the grid at `path` as `read_placed_grid` does, if it has one channel and volume."""
    return read_placed_grid(path, overrides, Picks())[0]


def read_mask(path: str, encoding: str | None, space: Space | None) -> Floats:
    """Return the values of the mask at `path`, which must have one channel and one volume.

    `encoding` is --encoding. `space` is the grid's place in space, which the mask must share if
    both have one.
    """
    with opened(path) as source:
        image = _image(source, Overrides(encoding=encoding))
    sides = zip(image.values.shape, image.axes, strict=True)
    has_volumes = any(side > 1 for side, axis in sides if axis == VOLUME)
    channels = np.moveaxis(image.values, max(0, image.axes.find(CHANNEL)), 0)
    if has_volumes or (CHANNEL in image.axes and not is_grey(channels, image.has_alpha)):
        raise DataError(f"The mask {source.name} has several channels or volumes. Save one.")
    if space and image.space:
        apart = np.abs(space.affine - image.space.affine).max()
        if apart > _AFFINE_TOLERANCE * space.cell_sizes(3).min():
            raise DataError(
                f"The mask {source.name} has another affine than the grid, so its cells lie "
                "elsewhere. Resample the mask to the grid."
            )
    return as_floats(select_grid(image, Picks(), source.name))
