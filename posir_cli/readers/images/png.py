"""PNG images, still or animated."""

import numpy as np

from posir_cli.readers.images.image import CHANNEL, SPACE, Image, check_array
from posir_cli.readers.source import Source


def read_png(source: Source) -> Image:
    import imagecodecs

    data = source.stream.read()
    width, height = (int.from_bytes(data[at : at + 4]) for at in (16, 20))
    depth, has_palette = data[24], data[25] == 3
    animation = data.find(b"acTL", 0, data.find(b"IDAT"))
    frames = int.from_bytes(data[animation + 4 : animation + 8]) if animation > 0 else 1
    check_array((frames, height, width), np.uint8, source)
    decoded = (imagecodecs.apng_decode if frames > 1 else imagecodecs.png_decode)(data)
    values = decoded.reshape(frames, height, width, -1)
    if depth < 8 and not has_palette:  # The decoder stretches so few levels over 0 to 255.
        values[..., 0] //= 255 // (2**depth - 1)
    return Image(values, SPACE * 3 + CHANNEL, has_alpha=values.shape[-1] in (2, 4))
