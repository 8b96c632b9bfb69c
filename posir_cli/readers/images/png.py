"""PNG images, still or animated."""

import zlib
from collections.abc import Iterator

from posir_cli import progress
from posir_cli.readers.images.image import CHANNEL, SPACE, Image, check_size
from posir_cli.readers.source import Source

# Where the IHDR chunk, which comes first in every PNG, puts its fields.
_WIDTH, _HEIGHT, _BIT_DEPTH, _COLOUR_TYPE = slice(16, 20), slice(20, 24), 24, 25
_PALETTE = 3  # The colour type of indexed images.
_SIGNATURE = 8  # Bytes before the first chunk.
_FRAMING = 12  # Bytes of a chunk's length, type and checksum.


def _chunks(data: bytes) -> Iterator[tuple[bytes, slice]]:
    """Yield the type of each chunk before the pixels, and where its content lies in `data`."""
    start = _SIGNATURE
    while (kind := data[start + 4 : start + 8]) not in (b"IDAT", b""):
        length = int.from_bytes(data[start : start + 4])
        yield kind, slice(start + 8, start + 8 + length)
        start += length + _FRAMING


def _with_indices_as_colours(data: bytes) -> bytes:
    """Return an indexed PNG with the grey i as colour i, so that it decodes to its indices.

    A colour that is partly transparent becomes opaque: its index is a value like any other.
    """
    patched = bytearray(data)
    for kind, place in _chunks(data):
        if kind == b"PLTE":
            content = bytes(position // 3 for position in range(len(data[place])))
        elif kind == b"tRNS":
            content = bytes(255 if opacity else 0 for opacity in data[place])
        else:
            continue
        patched[place.start : place.stop + 4] = content + zlib.crc32(kind + content).to_bytes(4)
    return bytes(patched)


def read_png(source: Source) -> Image:
    """Return the PNG in `source` as frames × height × width × channels.

    A tRNS chunk, which names the transparent colours, becomes an alpha channel.
    """
    import imagecodecs

    head = source.head
    width, height = int.from_bytes(head[_WIDTH]), int.from_bytes(head[_HEIGHT])
    depth, has_palette = head[_BIT_DEPTH], head[_COLOUR_TYPE] == _PALETTE
    check_size((height, width), source.name)
    data = source.stream.read()
    # An animation has an acTL chunk, which starts with the number of frames.
    animation = dict(_chunks(data)).get(b"acTL")
    frames = int.from_bytes(data[animation][:4]) if animation else 1
    check_size((frames, height, width), source.name)
    if has_palette:
        progress.note(f"{source.name} has a palette. Its values are the indices, not the colours.")
        data = _with_indices_as_colours(data)
    decoded = (imagecodecs.apng_decode if frames > 1 else imagecodecs.png_decode)(data)
    values = decoded.reshape(frames, height, width, -1)
    if depth < 8 and not has_palette:  # The decoder stretches so few levels over 0 to 255.
        values[..., 0] //= 255 // (2**depth - 1)
    has_alpha = values.shape[-1] in (2, 4)
    return Image(values.shape, SPACE * 3 + CHANNEL, values.__getitem__, has_alpha, format="png")
