"""Read part of an array of plain bytes from a stream that cannot be rewound, such as a pipe."""

import math
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from posir_cli.readers.images.image import Index

# Bytes held at once beside the part that is kept: 8 MB spreads the cost of a read.
_CHUNK = 1 << 23


def skip(stream: BinaryIO, size: int) -> None:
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
    skip(stream, start * row_size)
    if row_size > _CHUNK:
        rows = [read_part(stream, shape[1:], dtype, False, index[1:]) for _ in range(start, stop)]
        part = np.stack(rows)
    else:
        step, within = _CHUNK // row_size, (slice(None), *index[1:])
        blocks = [(min(step, stop - row), *shape[1:]) for row in range(start, stop, step)]
        part = np.concatenate([read_part(stream, one, dtype, False, within) for one in blocks])
    skip(stream, (shape[0] - stop) * row_size)
    return part
