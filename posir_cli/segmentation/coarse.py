"""A few breakpoints of a long, smooth signal, where the exact search would take quadratic time."""

import itertools
import math
from dataclasses import replace

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.model.values import means_of
from posir_cli.segmentation.search import SegmentationRule, find_breakpoints
from posir_cli.segmentation.split import best_split

_BLOCKS = 5000  # At its worst, the exact search of so many takes a few hundredths of a second.


def coarse_breakpoints(values: Floats, edges: Ints, rule: SegmentationRule) -> Ints:
    """Return breakpoints close to those of `find_breakpoints`, which has the same arguments.

    The means of blocks are segmented exactly. Each breakpoint then moves to the best point between
    its neighbours.
    """
    length = values.size // _BLOCKS
    if length < 2:
        return find_breakpoints(values, edges, rule)
    blocks = _blocks(edges, length)
    sizes = np.diff(blocks).astype(float)
    of_blocks = replace(rule, min_size=math.ceil(rule.min_size / length))
    chosen = find_breakpoints(
        means_of(values, blocks), blocks.searchsorted(edges), of_blocks, 1.0, sizes
    )
    bounds = np.union1d(edges, blocks[chosen])
    breaks = bounds.searchsorted(blocks[chosen])
    for i in breaks:
        start, end = bounds[i - 1], bounds[i + 1]
        bounds[i] = start + best_split(values[start:end], min_size=rule.min_size)
    return bounds[breaks]


def _blocks(edges: Ints, least: int) -> Ints:
    """Bounds that part each group evenly, into blocks of at least so many points if it has them."""
    starts = []
    for start, end in itertools.pairwise(edges.tolist()):
        count = max(1, (end - start) // least)
        starts.append(start + np.arange(count) * (end - start) // count)
    return np.concatenate([*starts, edges[-1:]])
