"""Which axis of an image runs over the samples of a stack."""

from posir_cli import progress
from posir_cli.errors import DataError, UsageError
from posir_cli.readers.images.image import (
    CHANNEL,
    SAMPLE,
    SPACE,
    UNNAMED,
    VOLUME,
    Image,
    size_in_words,
)


def stack_axes(image: Image, has_channel: bool, transpose: bool, name: str) -> str:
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
