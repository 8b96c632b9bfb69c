"""Choose one channel and one volume of an image, which leaves only spatial axes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli import progress
from posir_cli.errors import DataError, UsageError
from posir_cli.readers.images.image import CHANNEL, SPACE, UNNAMED, VOLUME, Image

_MOST_CHANNELS = 4  # An axis this short may well hold colours, and a longer one seldom does.


@dataclass(frozen=True)
class Picks:
    """The channel and the volume that the user chose, counted from 1. None is no choice."""

    channel: int | None = None
    volume: int | None = None


def _named_axes(image: Image, picks: Picks, name: str) -> str:
    """Return the axes of `image`, with unnamed and doubtful ones settled.

    An array's axes are all spatial, unless a volume or a channel is picked: those are its last.
    """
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
    return SPACE * (len(image.axes) - len(last)) + last


def is_grey(channels: NDArray[Any], has_alpha: bool) -> bool:
    """Return whether all `channels`, along the first axis, are equal, as grey is often saved.

    With `has_alpha`, the last channel is the opacity instead, and must be full.
    """
    if has_alpha:
        full = np.iinfo(channels.dtype).max if channels.dtype.kind in "iu" else 1
        return bool(np.all(channels[-1] == full)) and is_grey(channels[:-1], False)
    return all(np.array_equal(channels[0], other, equal_nan=True) for other in channels[1:])


def _pick(stack: NDArray[Any], wanted: int | None, what: str, name: str) -> NDArray[Any]:
    """Return layer `wanted` of `stack`, from 1, or its only one. `what` is channel or volume."""
    cure = f"Pick one with --{what}, from 1 to {len(stack)}."
    if wanted is None and len(stack) > 1:
        kind = "channels, as of colour or transparency" if what == "channel" else "volumes"
        size = " × ".join(str(side) for side in stack.shape[1:] if side > 1)
        raise DataError(f"{name} has {len(stack)} {kind}, each of {size} cells. {cure}")
    if wanted is not None and not 1 <= wanted <= len(stack):
        raise UsageError(f"{name} has no {what} {wanted}. {cure}")
    return stack[(wanted or 1) - 1]


def select_grid(image: Image, picks: Picks, name: str) -> NDArray[Any]:
    """Return the spatial grid of the channel and volume of `image` that `picks` chooses.

    Axes of one cell are dropped. `name` is the file's, for messages.
    """
    axes, shape = _named_axes(image, picks, name), image.values.shape
    channel_axes, volume_axes, space_axes = (
        [i for i, axis in enumerate(axes) if axis == kind] for kind in (CHANNEL, VOLUME, SPACE)
    )
    channels = math.prod(shape[i] for i in channel_axes)
    volumes = math.prod(shape[i] for i in volume_axes)
    sides = [shape[i] for i in space_axes]
    ordered = image.values.transpose(channel_axes + volume_axes + space_axes)
    stack = ordered.reshape(channels, volumes, *sides)
    if picks.channel is None and is_grey(stack, image.has_alpha):
        stack = stack[:1]
    one_channel = _pick(stack, picks.channel, "channel", name)
    return np.squeeze(_pick(one_channel, picks.volume, "volume", name))
