"""Where each row of a line lies along the x axis of a plot or a page."""

import numpy as np

from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.line import Line


class Layout:
    """The x of each row's left and right side. Groups follow each other, each at its own scale."""

    def __init__(self, dataset: Dataset) -> None:
        rows = len(dataset.values)
        positions = dataset.positions
        signal = Line(np.zeros(rows), dataset.groups, positions=positions)
        self.named = positions if positions and positions.kind == "label" else None
        if self.named:  # Labels have no distances, so their rows are spaced evenly.
            positions = None
        if positions and (np.isnan(positions.starts).any() or signal.first_step_back()):
            positions = None
        order = np.arange(rows) if signal.order is None else signal.order
        self.left, self.right = np.empty(rows), np.empty(rows)
        self.labels, self.borders = signal.labels, [0.0]
        for part in np.split(order, signal.slot_edges[1:-1]):
            left = positions.starts[part] if positions else np.arange(part.size, dtype=float)
            right = np.append(left[1:], left[-1] + (left[-1] - left[-2] if left.size > 1 else 1))
            if positions and positions.ends is not None:
                right = np.fmax(positions.ends[part], left)
            shift = self.borders[-1] - left[0] if len(self.labels) > 1 else 0
            self.left[part], self.right[part] = left + shift, right + shift
            self.borders.append(right.max() + shift)
        self.by_position = positions is not None
        self.name = positions.name if positions else "row"
        self.dated = bool(positions and positions.kind == "date")
