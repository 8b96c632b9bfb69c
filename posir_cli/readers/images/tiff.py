"""TIFF images and stacks, including ImageJ's, OME's and GDAL's."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from posir_cli import progress
from posir_cli.errors import DataError
from posir_cli.plurals import counted
from posir_cli.readers.images.image import (
    CHANNEL,
    SPACE,
    VOLUME,
    Image,
    Index,
    check_size,
    check_type,
)
from posir_cli.readers.images.logs import captured_logs
from posir_cli.readers.images.tiff_pages import load_series
from posir_cli.readers.source import Source

# A thumbnail or pyramid level is at most half as long and wide as the main image.
_THUMBNAIL = 1 / 4
_SEPARATE = "#"  # The axis over the images of an OME-TIFF, for which tifffile has no letter.


def _seekable(source: Source) -> BinaryIO:
    """Return the file itself if it is a plain one, and otherwise its bytes in memory."""
    if Path(source.name).is_file():
        file = Path(source.name).open("rb")  # noqa: SIM115 (The caller closes it.)
        if file.read(len(source.head)) == source.head:
            file.seek(0)
            return file
        file.close()
    return io.BytesIO(source.stream.read())


def _check_ome(tiff: Any, name: str) -> None:
    """Refuse the sizes that OME's metadata declare, before tifffile lists every plane of them."""
    for pixels in ElementTree.fromstring(tiff.ome_metadata).iterfind(".//{*}Pixels"):
        depth, height, width, times, channels = (int(pixels.get(f"Size{a}", 1)) for a in "ZYXTC")
        check_size((depth, height, width), name)
        samples = max([int(one.get("SamplesPerPixel", 1)) for one in pixels] or [1])
        planes = depth * times * max(1, channels // max(samples, tiff.pages.first.samplesperpixel))
        if planes > len(tiff.pages):
            raise DataError(
                f"{name} declares {planes:,} planes and holds {len(tiff.pages):,}: it is cut "
                "short, or one file of a set. Save the image that you want as one file."
            )


def _masked_pages(tiff: Any, name: str) -> list[tuple[Any, Any]]:
    """Return each full-size page with the mask that follows it, or None. Empty if none has one."""
    if tiff.is_ome or tiff.is_imagej:  # Their metadata give every page another role.
        return []
    pairs: list[tuple[Any, Any]] = []
    for top in tiff.pages:
        for page in (one.aspage() for one in (top, *(top.pages or ()))):
            if page.is_reduced:
                continue
            if not page.is_mask:
                pairs.append((page, None))
            elif pairs:
                pairs[-1] = pairs[-1][0], page
    if all(mask is None for _, mask in pairs):
        return []
    if len({(one.imagelength, one.imagewidth) for pair in pairs for one in pair if one}) > 1:
        raise DataError(f"{name} holds images or masks of different sizes. Save one.")
    return pairs


def _main_series(tiff: Any, source: Source) -> list[Any]:
    """Return the largest series and all of its shape: a stack may be saved page by page."""
    largest = max(tiff.series, key=lambda series: series.size)
    others = [series for series in tiff.series if series.shape != largest.shape]
    if any(one.size > _THUMBNAIL * largest.size and not one.keyframe.is_reduced for one in others):
        shapes = ", ".join(" × ".join(map(str, series.shape)) for series in [largest, *others[:3]])
        raise DataError(f"{source.name} holds images of different sizes: {shapes}. Save one.")
    if others:
        images = counted(len(others), "smaller image")
        kind = "a thumbnail" if len(others) == 1 else "thumbnails"
        progress.note(f"{source.name}: {images} left out as {kind}.")
    return [series for series in tiff.series if series.shape == largest.shape]


def _axis_meanings(letters: str, shape: tuple[int, ...], source: Source) -> str:
    """Return the axes of an `Image` for tifffile's: Y, X, Z depth, T time, C and S channels."""
    others = "YXCS" + _SEPARATE
    stacking = [i for i, letter in enumerate(letters) if letter not in others and shape[i] > 1]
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


@contextmanager
def _damage_as_value_error(error_type: type[Exception]) -> Iterator[None]:
    """Older versions of tifffile do not derive their `error_type` from ValueError."""
    try:
        yield
    except error_type as error:
        raise ValueError(error) from error


@contextmanager
def open_tiff(source: Source) -> Iterator[Image]:
    """Yield the main image or stack in `source`, without its thumbnails and overviews."""
    import tifffile

    with (
        _damage_as_value_error(tifffile.TiffFileError),
        captured_logs("tifffile") as logged,
        _seekable(source) as file,
        tifffile.TiffFile(file, name="image") as tiff,
    ):

        def check_log() -> None:
            if any(record.levelno >= logging.ERROR for record in logged):
                raise ValueError(logged[0].getMessage())  # tifffile goes on with what is left.

        def load(index: Index) -> NDArray[Any]:
            loaded = [load_series(series, mask, index[1:]) for series, mask in parts[index[0]]]
            check_log()
            return np.ma.stack(loaded)

        if tiff.is_ome:
            _check_ome(tiff, source.name)
        parts = _masked_pages(tiff, source.name)
        parts = parts or [(series, None) for series in _main_series(tiff, source)]
        if tiff.is_ome and any(page is None for series, _ in parts for page in series):
            raise ValueError("A plane is missing.")  # tifffile would fill it with zeros.
        check_log()
        first, page = parts[0][0], parts[0][0].keyframe
        check_type(first.dtype, source.name)
        are_separate = tiff.is_ome and len(parts) > 1  # OME keeps all slices in one image.
        if are_separate:
            progress.note(
                f"{source.name} holds {len(parts):,} separate images, as of wells or fields. They "
                "count as volumes, or with --replicates as samples."
            )
        shape = (len(parts), *first.shape)
        letters = (_SEPARATE if are_separate else "I") + first.axes
        is_plain = first.axes == "CYX" and (tiff.imagej_metadata or {}).get("mode") == "grayscale"
        has_alpha = bool(page.extrasamples and page.extrasamples[-1]) and "C" not in letters
        axes = _axis_meanings(letters, shape, source)
        yield Image(shape, axes, load, has_alpha, may_be_slices=is_plain, format="tiff")
