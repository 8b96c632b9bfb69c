"""PNG and TIFF, which imagecodecs and tifffile decode.

What is left to do is to refuse a large one from its header, to keep a palette's indices, and to
find the cells that hold no data. A `series` is tifffile's series of like pages, or a single page.
"""

import io
import logging
import math
import zlib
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
from posir_cli.readers.cells.missing import holds_code
from posir_cli.readers.images.image import (
    CHANNEL,
    MAX_GRID_CELLS,
    SPACE,
    VOLUME,
    WHOLE,
    Image,
    Index,
    captured_logs,
    check_size,
    check_type,
)
from posir_cli.readers.source import Source

# Where the IHDR chunk, which comes first in every PNG, puts its fields.
_WIDTH, _HEIGHT, _BIT_DEPTH, _COLOUR_TYPE = slice(16, 20), slice(20, 24), 24, 25
_PALETTE = 3  # The colour type of indexed images.
_SIGNATURE = 8  # Bytes before the first chunk.
_FRAMING = 12  # Bytes of a chunk's length, type and checksum.

# A thumbnail or pyramid level is at most half as long and wide as the main image.
_THUMBNAIL = 1 / 4
_SEPARATE = "#"  # The axis over the images of an OME-TIFF, for which tifffile has no letter.

_GDAL_NODATA = 42113  # The tag that holds the code for no data, as text.


def _chunks(data: bytes) -> Iterator[tuple[bytes, slice]]:
    """Yield the type of each chunk before the pixels, and where its content lies in `data`."""
    start = _SIGNATURE
    while (kind := data[start + 4 : start + 8]) not in (b"IDAT", b""):
        length = int.from_bytes(data[start : start + 4])
        yield kind, slice(start + 8, start + 8 + length)
        start += length + _FRAMING


def _with_indices_as_colours(data: bytes) -> bytes:
    """Return an indexed PNG with the grey i as colour i, so that it decodes to its indices.

    A colour that is partly transparent becomes opaque: its index is a value like any other.
    """
    patched = bytearray(data)
    for kind, place in _chunks(data):
        if kind == b"PLTE":
            content = bytes(position // 3 for position in range(len(data[place])))
        elif kind == b"tRNS":
            content = bytes(255 if opacity else 0 for opacity in data[place])
        else:
            continue
        patched[place.start : place.stop + 4] = content + zlib.crc32(kind + content).to_bytes(4)
    return bytes(patched)


def read_png(source: Source) -> Image:
    """Return the PNG in `source` as frames × height × width × channels.

    A tRNS chunk, which names the transparent colours, becomes an alpha channel.
    """
    import imagecodecs

    head = source.head
    width, height = int.from_bytes(head[_WIDTH]), int.from_bytes(head[_HEIGHT])
    depth, has_palette = head[_BIT_DEPTH], head[_COLOUR_TYPE] == _PALETTE
    check_size((height, width), source.name)
    data = source.stream.read()
    # An animation has an acTL chunk, which starts with the number of frames.
    animation = dict(_chunks(data)).get(b"acTL")
    frames = int.from_bytes(data[animation][:4]) if animation else 1
    check_size((frames, height, width), source.name)
    if has_palette:
        progress.note(f"{source.name} has a palette. Its values are the indices, not the colours.")
        data = _with_indices_as_colours(data)
    decoded = (imagecodecs.apng_decode if frames > 1 else imagecodecs.png_decode)(data)
    values = decoded.reshape(frames, height, width, -1)
    if depth < 8 and not has_palette:  # The decoder stretches so few levels over 0 to 255.
        values[..., 0] //= 255 // (2**depth - 1)
    has_alpha = values.shape[-1] in (2, 4)
    return Image(values.shape, SPACE * 3 + CHANNEL, values.__getitem__, has_alpha, format="png")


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
            loaded = [_load_series(series, mask, index[1:]) for series, mask in parts[index[0]]]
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


def _decoded(series: Any) -> NDArray[Any]:
    """Return all of `series`, mapped from disk if it is larger than a grid may be."""
    return series.asarray(out="memmap" if series.size > MAX_GRID_CELLS else None)


def _stored(series: Any, index: Index) -> NDArray[Any]:
    """Return the part `index` of `series`, decoding only the pages that hold it if possible."""
    shape, page_size = series.shape, series.keyframe.size
    # The axes before `split` count pages, and the others lie within a page.
    split = next((i for i in range(len(shape)) if math.prod(shape[i:]) == page_size), 0)
    takes_all_pages = all(one == WHOLE for one in index[:split])
    # A large ImageJ stack lists its first page alone, and the others follow as plain bytes.
    if takes_all_pages or len(series) * page_size != series.size:
        return np.array(_decoded(series)[index])
    numbers = np.arange(len(series)).reshape(shape[:split])[index[:split]]
    pages = [
        np.array(_decoded(series[int(number)]).reshape(shape[split:])[index[split:]])
        for number in numbers.flat
    ]
    return np.reshape(pages, numbers.shape + pages[0].shape)


def _load_series(series: Any, mask: Any, index: Index) -> NDArray[Any]:
    """Return the part `index` of `series`, masked at its no-data code and where `mask` is 0.

    `mask` is the page of its transparency mask, or None.
    """
    stored = _stored(series, index)
    missing = np.zeros(stored.shape, bool)
    if (code := series.keyframe.tags.valueof(_GDAL_NODATA)) not in (None, ""):
        missing |= holds_code(stored, float(str(code).replace(",", ".")))
    if mask is not None:
        sides = zip(series.axes, series.shape, strict=True)
        outside = (mask.asarray() == 0).reshape([n if axis in "YX" else 1 for axis, n in sides])
        missing |= np.broadcast_to(outside, series.shape)[index]
    return np.ma.masked_array(stored, missing)
