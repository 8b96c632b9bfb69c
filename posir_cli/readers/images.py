"""Arrays, PNG, TIFF and NIfTI, as the numbers that they hold, with the meaning of each axis."""

import io
import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli import progress
from posir_cli.errors import DataError
from posir_cli.files import import_nibabel
from posir_cli.model.space import Space
from posir_cli.readers.source import Source

MAX_GRID_CELLS = 50_000_000
SPACE, CHANNEL, VOLUME, UNNAMED = "S", "C", "V", "?"
_TIFFS = (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")
_THUMBNAIL = 1 / 4  # Of the cells of the largest image in a file.
_MILLIMETRES = {"meter": 1000.0, "micron": 0.001}


@dataclass(frozen=True)
class Image:
    """`axes` has a letter for each. With `has_alpha`, the last channel is the opacity.

    Programs that write ImageJ's format call the pages of a plain stack channels by default, so
    those `may_be_slices`.
    """

    values: NDArray[Any]
    axes: str
    has_alpha: bool = False
    space: Space | None = None
    may_be_slices: bool = False


def _check(shape: tuple[int, ...], dtype: Any, source: Source) -> None:
    if np.dtype(dtype).kind not in "biuf":
        raise DataError(f"{source.name} holds values of type {dtype}. Save it as real numbers.")
    if math.prod(shape) > MAX_GRID_CELLS:
        raise DataError(
            f"{source.name} is {' × '.join(map(str, shape))}, too large to scan: the limit is "
            f"{MAX_GRID_CELLS:,} cells. Crop it, or average it over blocks."
        )


def _array(source: Source) -> Image:
    """The header is read first, and the data as plain bytes, so nothing is ever unpickled."""
    form = np.lib.format
    old = form.read_magic(source.stream) == (1, 0)
    header = form.read_array_header_1_0 if old else form.read_array_header_2_0
    shape, fortran, dtype = header(source.stream)
    _check(shape, dtype, source)
    data = source.stream.read(math.prod(shape) * dtype.itemsize)
    values = np.frombuffer(data, dtype).reshape(shape, order="F" if fortran else "C")
    return Image(values, UNNAMED * len(shape))


def _png(source: Source) -> Image:
    import imagecodecs

    data = source.stream.read()
    width, height = (int.from_bytes(data[at : at + 4]) for at in (16, 20))
    depth, has_palette = data[24], data[25] == 3
    animation = data.find(b"acTL", 0, data.find(b"IDAT"))
    frames = int.from_bytes(data[animation + 4 : animation + 8]) if animation > 0 else 1
    _check((frames, height, width), np.uint8, source)
    decoded = (imagecodecs.apng_decode if frames > 1 else imagecodecs.png_decode)(data)
    values = decoded.reshape(frames, height, width, -1)
    if depth < 8 and not has_palette:  # The decoder stretches so few levels over 0 to 255.
        values[..., 0] //= 255 // (2**depth - 1)
    return Image(values, SPACE * 3 + CHANNEL, has_alpha=values.shape[-1] in (2, 4))


@contextmanager
def _complaints(library: str) -> Iterator[list[logging.LogRecord]]:
    """What a library logs in the meantime, which the user then does not see."""
    records: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        records.append(record)
        return False

    logger = logging.getLogger(library)
    logger.addFilter(keep)
    try:
        yield records
    finally:
        logger.removeFilter(keep)


def _main_series(tiff: Any, source: Source) -> list[Any]:
    """One series, or the pages of a stack that was saved one at a time."""
    largest = max(tiff.series, key=lambda series: series.size)
    others = [series for series in tiff.series if series.shape != largest.shape]
    if any(one.size > _THUMBNAIL * largest.size and not one.keyframe.is_reduced for one in others):
        shapes = ", ".join(" × ".join(map(str, series.shape)) for series in [largest, *others[:3]])
        raise DataError(f"{source.name} holds images of different sizes: {shapes}. Save one.")
    if others:
        progress.note(f"{source.name}: {len(others)} smaller image(s) left out as thumbnails.")
    return [series for series in tiff.series if series.shape == largest.shape]


def _tiff(source: Source) -> Image:
    import tifffile

    with (
        _complaints("tifffile") as logged,
        tifffile.TiffFile(io.BytesIO(source.stream.read())) as tiff,
    ):
        parts = _main_series(tiff, source)
        first, page = parts[0], parts[0].keyframe
        _check((len(parts), *first.shape), first.dtype, source)
        values = np.array([part.asarray() for part in parts])
        is_plain = first.axes == "CYX" and (tiff.imagej_metadata or {}).get("mode") == "grayscale"
    if any(record.levelno >= logging.ERROR for record in logged):  # It goes on with what is left.
        raise ValueError(logged[0].getMessage())
    # Of the axes that may stack pages, depth is the likeliest to be space, and time the least.
    letters = "I" + first.axes
    stacking = [i for i, a in enumerate(letters) if a not in "YXCS" and values.shape[i] > 1]
    depth = max(stacking, key=lambda i: (letters[i] == "Z", letters[i] != "T", i), default=None)
    axes = "".join(
        CHANNEL if a in "CS" else SPACE if a in "YX" or i == depth else VOLUME
        for i, a in enumerate(letters)
    )
    if depth is not None and letters[depth] == "T":
        progress.note(f"{source.name}: its frames in time are taken as the first axis.")
    has_alpha = len(page.extrasamples) == 1 and page.extrasamples[0] != 0 and "C" not in letters
    return Image(values, axes, has_alpha, may_be_slices=is_plain)


def _nifti(source: Source) -> Image:
    nibabel = import_nibabel()
    kind = nibabel.Nifti1Image if source.head[344:347] == b"n+1" else nibabel.Nifti2Image
    faults = nibabel.spatialimages.HeaderDataError, nibabel.wrapstruct.WrapStructError
    try:
        with _complaints("nibabel.global"):
            header = kind.header_class(source.head[: kind.header_class.sizeof_hdr])
            _check(header.get_data_shape(), header.get_data_dtype(), source)
            image = kind.from_bytes(source.stream.read())
    except faults as error:
        raise ValueError(error) from error
    values, affine = image.get_fdata(), image.affine.copy()
    affine[:3] *= _MILLIMETRES.get(image.header.get_xyzt_units()[0], 1.0)
    # An axis of one cell is dropped from the grid, so its column goes last.
    order = np.argsort(np.array([*values.shape, 1, 1][:3]) == 1, kind="stable")
    axes = (SPACE * 3 + VOLUME + CHANNEL * 3)[: values.ndim]
    return Image(values, axes, space=Space(affine[:, [*order, 3]], image.header))


def image_reader(source: Source) -> Callable[[Source], Image] | None:
    head = source.head
    if head.startswith(b"\xff\xd8\xff"):
        raise DataError(f"{source.name} is a JPEG. Save it as a greyscale PNG or TIFF.")
    if head[344:348] == b"n+1\x00" or head[4:8] == b"n+2\x00":
        return _nifti
    readers = {(b"\x93NUMPY",): _array, (b"\x89PNG",): _png, _TIFFS: _tiff}
    return next((reader for magics, reader in readers.items() if head.startswith(magics)), None)
