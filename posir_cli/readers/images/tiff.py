"""TIFF images and stacks, including ImageJ's and OME's."""

import io
import logging
from typing import Any

import numpy as np

from posir_cli import progress
from posir_cli.errors import DataError
from posir_cli.readers.images.image import CHANNEL, SPACE, VOLUME, Image, check_array
from posir_cli.readers.images.logs import captured_logs
from posir_cli.readers.source import Source

# A thumbnail or pyramid level is at most half as long and wide as the main image.
_THUMBNAIL = 1 / 4


def _main_series(tiff: Any, source: Source) -> list[Any]:
    """Return the largest series and all of its shape: a stack may be saved page by page."""
    largest = max(tiff.series, key=lambda series: series.size)
    others = [series for series in tiff.series if series.shape != largest.shape]
    if any(one.size > _THUMBNAIL * largest.size and not one.keyframe.is_reduced for one in others):
        shapes = ", ".join(" × ".join(map(str, series.shape)) for series in [largest, *others[:3]])
        raise DataError(f"{source.name} holds images of different sizes: {shapes}. Save one.")
    if others:
        progress.note(f"{source.name}: {len(others)} smaller image(s) left out as thumbnails.")
    return [series for series in tiff.series if series.shape == largest.shape]


def _axis_meanings(letters: str, shape: tuple[int, ...], source: Source) -> str:
    """Return the axes of an `Image` for tifffile's: Y, X, Z depth, T time, C and S channels."""
    stacking = [i for i, letter in enumerate(letters) if letter not in "YXCS" and shape[i] > 1]
    # One axis that stacks pages is spatial: depth if there is one, and time as a last resort.
    depth = max(stacking, key=lambda i: (letters[i] == "Z", letters[i] != "T", i), default=None)
    if depth is not None and letters[depth] == "T":
        progress.note(f"{source.name}: its frames in time are taken as the first axis.")
    axes = ""
    for index, letter in enumerate(letters):
        if letter in "CS":
            axes += CHANNEL
        elif letter in "YX" or index == depth:
            axes += SPACE
        else:
            axes += VOLUME
    return axes


def read_tiff(source: Source) -> Image:
    """Return the main image or stack in `source`, without its thumbnails."""
    import tifffile

    with (
        captured_logs("tifffile") as logged,
        tifffile.TiffFile(io.BytesIO(source.stream.read())) as tiff,
    ):
        parts = _main_series(tiff, source)
        first, page = parts[0], parts[0].keyframe
        check_array((len(parts), *first.shape), first.dtype, source)
        values = np.array([part.asarray() for part in parts])
        is_plain = first.axes == "CYX" and (tiff.imagej_metadata or {}).get("mode") == "grayscale"
    if any(record.levelno >= logging.ERROR for record in logged):  # It goes on with what is left.
        raise ValueError(logged[0].getMessage())
    letters = "I" + first.axes  # The first axis runs over the parts.
    axes = _axis_meanings(letters, values.shape, source)
    has_alpha = len(page.extrasamples) == 1 and page.extrasamples[0] != 0 and "C" not in letters
    return Image(values, axes, has_alpha, may_be_slices=is_plain)
