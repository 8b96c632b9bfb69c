"""Recognise an image format by its first bytes."""

from collections.abc import Callable

from posir_cli.errors import DataError
from posir_cli.readers.images.image import Image
from posir_cli.readers.images.nifti import read_nifti
from posir_cli.readers.images.npy import read_npy
from posir_cli.readers.images.png import read_png
from posir_cli.readers.images.tiff import read_tiff
from posir_cli.readers.source import Source

_TIFFS = (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")


def image_reader(source: Source) -> Callable[[Source], Image] | None:
    head = source.head
    if head.startswith(b"\xff\xd8\xff"):
        raise DataError(f"{source.name} is a JPEG. Save it as a greyscale PNG or TIFF.")
    if head[344:348] == b"n+1\x00" or head[4:8] == b"n+2\x00":
        return read_nifti
    readers = {(b"\x93NUMPY",): read_npy, (b"\x89PNG",): read_png, _TIFFS: read_tiff}
    return next((reader for magics, reader in readers.items() if head.startswith(magics)), None)
