"""The cells of a grid that show its noise: those that lie in no box that plainly stands out."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from posir_cli.arrays import Bools, Box, Floats, Ints
from posir_cli.core.noise.sigma import estimate_inside
from posir_cli.core.signals.signal import Signal
from posir_cli.methods.local.grid.field import Component, Field
from posir_cli.methods.local.grid.smoothness import Variogram, independent_cells, short_fit
from posir_cli.numerics.values import as_box, without_boxes
from posir_cli.regions.boxes.masked import Boxes, quick_budget

_MOST_BOXES = 12
_LEAST_SIDE = 3
_LEAST_LEFT = 0.5  # Of the cells. Noise is what most of the grid shows.
_PER_AXIS = 0.45  # Over √(2 log independent cells), this is within 0.3 of the scan's 95% point.


def threshold(field: Field, inside: Bools) -> float:
    """Return roughly the 95% point of the scan statistic for noise `field` in the mask `inside`."""
    effective_size = max(2.0, independent_cells(field, int(inside.sum())))
    return math.sqrt(2 * math.log(effective_size)) + _PER_AXIS * inside.ndim


def boxes_under(field: Field, inside: Bools) -> Boxes:
    """Return the boxes of the mask `inside`, with the variances that noise `field` gives them."""
    lengths = tuple(min(_LEAST_SIDE, side) for side in inside.shape)
    return Boxes(inside, lengths, field.gains(max(inside.shape)))


def _standing_out(
    values: Floats, inside: Bools, field: Field
) -> Iterator[tuple[Ints, float, Bools]]:
    """Each box in turn, its sum, and the cells left once it and its blurred rim are taken out."""
    boxes, left = boxes_under(field, inside), inside
    needed = threshold(field, inside) * math.sqrt(field.variance)
    rim = 1 + np.round(np.array(field.fwhm) / 2).astype(np.int64)
    for _ in range(_MOST_BOXES):
        offsets = (values - np.median(values[left])) * left
        score, box = boxes.search(boxes.sums(offsets), quick_budget(inside.shape))
        left = left.copy()
        left[tuple(map(slice, np.maximum(box[0] - rim, 0), box[1] + rim))] = False
        if score <= needed or left.sum() < _LEAST_LEFT * inside.sum():
            return
        yield box, float(offsets[tuple(map(slice, *box))].sum()), left


def background(
    values: Floats, inside: Bools, whole: Variogram, fit: Callable[[Variogram], Field]
) -> tuple[Field, Bools]:
    """Return the fitted noise, and the mask of the cells that it was fitted to.

    `whole` is the variogram of all `values` that are `inside`, and `fit` turns a variogram into a
    field. Boxes are taken out, strongest first, as far as the last that stands out of what is then
    left. Under a correlation with a long tail, the later ones are noise, and do not.
    """
    chosen = fit(whole), inside
    for box, total, left in _standing_out(values, inside, short_fit(whole)):
        if (variogram := Variogram.of(values, left)) is None:
            break
        field = fit(variogram)
        variance = field.variance * boxes_under(field, inside).variances(box[None])[0]
        if abs(total) > threshold(field, inside) * math.sqrt(variance):
            chosen = field, left
    return chosen


def without_plain_boxes(signal: Signal) -> Floats:
    """Return the residuals of a fit by the boxes that stand out, taking the noise as white."""
    values, inside, shape = signal.z, signal.cells_inside(), signal.z.shape
    white = Field((Component(1.0, (0.0,) * len(shape)),))
    boxes = boxes_under(white, inside)
    needed = threshold(white, inside) * estimate_inside("diff", values[None], inside)[0]
    fitted: list[Box] = [((0,) * len(shape), shape)]
    while True:
        residuals = without_boxes(values, inside, fitted)
        score, box = boxes.search(boxes.sums(residuals), quick_budget(shape))
        if score <= needed or len(fitted) > _MOST_BOXES:
            return residuals
        fitted.append(as_box(box))
