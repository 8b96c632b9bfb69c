"""NumPy's .npy and NIfTI: a header, and then an array of plain bytes.

The libraries parse the headers. The bytes are read here, since a pipe cannot be rewound, and only
the chosen volume of a large file may be held.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from posir_cli.core.signals.grid import Space
from posir_cli.errors import DataError
from posir_cli.files import import_nibabel, suffix_of
from posir_cli.readers.cells.missing import UNSCALED
from posir_cli.readers.images.image import (
    CHANNEL,
    SPACE,
    UNNAMED,
    VOLUME,
    Image,
    Index,
    captured_logs,
    check_type,
)
from posir_cli.readers.source import Source, opened

# Per spatial unit of the header. Any other unit is taken for millimetres.
_MILLIMETRES = {"meter": 1000.0, "micron": 0.001}

# Bytes held at once beside the part that is kept: 8 MB spreads the cost of a read.
_CHUNK = 1 << 23


def read_npy(source: Source) -> Image:
    """Return the array in `source`, with unnamed axes.

    The header is read first, and the data as plain bytes, so nothing is ever unpickled.
    """
    form = np.lib.format
    is_version_1 = form.read_magic(source.stream) == (1, 0)
    read_header = form.read_array_header_1_0 if is_version_1 else form.read_array_header_2_0
    shape, fortran, dtype = read_header(source.stream)
    check_type(dtype, source.name)
    load = partial(read_part, source.stream, shape, dtype, fortran)
    return Image(shape, UNNAMED * len(shape), load)


def is_nifti(head: bytes) -> bool:
    """Return whether a file's first bytes, `head`, hold the magic string of NIfTI-1 or -2."""
    return head[344:348] == b"n+1\x00" or head[4:8] == b"n+2\x00"


def _is_pair_header(head: bytes) -> bool:
    return head[344:348] == b"ni1\x00" or head[4:8] == b"ni2\x00"


def _sibling(name: str, suffix: str) -> str | None:
    """Return the file beside `name` that has this `suffix` instead, compressed or not, if any."""
    stem = name[: name.lower().rindex(suffix_of(name))]
    endings = (suffix, suffix + ".gz", suffix.upper())
    return next((stem + ending for ending in endings if Path(stem + ending).is_file()), None)


def is_of_pair(source: Source) -> bool:
    """Return whether `source` is half of a pair. The bytes of an .img could be any."""
    suffix = suffix_of(source.name)
    if suffix == ".img" and _sibling(source.name, ".hdr"):
        return True
    return _is_pair_header(source.head) or (suffix in (".hdr", ".img") and b"\x00" in source.head)


@contextmanager
def open_pair(source: Source) -> Iterator[Image]:
    """Yield the volumes of a pair, of which `source` is either the .hdr or the .img."""
    has_cells = suffix_of(source.name) == ".img"
    wanted = ".hdr" if has_cells else ".img"
    if (path := _sibling(source.name, wanted)) is None:
        raise DataError(
            f"{source.name} is half of a NIfTI pair, and no {wanted} of its name lies beside it. "
            "Put the two in one folder, or save them as one .nii."
        )
    with opened(path) as other:
        header, cells = (other, source) if has_cells else (source, other)
        if not _is_pair_header(header.head):
            raise DataError(
                f"{header.name} is no NIfTI header. If it is of Analyze 7.5, which does not tell "
                "left from right, convert the pair to NIfTI."
            )
        yield _volumes(header.head, cells)


def _space(header: Any) -> Space:
    """Return where the cells lie: by the sform, the qform, or else method 1 of nifti1.h."""
    if header["sform_code"] or header["qform_code"]:
        affine = header.get_best_affine()
    else:  # nibabel would centre the volume and flip x, as for the older Analyze format.
        affine = np.diag([*header["pixdim"][1:4], 1.0]).astype(float)
    affine[:3] *= _MILLIMETRES.get(header.get_xyzt_units()[0], 1.0)
    # An axis of one cell is dropped from the grid, so its column goes last.
    spatial_shape = np.array([*header.get_data_shape(), 1, 1][:3])
    order = np.argsort(spatial_shape == 1, kind="stable")
    return Space(affine[:, [*order, 3]], header)


def read_nifti(source: Source) -> Image:
    """Return the volumes in `source`, with their scaling and their affine in millimetres."""
    return _volumes(source.head, source)


def _volumes(head: bytes, source: Source) -> Image:
    """Return the volumes whose header starts `head`, and whose cells are in `source`."""
    nibabel = import_nibabel()
    is_version_1 = head[344:348] in (b"n+1\x00", b"ni1\x00")
    kind = nibabel.Nifti1Header if is_version_1 else nibabel.Nifti2Header
    least_offset = 0 if _is_pair_header(head) else kind.single_vox_offset
    faults = nibabel.spatialimages.HeaderDataError, nibabel.wrapstruct.WrapStructError
    try:
        with captured_logs("nibabel.global"):
            header = kind(head[: kind.sizeof_hdr])
            shape, dtype, space = header.get_data_shape(), header.get_data_dtype(), _space(header)
            slope, intercept = header.get_slope_inter()
    except faults as error:
        raise ValueError(error) from error
    check_type(dtype, source.name)

    def load(index: Index) -> NDArray[Any]:
        _skip(source.stream, max(header.get_data_offset(), least_offset))
        part = read_part(source.stream, shape, dtype, True, index)
        source.stream.read(1)  # At its end, a compressed file's checksum is verified.
        return part

    axes = (SPACE * 3 + VOLUME + CHANNEL * 3)[: len(shape)]
    scale = UNSCALED if slope is None else (slope, intercept)
    return Image(shape, axes, load, space=space, scale=scale)


def _skip(stream: BinaryIO, size: int) -> None:
    """Pass over `size` bytes of `stream`. Raise a ValueError if it has fewer."""
    while size > 0:
        data = stream.read(min(size, _CHUNK))
        if not data:
            raise ValueError("The file ends before its array does.")
        size -= len(data)


def read_part(
    stream: BinaryIO, shape: tuple[int, ...], dtype: np.dtype[Any], fortran: bool, index: Index
) -> NDArray[Any]:
    """Return the part `index` of the array that `stream` holds next, and pass over the rest.

    With `fortran`, the first axis varies fastest in the file, and otherwise the last.
    """
    if fortran:
        return read_part(stream, shape[::-1], dtype, False, index[::-1]).T
    size = math.prod(shape) * dtype.itemsize
    if size <= _CHUNK:
        whole = np.frombuffer(stream.read(size), dtype).reshape(shape)
        return np.array(whole[index])  # A copy, which lets go of the rest.
    start, stop, _ = index[0].indices(shape[0])
    row_size = size // shape[0]
    _skip(stream, start * row_size)
    if row_size > _CHUNK:
        rows = [read_part(stream, shape[1:], dtype, False, index[1:]) for _ in range(start, stop)]
        part = np.stack(rows)
    else:
        step, within = _CHUNK // row_size, (slice(None), *index[1:])
        blocks = [(min(step, stop - row), *shape[1:]) for row in range(start, stop, step)]
        part = np.concatenate([read_part(stream, one, dtype, False, within) for one in blocks])
    _skip(stream, (shape[0] - stop) * row_size)
    return part
