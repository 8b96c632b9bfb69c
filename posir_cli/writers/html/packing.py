"""Data as text that a page can hold. `unpack.js` reads it back.

The text is Base64 of deflated bytes: a line of JSON, and then each array as little-endian doubles.
No character of it means anything to HTML, so the user's names cannot break out.
"""

import base64
import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_EFFORT = 1  # Measured values are mostly noise, which more effort hardly shrinks.


def packed(fields: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]] | None = None) -> str:
    """Return the text for `fields`, which JSON can hold, and `arrays`, which go row by row."""
    arrays = arrays or {}
    head = {"fields": fields, "sizes": {name: array.size for name, array in arrays.items()}}
    # First come the first bytes of all numbers, and so on: like bytes deflate far better.
    numbers = (np.ascontiguousarray(array, "<f8").view(np.uint8) for array in arrays.values())
    body = b"".join(one.reshape(-1, 8).T.tobytes() for one in numbers)
    data = json.dumps(head, allow_nan=False).encode() + b"\n" + body
    return base64.b64encode(zlib.compress(data, _EFFORT)).decode()
