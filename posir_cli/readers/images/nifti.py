"""NIfTI-1 and NIfTI-2 volumes, with their place in space."""

import numpy as np

from posir_cli.files import import_nibabel
from posir_cli.model.space import Space
from posir_cli.readers.images.image import CHANNEL, SPACE, VOLUME, Image, check_array
from posir_cli.readers.images.logs import captured_logs
from posir_cli.readers.source import Source

# Per spatial unit of the header. Any other unit is taken for millimetres.
_MILLIMETRES = {"meter": 1000.0, "micron": 0.001}


def is_nifti(head: bytes) -> bool:
    """Return whether a file's first bytes, `head`, hold the magic string of NIfTI-1 or -2."""
    return head[344:348] == b"n+1\x00" or head[4:8] == b"n+2\x00"


def read_nifti(source: Source) -> Image:
    """Return the scaled values in `source`, with their affine in millimetres."""
    nibabel = import_nibabel()
    kind = nibabel.Nifti1Image if source.head[344:347] == b"n+1" else nibabel.Nifti2Image
    faults = nibabel.spatialimages.HeaderDataError, nibabel.wrapstruct.WrapStructError
    try:
        with captured_logs("nibabel.global"):
            header = kind.header_class(source.head[: kind.header_class.sizeof_hdr])
            check_array(header.get_data_shape(), header.get_data_dtype(), source)
            image = kind.from_bytes(source.stream.read())
    except faults as error:
        raise ValueError(error) from error
    values, affine = image.get_fdata(), image.affine.copy()
    affine[:3] *= _MILLIMETRES.get(image.header.get_xyzt_units()[0], 1.0)
    # An axis of one cell is dropped from the grid, so its column goes last.
    spatial_shape = np.array([*values.shape, 1, 1][:3])
    order = np.argsort(spatial_shape == 1, kind="stable")
    axes = (SPACE * 3 + VOLUME + CHANNEL * 3)[: values.ndim]
    return Image(values, axes, space=Space(affine[:, [*order, 3]], image.header))
