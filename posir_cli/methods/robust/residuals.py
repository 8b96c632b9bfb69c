"""The cautious fit whose residuals the robust method resamples.

A feature that the fit misses stays in the residuals and only widens the intervals. Noise that
it absorbs narrows them, just when the noise is at its worst. So the fit keeps only what is well
beyond the largest excursion that its own residuals produce.
"""

import math

import numpy as np

from posir_cli.arrays import Bools, Box, Floats, Ints
from posir_cli.core.noise.clipping import clipped
from posir_cli.core.rule import SegmentationRule
from posir_cli.core.signals.signal import Signal
from posir_cli.methods.robust.bootstrap import WildBootstrap, base_block
from posir_cli.numerics.capping import NORMAL_MEDIAN
from posir_cli.numerics.values import as_box, cells, standardise, without_boxes, without_means
from posir_cli.regions.boxes.masked import Boxes, quick_budget
from posir_cli.regions.boxes.scan import best_box
from posir_cli.segmentation import pruned
from posir_cli.segmentation.search import find_breakpoints

_ROUNDS = 5  # Of segmenting and measuring the residuals. Most fits settle in two or three.
_FIRST_PENALTY = 3  # Times log n, as in the automatic segmentation.
_LEAST_PENALTY = 1e-24  # Above the rounding of squares, for a signal with no noise.
_CLIPPED_SHARE = 0.002  # Of a grid's cells, at each end, so that no outlier makes a box.
_PILOTS = 15  # Bootstrap scans behind each decision of the fit.
_LINE_CAUTION, _GRID_CAUTION = 1.2, 1.5  # In units of their median.
_MOST_BOXES = 20  # Each costs as many scans as there are pilots.


def _excursion(
    residuals: Floats,
    edges: Ints,
    fitted: int,
    rng: np.random.Generator,
    inside: Bools | None = None,
) -> float:
    """Return a typical maximum of the bootstrapped scan, over sides of two blocks or more."""
    longest = (int(np.diff(edges).max()), *residuals.shape[1:])
    lengths = tuple(map(min, longest, (2 * length for length in base_block(residuals.shape))))
    return float(
        np.median(WildBootstrap.of(residuals, edges, lengths, fitted, inside)(rng, _PILOTS))
    )


def fit_line(
    values: Floats, edges: Ints, weights: Floats | None, rng: np.random.Generator
) -> tuple[Floats, int]:
    """Return the residuals of a penalised segmentation, and the number of means fitted."""
    pruned.expect_numba()  # The bootstrap needs it.
    copy, _, _ = standardise(clipped(values, edges))
    block = base_block(values.shape)[0]
    # A first scale from the differences between block means, which few jumps touch.
    means = copy[: copy.size // block * block].reshape(-1, block).mean(axis=1)
    scale = np.median(np.abs(np.diff(means))) * math.sqrt(block / 2) / NORMAL_MEDIAN
    threshold = float(scale) * math.sqrt(_FIRST_PENALTY * math.log(values.size))
    breakpoints = np.array([-1])  # Equal to no segmentation.
    for _ in range(_ROUNDS):
        rule = SegmentationRule(
            penalty=max(threshold**2, _LEAST_PENALTY), min_size=block, engine="pruned"
        )
        before, breakpoints = breakpoints, find_breakpoints(copy, edges, rule)
        # A group too short to show its noise about its own mean shares its neighbour's.
        bounds = np.union1d(edges[np.append(np.diff(edges) >= block, True)], [0, *breakpoints])
        if np.array_equal(before, breakpoints):
            break
        excursion = _excursion(without_means(copy, bounds), edges, bounds.size - 1, rng)
        threshold = _LINE_CAUTION * excursion
    return without_means(values, bounds, weights), bounds.size - 1


def fit_grid(signal: Signal, rng: np.random.Generator) -> tuple[Floats, int]:
    """Return the residuals of boxes added one by one, strongest first, and their number."""
    values, inside, shape = signal.z, signal.cells_inside(), signal.z.shape
    copy = np.clip(values, *np.quantile(values[inside], [_CLIPPED_SHARE, 1 - _CLIPPED_SHARE]))
    lengths = tuple(map(min, shape, (2 * length for length in base_block(shape))))
    masked = None if signal.inside is None else Boxes(inside, lengths)
    boxes: list[Box] = [((0,) * len(shape), shape)]
    residuals = without_boxes(copy, inside, boxes)
    while len(boxes) <= _MOST_BOXES and (masked is None or masked.holds(signal.areas()).all()):
        if masked is None:
            box = best_box(residuals, lengths)
        else:
            box = as_box(masked.search(masked.sums(residuals), quick_budget(shape))[1])
        strength = abs(cells(residuals, box).sum()) / math.sqrt(cells(inside, box).sum())
        residuals = without_boxes(copy, inside, [*boxes, box])
        usual = _excursion(residuals, signal.edges, len(boxes) + 1, rng, signal.inside)
        if strength <= _GRID_CAUTION * usual:
            break
        boxes.append(box)
    return without_boxes(values, inside, boxes), len(boxes)
