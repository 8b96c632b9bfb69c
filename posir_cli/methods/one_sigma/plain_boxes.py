"""A grid without the boxes that plainly stand out of white noise."""

from posir_cli.arrays import Box, Floats
from posir_cli.core.noise.sigma import estimate_inside
from posir_cli.core.signals.signal import Signal
from posir_cli.methods.local.grid.estimates import threshold
from posir_cli.numerics.values import as_box, without_boxes
from posir_cli.regions.boxes.masked import Boxes, quick_budget

_MOST_BOXES = 12  # Each takes a search. More are no longer plain.
_LEAST_SIDE = 3  # Cells. A thinner box may be a line of outliers.


def without_plain_boxes(signal: Signal) -> Floats:
    """Return the residuals of a fit by the boxes that stand out, taking the noise as white."""
    values, inside, shape = signal.z, signal.cells_inside(), signal.z.shape
    boxes = Boxes(inside, tuple(min(_LEAST_SIDE, side) for side in shape))
    needed = threshold(signal.n, len(shape)) * estimate_inside("diff", values[None], inside)[0]
    fitted: list[Box] = [((0,) * len(shape), shape)]
    while True:
        residuals = without_boxes(values, inside, fitted)
        score, box = boxes.search(boxes.sums(residuals), quick_budget(shape))
        if score <= needed or len(fitted) > _MOST_BOXES:
            return residuals
        fitted.append(as_box(box))
