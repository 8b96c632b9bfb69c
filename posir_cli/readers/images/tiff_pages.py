"""Load a part of a TIFF's pages, masked where the file declares no data.

A `series` is tifffile's series of like pages, or a single page.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli.core.cells.missing import holds_code
from posir_cli.readers.images.image import MAX_GRID_CELLS, WHOLE, Index

_GDAL_NODATA = 42113  # The tag that holds the code for no data, as text.


def _decoded(series: Any) -> NDArray[Any]:
    """Return all of `series`, mapped from disk if it is larger than a grid may be."""
    return series.asarray(out="memmap" if series.size > MAX_GRID_CELLS else None)


def _stored(series: Any, index: Index) -> NDArray[Any]:
    """Return the part `index` of `series`, decoding only the pages that hold it if possible."""
    shape, page_size = series.shape, series.keyframe.size
    # The axes before `split` count pages, and the others lie within a page.
    split = next((i for i in range(len(shape)) if math.prod(shape[i:]) == page_size), 0)
    takes_all_pages = all(one == WHOLE for one in index[:split])
    # A large ImageJ stack lists its first page alone, and the others follow as plain bytes.
    if takes_all_pages or len(series) * page_size != series.size:
        return np.array(_decoded(series)[index])
    numbers = np.arange(len(series)).reshape(shape[:split])[index[:split]]
    pages = [
        np.array(_decoded(series[int(number)]).reshape(shape[split:])[index[split:]])
        for number in numbers.flat
    ]
    return np.reshape(pages, numbers.shape + pages[0].shape)


def load_series(series: Any, mask: Any, index: Index) -> NDArray[Any]:
    """Return the part `index` of `series`, masked at its no-data code and where `mask` is 0.

    `mask` is the page of its transparency mask, or None.
    """
    stored = _stored(series, index)
    missing = np.zeros(stored.shape, bool)
    if (code := series.keyframe.tags.valueof(_GDAL_NODATA)) not in (None, ""):
        missing |= holds_code(stored, float(str(code).replace(",", ".")))
    if mask is not None:
        sides = zip(series.axes, series.shape, strict=True)
        outside = (mask.asarray() == 0).reshape([n if axis in "YX" else 1 for axis, n in sides])
        missing |= np.broadcast_to(outside, series.shape)[index]
    return np.ma.masked_array(stored, missing)
