"""Recognise an image format by its first bytes."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from posir_cli.errors import DataError
from posir_cli.readers.images.image import Image
from posir_cli.readers.images.nifti import is_nifti, is_of_pair, open_pair, read_nifti
from posir_cli.readers.images.npy import read_npy
from posir_cli.readers.images.png import read_png
from posir_cli.readers.images.tiff import open_tiff
from posir_cli.readers.source import Source

# Opens an image, which can be loaded within the `with` block.
Opener = Callable[[Source], AbstractContextManager[Image]]


def _opener(read: Callable[[Source], Image]) -> Opener:
    """Return the `Opener` of a format that has nothing to close."""
    return lambda source: nullcontext(read(source))


# By the bytes that a file may start with. TIFF and BigTIFF come in either byte order.
_READERS: dict[tuple[bytes, ...], Opener] = {
    (b"\x93NUMPY",): _opener(read_npy),
    (b"\x89PNG",): _opener(read_png),
    (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+"): open_tiff,
}
_JPEG = b"\xff\xd8\xff"


def image_reader(source: Source) -> Opener | None:
    """Return the function that opens `source`, or None if it is no image. Refuse a JPEG."""
    head = source.head
    if head.startswith(_JPEG):
        raise DataError(f"{source.name} is a JPEG. Save it as a greyscale PNG or TIFF.")
    if is_nifti(head):
        return _opener(read_nifti)
    for magics, reader in _READERS.items():
        if head.startswith(magics):
            return reader
    return open_pair if is_of_pair(source) else None
