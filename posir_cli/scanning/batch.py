"""The scan's maximum for many trajectories, as simulations need it."""

from collections.abc import Sequence

import numpy as np

from posir_cli.arrays import Floats, Ints, Shape
from posir_cli.scanning.grid import grid_maxima


class BatchScanner:
    """Scans trajectories of one shape for each of `lengths`, which come in rising order."""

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
        """A row per trajectory, a column per set of lengths."""
        if trajectories.ndim > 2:
            return np.array([grid_maxima(grid, self.lengths) for grid in trajectories])
        from posir_cli.kernels.line import scan_rows

        best = np.zeros((len(trajectories), len(self.lengths)))
        rows = np.ascontiguousarray(trajectories)
        scan_rows(rows, self.edges, self.classes, self.lengths[0][0], best)
        return np.sqrt(best)
