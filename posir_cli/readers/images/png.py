"""PNG images, still or animated."""

import numpy as np

from posir_cli.readers.images.image import CHANNEL, SPACE, Image, check_array
from posir_cli.readers.source import Source

# Where the IHDR chunk, which comes first in every PNG, puts its fields.
_WIDTH, _HEIGHT, _BIT_DEPTH, _COLOUR_TYPE = slice(16, 20), slice(20, 24), 24, 25
_PALETTE = 3  # The colour type of indexed images.


def read_png(source: Source) -> Image:
    """Return the PNG in `source` as frames × height × width × channels."""
    import imagecodecs

    data = source.stream.read()
    width, height = int.from_bytes(data[_WIDTH]), int.from_bytes(data[_HEIGHT])
    depth, has_palette = data[_BIT_DEPTH], data[_COLOUR_TYPE] == _PALETTE
    # An animation has an acTL chunk before the pixels, which starts with the number of frames.
    animation = data.find(b"acTL", 0, data.find(b"IDAT"))
    frames = int.from_bytes(data[animation + 4 : animation + 8]) if animation > 0 else 1
    check_array((frames, height, width), np.uint8, source)
    decoded = (imagecodecs.apng_decode if frames > 1 else imagecodecs.png_decode)(data)
    values = decoded.reshape(frames, height, width, -1)
    if depth < 8 and not has_palette:  # The decoder stretches so few levels over 0 to 255.
        values[..., 0] //= 255 // (2**depth - 1)
    return Image(values, SPACE * 3 + CHANNEL, has_alpha=values.shape[-1] in (2, 4))
