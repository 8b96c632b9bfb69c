"""NIfTI-1 and NIfTI-2 volumes, with their place in space."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli.core.signals.space import Space
from posir_cli.files import import_nibabel
from posir_cli.readers.cells.missing import UNSCALED
from posir_cli.readers.images.image import (
    CHANNEL,
    SPACE,
    VOLUME,
    Image,
    Index,
    check_type,
)
from posir_cli.readers.images.logs import captured_logs
from posir_cli.readers.images.raw import read_part, skip
from posir_cli.readers.source import Source

# Per spatial unit of the header. Any other unit is taken for millimetres.
_MILLIMETRES = {"meter": 1000.0, "micron": 0.001}


def is_nifti(head: bytes) -> bool:
    """Return whether a file's first bytes, `head`, hold the magic string of NIfTI-1 or -2."""
    return head[344:348] == b"n+1\x00" or head[4:8] == b"n+2\x00"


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
    nibabel = import_nibabel()
    kind = nibabel.Nifti1Header if source.head[344:347] == b"n+1" else nibabel.Nifti2Header
    faults = nibabel.spatialimages.HeaderDataError, nibabel.wrapstruct.WrapStructError
    try:
        with captured_logs("nibabel.global"):
            header = kind(source.head[: kind.sizeof_hdr])
            shape, dtype, space = header.get_data_shape(), header.get_data_dtype(), _space(header)
            slope, intercept = header.get_slope_inter()
    except faults as error:
        raise ValueError(error) from error
    check_type(dtype, source.name)

    def load(index: Index) -> NDArray[Any]:
        skip(source.stream, max(header.get_data_offset(), kind.single_vox_offset))
        part = read_part(source.stream, shape, dtype, True, index)
        source.stream.read(1)  # At its end, a compressed file's checksum is verified.
        return part

    axes = (SPACE * 3 + VOLUME + CHANNEL * 3)[: len(shape)]
    scale = UNSCALED if slope is None else (slope, intercept)
    return Image(shape, axes, load, space=space, scale=scale)
