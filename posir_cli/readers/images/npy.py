"""NumPy's .npy arrays."""

from functools import partial

import numpy as np

from posir_cli.readers.images.image import UNNAMED, Image, check_type
from posir_cli.readers.images.raw import read_part
from posir_cli.readers.source import Source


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
