"""The scan's maximum for many trajectories, as simulations need it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from posir_cli.arrays import Floats, Ints, Shape
from posir_cli.numerics.values import spans_of
from posir_cli.regions.boxes.masked import Boxes
from posir_cli.regions.boxes.scan import grid_maxima
from posir_cli.regions.intervals.scales import Scales


class BatchScanner:
    """Computes the scan statistic, max |sum| / √size, of many trajectories of one `shape`.

    `lengths` lists sets of least sides, in rising order. On a line, `edges` are the bounds of
    groups, which no interval crosses.
    """

    def __init__(self, shape: Shape, lengths: Sequence[Shape], edges: Ints | None = None) -> None:
        self.lengths = lengths
        self.edges = np.array([0, shape[0]]) if edges is None else edges
        # Once it has freed a block this large, glibc keeps smaller ones for reuse. Otherwise a
        # fifth of a 2D scan goes into faulting in the same scratch space again.
        np.empty(2**21)
        if len(shape) == 1:
            bounds = [0, *(length[0] for length in lengths), shape[0] + 1]
            self.classes = np.arange(-1, len(lengths)).repeat(np.diff(bounds))

    def __call__(self, trajectories: Floats) -> Floats:
        """Return the maxima: a row per trajectory, and a column per set of least sides."""
        if trajectories.ndim > 2:
            return np.array([grid_maxima(grid, self.lengths) for grid in trajectories])
        from posir_cli.regions.intervals.scan_kernels import scan_rows

        best = np.zeros((len(trajectories), len(self.lengths)))
        rows = np.ascontiguousarray(trajectories)
        scan_rows(rows, self.edges, self.classes, self.lengths[0][0], best)
        return np.sqrt(best)


class ScaledScanner:
    """A `BatchScanner` for lines of `n` points with `weights` or a `multiscale` penalty."""

    def __init__(
        self,
        n: int,
        lengths: Sequence[Shape],
        edges: Ints | None = None,
        multiscale: bool = False,
        weights: Floats | None = None,
    ) -> None:
        scales = Scales.even(n, 1, multiscale, weights)
        self.scales = [replace(scales, least=length) for (length,) in lengths]
        self.spans = np.array([[0, n]]) if edges is None else spans_of(edges)

    def __call__(self, trajectories: Floats) -> Floats:
        """Return the maxima, as `BatchScanner` does. `trajectories` hold weight × value."""
        maxima = np.empty((len(trajectories), len(self.scales)))
        for terms, row in zip(trajectories, maxima, strict=True):
            value, length = 0.0, -1.0
            for index, scales in enumerate(self.scales):
                if length < scales.least:  # Otherwise the last winner is still eligible.
                    value, start, end = scales.best(terms, self.spans)
                    length = scales.cumulative_weight[end] - scales.cumulative_weight[start]
                row[index] = value
        return maxima


def scanner(
    shape: Shape,
    lengths: Sequence[Shape],
    edges: Ints | None = None,
    multiscale: bool = False,
    weights: Floats | None = None,
    boxes: Boxes | None = None,
) -> Callable[[Floats], Floats]:
    """Return a function from a stack of trajectories to their scan statistics.

    The arguments are those of `BatchScanner` and `ScaledScanner`. `boxes`, for a masked grid, takes
    the place of all the others.
    """
    if boxes is not None:
        return lambda grids: np.array([[boxes.largest(grid)] for grid in grids])
    if multiscale or weights is not None:
        return ScaledScanner(shape[0], lengths, edges, multiscale, weights)
    return BatchScanner(shape, lengths, edges)
