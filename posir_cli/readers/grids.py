"""A grid and its mask, from a text matrix or an image. Channels and volumes are never space."""

import struct
import tokenize
import warnings
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.errors import DataError, PosirError, UsageError
from posir_cli.model.signal import as_floats
from posir_cli.model.space import Space
from posir_cli.readers.formats import PLAIN
from posir_cli.readers.images import CHANNEL, SPACE, UNNAMED, VOLUME, Image, image_reader
from posir_cli.readers.layout import Overrides
from posir_cli.readers.numbers import to_number
from posir_cli.readers.source import Source, opened
from posir_cli.readers.table import TextTable

_MOST_CHANNELS = 4  # An axis this short may well hold colours, and a longer one seldom does.
_ALIGNED = 0.01  # Of a cell. Affines that differ by less differ by rounding.
# What the libraries raise on damaged bytes. Codecs raise RuntimeError.
_DAMAGE = (ValueError, SyntaxError, TypeError, LookupError, RuntimeError, ArithmeticError)


@dataclass(frozen=True)
class Picks:
    """Counted from 1."""

    channel: int | None = None
    volume: int | None = None


def _matrix(source: Source, overrides: Overrides) -> Floats:
    if overrides.sep is None and b"\t" not in source.head and b";" not in source.head:
        lines = source.head.splitlines()[1:]
        if lines and lines[0].count(b",") > 1 and not overrides.decimal and b" " not in lines[0]:
            overrides = replace(overrides, sep=",")
    table = TextTable(source, replace(overrides, format=overrides.format or PLAIN))
    layout, width = table.layout, table.width
    named = layout.named(r"|unnamed: 0|index|id|row") == 0
    labelled = width > 1 and (named or layout.kinds[0] in ("text", "date"))
    if layout.names or labelled:
        parts = ["a header row"] * bool(layout.names) + ["a column of row names"] * labelled
        progress.note(f"{source.name}: {' and '.join(parts)} left out of the grid.")
    numbers = {column: table.numbers(column, measured=True) for column in range(labelled, width)}
    table.read(list(numbers.items()))
    grid = np.column_stack([column.finish() for column in numbers.values()])
    trailing = width > 2 and not any(layout.sample[-1]) and np.isnan(grid[:, -1]).all()
    return grid[:, :-1] if trailing else grid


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


def _named_axes(image: Image, picks: Picks, name: str) -> str:
    """An array does not say what its axes are. A pick takes its last."""
    if image.may_be_slices and picks.channel is None and image.values.shape[1] > _MOST_CHANNELS:
        progress.note(
            f"{name}: its {image.values.shape[1]} pages are marked as channels, and taken for "
            "slices. If they are channels, pick one with --channel."
        )
        return image.axes.replace(CHANNEL, SPACE)
    if UNNAMED not in image.axes:
        return image.axes
    last = VOLUME * (picks.volume is not None) + CHANNEL * (picks.channel is not None)
    shape = np.squeeze(image.values).shape
    if len(shape) < 2 + len(last):  # It has no axis to spare.
        last = ""
    if not last and (len(shape) > 3 or (len(shape) == 3 and shape[-1] <= _MOST_CHANNELS)):
        progress.note(
            f"{name} is {' × '.join(map(str, shape))}, and every axis is taken for space. If the "
            "last is time or colour, pick from it with --volume or --channel."
        )
    return (SPACE * len(image.axes) + last)[len(last) :]


def _is_grey(channels: NDArray[Any], has_alpha: bool) -> bool:
    """Grey is often saved in three equal channels, perhaps with a full opacity."""
    if has_alpha:
        full = np.iinfo(channels.dtype).max if channels.dtype.kind in "iu" else 1
        return bool(np.all(channels[-1] == full)) and _is_grey(channels[:-1], False)
    return all(np.array_equal(channels[0], other, equal_nan=True) for other in channels[1:])


def _pick(stack: NDArray[Any], wanted: int | None, what: str, name: str) -> NDArray[Any]:
    cure = f"Pick one with --{what}, from 1 to {len(stack)}."
    if wanted is None and len(stack) > 1:
        kind = "channels, as of colour or transparency" if what == "channel" else "volumes"
        size = " × ".join(str(side) for side in stack.shape[1:] if side > 1)
        raise DataError(f"{name} has {len(stack)} {kind}, each of {size} cells. {cure}")
    if wanted is not None and not 1 <= wanted <= len(stack):
        raise UsageError(f"{name} has no {what} {wanted}. {cure}")
    return stack[(wanted or 1) - 1]


def _one_grid(image: Image, picks: Picks, name: str) -> NDArray[Any]:
    axes, shape = _named_axes(image, picks, name), image.values.shape
    places = [[i for i, a in enumerate(axes) if a == kind] for kind in (CHANNEL, VOLUME, SPACE)]
    channels, volumes, sides = ([shape[i] for i in some] for some in places)
    turned = image.values.transpose([i for some in places for i in some])
    stack = turned.reshape(np.prod(channels, dtype=int), np.prod(volumes, dtype=int), *sides)
    if picks.channel is None and _is_grey(stack, image.has_alpha):
        stack = stack[:1]
    one_channel = _pick(stack, picks.channel, "channel", name)
    return np.squeeze(_pick(one_channel, picks.volume, "volume", name))


def read_placed_grid(
    path: str | Path, overrides: Overrides, picks: Picks
) -> tuple[Floats, Space | None]:
    with opened(path) as source:
        image = _image(source, overrides)
    values = _one_grid(image, picks, source.name)
    for code in (to_number(word, ".") for word in overrides.na):
        if code is not None:  # Compared in the file's own precision.
            values = np.where(values == code, np.nan, values)
    return as_floats(values), image.space


def read_grid(path: str | Path, overrides: Overrides) -> Floats:
    return read_placed_grid(path, overrides, Picks())[0]


def read_mask(path: str, encoding: str | None, space: Space | None) -> Floats:
    with opened(path) as source:
        image = _image(source, Overrides(encoding=encoding))
    stacked = (side for side, a in zip(image.values.shape, image.axes, strict=True) if a == VOLUME)
    channels = np.moveaxis(image.values, max(0, image.axes.find(CHANNEL)), 0)
    if max(stacked, default=1) > 1 or (
        CHANNEL in image.axes and not _is_grey(channels, image.has_alpha)
    ):
        raise DataError(f"The mask {source.name} has several channels or volumes. Save one.")
    if space and image.space:
        apart = np.abs(space.affine - image.space.affine).max()
        if apart > _ALIGNED * space.cell_sizes(3).min():
            raise DataError(
                f"The mask {source.name} has another affine than the grid, so its cells lie "
                "elsewhere. Resample the mask to the grid."
            )
    return as_floats(_one_grid(image, Picks(), source.name))
