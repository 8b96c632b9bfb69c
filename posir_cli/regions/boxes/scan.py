"""Scans of a grid: the cumulative sums and the slabs that the compiled kernel works through."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Box, Floats, Ints, Shape
from posir_cli.errors import DataError
from posir_cli.regions.intervals.scales import best_interval

MAX_WORK = 3e11  # About a minute for one scan.
_MASKED_COST = 30  # A masked scan takes its strips one at a time.
_LONGEST_BY_BLOCKS = 128  # Pairing blocks is quadratic in the longest side, and strips are not.
MAX_SLABS = 2_000_000
_WORK_PER_CALL = 1e9  # Between calls of the kernel, progress is shown and Ctrl-C is heard.


def _axis_order(shape: Shape) -> list[int]:
    """The kernel is quadratic in every axis but its last, so that one is the longest."""
    return sorted(range(len(shape)), key=lambda axis: shape[axis])


def _span_counts(shape: Shape, lengths: Shape) -> list[int]:
    choices = [shape[axis] - lengths[axis] + 1 for axis in _axis_order(shape)]
    return [count * (count + 1) // 2 for count in choices]


def scan_work(shape: Shape, lengths: Shape) -> float:
    """Return strips × their length, to which the time of a scan is proportional."""
    return float(math.prod(_span_counts(shape, lengths)[:-1]) * max(shape))


def check_scannable(shape: Shape, lengths: Shape, is_masked: bool = False) -> None:
    """Raise a DataError if a scan for boxes of at least `lengths` would take too long."""
    slabs = math.prod(_span_counts(shape, lengths)[:-2])
    if (
        scan_work(shape, lengths) * (_MASKED_COST if is_masked else 1) > MAX_WORK
        or slabs > MAX_SLABS
    ):
        raise DataError(
            f"A grid of {' × '.join(map(str, shape))} with boxes from "
            f"{' × '.join(map(str, lengths))} up is too large to scan. "
            "Raise --delta, crop the grid, or average it over blocks."
        )


def cumulative(values: Floats) -> Floats:
    """Return the cumulative sums along every axis, after a leading zero on each."""
    sums = np.zeros([side + 1 for side in values.shape])
    sums[(slice(1, None),) * values.ndim] = values
    for axis in range(values.ndim):
        np.cumsum(sums, axis=axis, out=sums)
    return sums


@lru_cache(maxsize=8)
def _slabs(shape: Shape, lengths: Shape) -> tuple[Ints, Ints, Ints]:
    """Every eligible extent over the leading axes: its spans, its corner layers and its cells."""
    spans = np.zeros((1, 0, 2), np.int64)
    for side, length in zip(shape, lengths, strict=True):
        pairs = np.column_stack(np.triu_indices(side + 1, length))[:, None, :]
        spans = np.hstack([spans.repeat(len(pairs), axis=0), np.tile(pairs, (len(spans), 1, 1))])
    depths = np.prod(spans[:, :, 1] - spans[:, :, 0], axis=1)
    corners = np.zeros((len(spans), 2 ** len(shape)), np.int64)
    for corner, axis in itertools.product(range(corners.shape[1]), range(len(shape))):
        end = (corner ^ corner >> 1) >> axis & 1  # In Gray code order, the signs alternate.
        corners[:, corner] = corners[:, corner] * (shape[axis] + 1) + spans[:, axis, end]
    order = np.argsort(-depths, kind="stable")
    return spans[order], corners[order], depths[order]


def _sweep(sums: Floats, lengths: Sequence[Shape], best: Floats, gap: float = 0.0) -> Ints:
    """Scan all strips, and return the best one's start and end on each axis but the last.

    `best` is raised in place to the maximum for each set of least sides in `lengths`.
    """
    from posir_cli.regions.boxes.lanes import LANES
    from posir_cli.regions.boxes.scan_kernels import scan_planes

    shape = tuple(side - 1 for side in sums.shape)
    spans, corners, depths = _slabs(shape[:-2], lengths[0][:-2])
    heights, widths = np.array([length[-2:] for length in lengths]).T.copy()
    classes = np.searchsorted(heights, np.arange(shape[-2] + 1), side="right") - 1
    layers = np.ascontiguousarray(sums).reshape(-1, *sums.shape[-2:])
    bands = np.arange(shape[-2] // LANES, -1, -1)
    plane_work = shape[-2] ** 2 * shape[-1] / 2
    step = max(1, int(_WORK_PER_CALL / plane_work))
    parts = min(bands.size, math.ceil(plane_work / _WORK_PER_CALL))
    winner = (0, 0, shape[-2])
    with progress.task("Scanning", depths.size, "A larger --delta is faster.") as advance:
        for first, part in itertools.product(range(0, depths.size, step), range(parts)):
            where, some = np.full(3, -1), slice(first, first + step)
            chosen = bands[part::parts].copy()
            slabs = layers, corners[some], depths[some]
            scan_planes(*slabs, chosen, classes, widths, best, where, float(gap) or None)
            if where[0] >= 0:
                winner = (first + where[0], where[1], where[2])
            advance(depths[some].size / parts)
    return np.vstack([spans[winner[0]], winner[1:]])


def grid_maxima(values: Floats, lengths: Sequence[Shape]) -> Floats:
    """Return the largest |sum| / √cells of a box, for each set of least sides in `lengths`.

    In 2D the sets must come in rising order.
    """
    order = _axis_order(values.shape)
    ordered = [tuple(length[axis] for axis in order) for length in lengths]
    if values.ndim == 3 and max(values.shape) <= _LONGEST_BY_BLOCKS:
        from posir_cli.regions.boxes.volume_kernels import BLOCK, cumulate, scan_volume

        if min(min(length[1:]) for length in ordered) >= BLOCK:
            sums = cumulate(np.ascontiguousarray(values.transpose(order)))
            return np.array([scan_volume(sums, np.array(length)) for length in ordered])
    sums = cumulative(values.transpose(order))
    best = np.zeros(len(lengths))
    if values.ndim == 2 and len(lengths) > 1:
        # A box belongs to the class of its shorter side, which one of two sweeps takes as height.
        _sweep(sums, ordered, best)
        _sweep(sums.T, [length[::-1] for length in ordered], best)
    else:
        for index, length in enumerate(ordered):
            _sweep(sums, [length], best[index : index + 1])
    return best


def _best_along(strip: Floats, shortest: int, gap: float) -> tuple[int, int]:
    """Return the start and end of the best interval of a strip. `gap` is per point of it."""
    if not gap:
        return best_interval(strip, np.array([[0, strip.size]]), 0.0, shortest)
    from posir_cli.regions.boxes.scan_kernels import best_excess

    _, start, end = best_excess(cumulative(strip), float(gap), shortest, 0.0)
    return (start, end) if start >= 0 else (0, strip.size)


def best_box(values: Floats, lengths: Shape, gap: float = 0.0) -> Box:
    """Return the start and end of a box with the largest (|sum| - `gap` × cells) / √cells.

    Boxes have sides of at least `lengths`. `gap` ≥ 0 is in the unit of `values`. If no box scores
    above 0, the result is any box with such sides.
    """
    if values.ndim == 1:
        start, end = _best_along(values, lengths[0], gap)
        return (start,), (end,)
    order = _axis_order(values.shape)
    turned = values.transpose(order)
    ordered = tuple(lengths[axis] for axis in order)
    spans = _sweep(cumulative(turned), [ordered], np.zeros(1), gap)
    strip = turned[tuple(slice(*span) for span in spans)].sum(axis=tuple(range(len(spans))))
    cross_section = math.prod(end - start for start, end in spans.tolist())
    last = _best_along(strip, ordered[-1], gap * cross_section)
    starts, ends = np.vstack([spans, last])[np.argsort(order)].T.tolist()
    return tuple(starts), tuple(ends)
