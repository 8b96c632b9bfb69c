"""The axes of an image: which are space, which hold samples, and how two grids lie on each other.

NIfTI orders its axes x, y, z, and places them by an affine. TIFF and PNG order theirs z, y, x:
pages, rows and columns. An array or a text matrix says nothing, and is taken as it is stored.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli import progress
from posir_cli.arrays import Floats, Shape
from posir_cli.core.signals.grid import PICTURES, Space
from posir_cli.errors import DataError, UsageError
from posir_cli.readers.images.image import (
    CHANNEL,
    MAX_GRID_CELLS,
    SAMPLE,
    SPACE,
    UNNAMED,
    VOLUME,
    WHOLE,
    Image,
    check_size,
    check_stack_size,
    size_in_words,
)

_MOST_CHANNELS = 4  # An axis this short may well hold colours, and a longer one seldom does.

# In cell widths, at the grid's corners. Rounding in a header stays below it, even across hundreds
# of cells, and a cell that is off by less still covers most of its twin.
_TOLERANCE = 0.1


class PickNeededError(DataError):
    """The image has several channels or volumes, and none was chosen."""


@dataclass(frozen=True)
class Picks:
    """The channel and the volume that the user chose, counted from 1. None is no choice.

    With `stack`, the file holds a grid per sample. `transpose` says that these run along an
    array's first axis.
    """

    channel: int | None = None
    volume: int | None = None
    stack: bool = False
    transpose: bool = False


def _named_axes(image: Image, picks: Picks, name: str) -> str:
    """Return the axes of `image`, with unnamed and doubtful ones settled.

    An array's axes are all spatial, unless a volume or a channel is picked: those are its last.
    """
    if picks.stack:
        return _stack_axes(image, picks.channel is not None, picks.transpose, name)
    if image.may_be_slices and picks.channel is None and image.shape[1] > _MOST_CHANNELS:
        progress.note(
            f"{name}: its {image.shape[1]} pages are marked as channels, and taken for "
            "slices. If they are channels, pick one with --channel."
        )
        return image.axes.replace(CHANNEL, SPACE)
    if UNNAMED not in image.axes:
        return image.axes
    last = VOLUME * (picks.volume is not None) + CHANNEL * (picks.channel is not None)
    shape = [side for side in image.shape if side != 1]
    if len(shape) < 2 + len(last):  # It has no axis to spare.
        last = ""
    if not last and (len(shape) > 3 or (len(shape) == 3 and shape[-1] <= _MOST_CHANNELS)):
        progress.note(
            f"{name} is {' × '.join(map(str, shape))}, and every axis is taken for space. If the "
            "last is time or colour, pick from it with --volume or --channel."
        )
    return SPACE * (len(image.axes) - len(last)) + last


def _is_grey(channels: NDArray[Any], has_alpha: bool) -> bool:
    """Return whether all `channels`, along the first axis, are equal, as grey is often saved.

    With `has_alpha`, the last channel is the opacity instead, and each cell's must be 0 or full.
    The colour of a transparent cell does not count.
    """
    if has_alpha:
        full = np.iinfo(channels.dtype).max if channels.dtype.kind in "iu" else 1
        opaque, clear = channels[-1] == full, channels[-1] == 0
        return bool(np.all(opaque | clear)) and _is_grey(channels[:-1, opaque], False)
    return all(np.array_equal(channels[0], other, equal_nan=True) for other in channels[1:])


def _layer(count: int, wanted: int | None, what: str, sides: list[int], name: str) -> int:
    """Return the index of layer `wanted` of `count`, or of the only one.

    `what` is channel or volume. The grid's `sides` and the file's `name` are for messages.
    """
    cure = f"Pick one with --{what}, from 1 to {count}."
    if wanted is None and count > 1:
        kind = "channels, as of colour or transparency" if what == "channel" else "volumes"
        size = size_in_words(sides)
        raise PickNeededError(f"{name} has {count} {kind}, each of {size} cells. {cure}")
    if wanted is not None and not 1 <= wanted <= count:
        raise UsageError(f"{name} has no {what} {wanted}. {cure}")
    return (wanted or 1) - 1


def _slices(layer: int, axes: list[int], shape: tuple[int, ...]) -> dict[int, slice]:
    """Return the slice of each of `axes` that holds `layer`, which counts through them all."""
    places = np.unravel_index(layer, [shape[axis] for axis in axes]) if axes else ()
    return {axis: slice(int(at), int(at) + 1) for axis, at in zip(axes, places, strict=True)}


def select_grid(image: Image, picks: Picks, name: str) -> np.ma.MaskedArray:
    """Load the stored numbers of the channel and volume of `image` that `picks` chooses.

    Cells are masked where the file declares no data or full transparency. Axes of one cell are
    dropped, and a stack's samples come last. The size is checked before anything is loaded. `name`
    is the file's, for messages.
    """
    axes, shape = _named_axes(image, picks, name), image.shape
    channel_axes, volume_axes, space_axes = (
        [i for i, axis in enumerate(axes) if axis == kind] for kind in (CHANNEL, VOLUME, SPACE)
    )
    channels = math.prod(shape[i] for i in channel_axes)
    volumes = math.prod(shape[i] for i in volume_axes)
    sides = [shape[i] for i in space_axes]
    check_size(sides, name)
    if SAMPLE in axes:
        space_axes.append(axes.index(SAMPLE))
        check_stack_size(sides, shape[space_axes[-1]], name)
        sides.append(shape[space_axes[-1]])
    chosen = _slices(_layer(volumes, picks.volume, "volume", sides, name), volume_axes, shape)

    # Every channel is needed only to see whether they are one grey, or to apply the opacity.
    all_fit = channels * math.prod(sides) <= _MOST_CHANNELS * MAX_GRID_CELLS
    needs_all = all_fit and (picks.channel is None or image.has_alpha)
    if not needs_all:
        channel = _layer(channels, picks.channel, "channel", sides, name)
        chosen |= _slices(channel, channel_axes, shape)
    part = np.ma.asarray(image.load(tuple(chosen.get(i, WHOLE) for i in range(len(shape)))))
    ordered = part.transpose(channel_axes + volume_axes + space_axes)
    stack = ordered.reshape(channels if needs_all else 1, *(side for side in sides if side != 1))
    if len(stack) == 1 or (picks.channel is None and _is_grey(stack.data, image.has_alpha)):
        channel = 0
    else:
        channel = _layer(channels, picks.channel, "channel", sides, name)
    grid = stack[channel, ...]
    if image.has_alpha and channel < len(stack) - 1:
        return np.ma.masked_where(stack.data[-1] == 0, grid)
    return grid


def _stack_axes(image: Image, has_channel: bool, transpose: bool, name: str) -> str:
    """Return the axes of `image`, of which one is SAMPLE. `name` is the file's, for messages.

    An array has its samples on its last axis, or with `transpose` on its first; a channel, if it
    `has_channel`, comes after that. Other formats have them as their volumes, or else their pages.
    """
    axes, shape = image.axes, image.shape
    if is_array := UNNAMED in axes:
        axes = SPACE * (len(axes) - has_channel) + CHANNEL * has_channel
    elif image.may_be_slices and not has_channel:
        axes = axes.replace(CHANNEL, SPACE)
    spatial, volumes = (
        [i for i, axis in enumerate(axes) if axis == kind and shape[i] > 1]
        for kind in (SPACE, VOLUME)
    )
    if len(volumes) > 1:
        raise DataError(f"{name} has several axes of volumes. Save it with one, for the samples.")
    if is_array:
        # An axis of one cell may be a lone sample. Passing over it would take slices for samples.
        candidates = [0 if transpose else axes.rfind(SPACE)] if spatial else []
    else:  # The third axis of a NIfTI file lies in space, whatever its size.
        candidates = volumes or ([] if image.space else spatial[:1])
    if not candidates or shape[candidates[0]] < 2 or len({*spatial} - {*candidates}) < 2:
        raise DataError(
            f"{name} is {size_in_words(shape)}, which is no stack of several images or volumes. "
            "Give the samples as a NIfTI file's fourth axis, an array's last axis or a TIFF's "
            'pages, or list their files in the column "file" of --design.'
        )
    if transpose and image.space:
        raise UsageError("A NIfTI file has its samples on its fourth axis. Leave out --transpose.")
    if transpose and not is_array:
        progress.note(f"--transpose has no effect: the pages of {name} are the samples.")
    return axes[: candidates[0]] + SAMPLE + axes[candidates[0] + 1 :]


class LiesElsewhereError(DataError):
    """The affines of two grids put their cells in different places."""


@dataclass(frozen=True)
class Frame:
    """How a grid lies: its `space` if it has an affine, its file's `format`, and its `shape`."""

    space: Space | None = None
    format: str | None = None
    shape: Shape | None = None


def laid_on(grid: Frame, values: Floats, own: Frame, name: str) -> Floats:
    """Return `values`, which lie in the frame `own`, with their axes running as those of `grid`.

    Raise a `LiesElsewhereError` if the affines disagree. The caller checks the shape. `name` is the
    file of `values`, for notes.
    """
    if grid.space and own.space:
        return _by_affines(grid.space, values, own.space, name)
    if not (grid.space and own.format in PICTURES) and not (own.space and grid.format in PICTURES):
        return values
    orders = "NIfTI has the axes x, y, z, and TIFF and PNG have z, y, x"
    if values.shape == grid.shape != values.shape[::-1]:
        progress.note(f"{orders}. Yet {name} fits the grid only as it is stored, and is taken so.")
        return values
    progress.note(f"{orders}, so those of {name} are reversed to fit the grid.")
    return values.T


def _by_affines(grid: Space, values: Floats, own: Space, name: str) -> Floats:
    """Return `values`, with axes swapped and flipped if that puts each cell on one of `grid`."""
    axes = range(values.ndim)
    corners = np.array(list(itertools.product(*((0, side - 1) for side in values.shape))), int)
    places, last = own.of_cells(corners), np.array(values.shape, int) - 1
    allowed = _TOLERANCE * grid.cell_sizes(values.ndim or 1).min()
    # There are at most 48 ways to store a volume, and the first leaves it as it is.
    for order in itertools.permutations(axes):
        for is_flipped in itertools.product((False, True), repeat=values.ndim):
            cells = np.where(is_flipped, last - corners, corners)[:, list(order)]
            if np.linalg.norm(grid.of_cells(cells) - places, axis=1).max() <= allowed:
                if any(is_flipped) or order != tuple(axes):
                    progress.note(f"{name} is stored in another orientation, and is turned to fit.")
                return np.flip(values, tuple(np.flatnonzero(is_flipped))).transpose(order)
    raise LiesElsewhereError(
        f"{name} has another affine than the grid, so its cells lie elsewhere. "
        "Resample it to the grid."
    )
