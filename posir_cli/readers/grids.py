"""Grids from a text matrix, a .npy array, a greyscale PNG or TIFF, or NIfTI, known by content."""

import io
import math
import tokenize
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.errors import DataError, UsageError
from posir_cli.model.signal import as_floats
from posir_cli.readers.formats import PLAIN
from posir_cli.readers.layout import Overrides
from posir_cli.readers.source import Source, opened
from posir_cli.readers.table import TextTable

MAX_GRID_CELLS = 50_000_000
_IMAGES = (b"\x89PNG", b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")


def _check_size(shape: tuple[int, ...], source: Source) -> None:
    if math.prod(shape) > MAX_GRID_CELLS:
        raise DataError(
            f"{source.name} is {' × '.join(map(str, shape))}, too large to scan: the limit is "
            f"{MAX_GRID_CELLS:,} cells. Crop it, or average it over blocks."
        )


def _array(source: Source) -> Any:
    """The header is read first, and the data as plain bytes, so nothing is ever unpickled."""
    form = np.lib.format
    old = form.read_magic(source.stream) == (1, 0)
    header = form.read_array_header_1_0 if old else form.read_array_header_2_0
    shape, fortran, dtype = header(source.stream)
    if dtype.kind not in "biuf":
        raise DataError(f"{source.name} holds values of type {dtype}. Save it as real numbers.")
    _check_size(shape, source)
    data = source.stream.read(math.prod(shape) * dtype.itemsize)
    return np.frombuffer(data, dtype).reshape(shape, order="F" if fortran else "C")


def _image(source: Source) -> Any:
    from PIL import Image, ImageSequence

    try:
        image = Image.open(io.BytesIO(source.stream.read()))
    except Image.DecompressionBombError:
        raise DataError(f"{source.name} is too large to scan. Crop or shrink it.") from None
    _check_size((getattr(image, "n_frames", 1), *image.size[::-1]), source)
    pages = []
    for page in ImageSequence.Iterator(image):
        pixels = np.asarray(page.convert("RGBA") if page.mode in ("P", "PA", "LA") else page)
        if pixels.ndim == 3:  # Grey is often saved in three equal channels.
            opaque = pixels.shape[2] == 3 or np.all(pixels[..., 3] == 255)
            if page.mode == "CMYK" or not opaque or np.ptp(pixels[..., :3], axis=2).any():
                raise DataError(
                    f"{source.name} has colour or transparency. "
                    "Save one channel, or a greyscale copy."
                )
            pixels = pixels[..., 0]
        pages.append(pixels)
    return np.array(pages)


def _nifti(source: Source) -> Any:
    try:
        import nibabel
        from nibabel.spatialimages import HeaderDataError
        from nibabel.wrapstruct import WrapStructError
    except ImportError:
        raise UsageError(
            "NIfTI needs nibabel. Install posir with its nifti extra: pip install '.[nifti]'."
        ) from None
    kind: Any = nibabel.Nifti1Image if source.head[344:347] == b"n+1" else nibabel.Nifti2Image
    try:
        _check_size(
            kind.header_class.from_fileobj(io.BytesIO(source.head)).get_data_shape(), source
        )
        image = kind.from_bytes(source.stream.read())
    except (HeaderDataError, WrapStructError) as error:
        raise ValueError(error) from error
    if image.get_data_dtype().kind not in "biuf":
        raise DataError(f"{source.name} has colour or complex voxels. Save one real channel.")
    return image.get_fdata()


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


def read_grid(path: str | Path, overrides: Overrides) -> Floats:
    with opened(path) as source:
        if source.head.startswith(b"\x93NUMPY"):
            reader = _array
        elif source.head.startswith(_IMAGES):
            reader = _image
        elif source.head[344:348] == b"n+1\x00" or source.head[4:8] == b"n+2\x00":
            reader = _nifti
        elif source.head.startswith(b"\xff\xd8\xff"):
            raise DataError(f"{source.name} is a JPEG. Save it as a greyscale PNG or TIFF.")
        else:
            return _matrix(source, overrides)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                array = reader(source)
        except (DataError, UsageError):
            raise
        except (ValueError, SyntaxError, TypeError, tokenize.TokenError) as error:
            raise DataError(f"{source.name} is damaged or cut short. Save it again.") from error
    return as_floats(np.squeeze(array))
