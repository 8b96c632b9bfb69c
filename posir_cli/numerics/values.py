"""Small sums and views of values, accurate at any offset."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Bools, Box, Floats, Ints

_QUANTILE_SAMPLE = 20_011  # Places a quartile to 1%. A prime, so that strides are seldom round.
_MEDIAN_SAMPLE = 1001  # A centre needs only to be typical, and a full median is slow.


def standardise(values: Floats) -> tuple[Floats, float, float]:
    """Return `(values - centre) / scale`, which lies within [-1, 1], the centre and the scale.

    The centre is a median, which no outlier moves, and the scale a power of two, which adds no
    rounding.
    """
    flat = values.reshape(-1)
    centre = median_of(flat[:: max(1, flat.size // _MEDIAN_SAMPLE)])
    scale = math.ldexp(1.0, math.frexp(max(flat.max() - centre, centre - flat.min()))[1])
    scaled = values - centre
    scaled /= scale
    return scaled, centre, scale


def median_of(few: Floats) -> float:
    """Return `np.median(few)` to the bit, for finite values that are few or `thinned`.

    On short arrays NumPy's takes several times as long, and it imports `numpy.ma`.
    """
    ordered = np.sort(few)
    return float((ordered[(few.size - 1) // 2] + ordered[few.size // 2]) / 2)


def thinned(values: np.ndarray) -> np.ndarray:
    """Return evenly spaced `values`, enough to estimate a quantile.

    The stride is odd, so that it does not lock onto alternating rows.
    """
    return values[:: max(1, values.size // _QUANTILE_SAMPLE) | 1]


def quantile_of(values: Floats, share: float) -> float:
    """Return `np.quantile(values, share)` to the bit, without its overhead on short arrays."""
    place = share * (values.size - 1)
    below = int(place)
    parted, fraction = np.partition(values, below), place - below
    low = float(parted[below])
    high = float(parted[below + 1 :].min()) if fraction else low
    return low + (high - low) * fraction if fraction < 0.5 else high - (high - low) * (1 - fraction)


def mean_square(values: Floats) -> float:
    """Return the mean of the squares of a row of `values`."""
    return float(values @ values) / values.size


def lengths_of(bounds: Ints) -> Ints:
    """Return the distances between successive `bounds`: `np.diff`, without its overhead."""
    return bounds[1:] - bounds[:-1]


def union_of(*places: Ints) -> Ints:
    """Return the distinct `places` in order: `np.union1d`, without its overhead or `numpy.ma`."""
    ordered = np.concatenate(places, axis=None)
    ordered.sort()
    is_first = np.ones(ordered.size, bool)
    is_first[1:] = ordered[1:] != ordered[:-1]
    return ordered[is_first]


def are_among(places: Ints, ordered: Ints) -> Bools:
    """Return which `places` are among the `ordered` ones: `np.isin`, without its overhead."""
    return ordered.searchsorted(places) < ordered.searchsorted(places, side="right")


def spans_of(bounds: Ints) -> Ints:
    """Return a row of start and end for each pair of successive `bounds`."""
    return np.array([bounds[:-1], bounds[1:]]).T.copy()


def without_means(values: Floats, bounds: Ints, weights: Floats | None = None) -> Floats:
    """Return the residuals of `values` about their `means_of`."""
    return values - means_of(values, bounds, weights).repeat(lengths_of(bounds))


def means_of(values: Floats, bounds: Ints, weights: Floats | None = None) -> Floats:
    """Return the mean between each pair of successive `bounds`, which run from 0 to the end."""
    if weights is None:
        return np.add.reduceat(values, bounds[:-1]) / lengths_of(bounds)
    return np.add.reduceat(values * weights, bounds[:-1]) / np.add.reduceat(weights, bounds[:-1])


def mean_of(values: Floats, weights: Floats | None = None) -> float:
    """Return the (weighted) mean, exactly for a constant, and accurately at any offset."""
    first = values.flat[0]
    if weights is not None:
        return float(first + np.dot(values - first, weights / weights.sum()))
    return float(first + (values - first).sum() / values.size)


def cells(values: NDArray[Any], box: Box) -> NDArray[Any]:
    """Return the view of `values` that `box` covers."""
    return values[tuple(map(slice, *box))]


def as_box(corners: Ints) -> Box:
    """Return an array of starts above ends as a `Box` of plain integers."""
    start, end = corners.tolist()
    return tuple(start), tuple(end)


def without_boxes(values: Floats, inside: Bools, boxes: list[Box]) -> Floats:
    """Return the residuals of the least-squares fit of one constant per box.

    The `boxes` may overlap. Only cells `inside` count, and the others get 0.
    """
    starts, ends = np.array(boxes).transpose(1, 0, 2)
    shared = np.stack([np.maximum(starts[:, None], starts), np.minimum(ends[:, None], ends)], 2)
    gram = [[np.count_nonzero(cells(inside, box)) for box in row] for row in shared.tolist()]
    residuals = values * inside
    sums = [cells(residuals, box).sum() for box in boxes]
    for box, level in zip(boxes, np.linalg.lstsq(gram, sums, rcond=None)[0], strict=True):
        cells(residuals, box)[...] -= level
    return residuals * inside


def with_neighbours(splits: Ints, edges: Ints) -> Ints:
    """Return a row for each of `splits`: the split or edge before it, itself, and the one after."""
    bounds = union_of(edges, splits)
    return bounds[np.searchsorted(bounds, splits)[:, None] + np.arange(-1, 2)]
