"""Choose one channel and one volume of an image, which leaves only spatial axes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli import progress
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
from posir_cli.readers.images.stacks import stack_axes

_MOST_CHANNELS = 4  # An axis this short may well hold colours, and a longer one seldom does.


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
        return stack_axes(image, picks.channel is not None, picks.transpose, name)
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
