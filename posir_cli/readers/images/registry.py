"""Recognise an image format by its first bytes."""

from collections.abc import Callable

from posir_cli.errors import DataError
from posir_cli.readers.images.image import Image
from posir_cli.readers.images.nifti import is_nifti, read_nifti
from posir_cli.readers.images.npy import read_npy
from posir_cli.readers.images.png import read_png
from posir_cli.readers.images.tiff import read_tiff
from posir_cli.readers.source import Source

# By the bytes that a file may start with. TIFF and BigTIFF come in either byte order.
_READERS = {
    (b"\x93NUMPY",): read_npy,
    (b"\x89PNG",): read_png,
    (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+"): read_tiff,
}
_JPEG = b"\xff\xd8\xff"


def image_reader(source: Source) -> Callable[[Source], Image] | None:
    """Return the function that reads `source`, or None if it is no image. Refuse a JPEG."""
    head = source.head
    if head.startswith(_JPEG):
        raise DataError(f"{source.name} is a JPEG. Save it as a greyscale PNG or TIFF.")
    if is_nifti(head):
        return read_nifti
    return next((reader for magics, reader in _READERS.items() if head.startswith(magics)), None)
