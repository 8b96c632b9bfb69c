"""What plots and the page share: where a row lies along x, the range of y, and the colours."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from posir_cli.arrays import Floats
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.line import Line

# Colours that colour-blind readers can tell apart (Okabe and Ito), each with a line of its own.
VERDICT_STYLES = {
    "significant": ("#D55E00", "solid"),
    "not_significant": ("#009E73", "dashed"),
    "untested": ("#999999", "dotted"),
}
INTERVAL = "#0072B2"
UNREAD = "#CC79A7"  # Runs of bins with no reads.
CYCLE = "#E69F00"

_FEW = 40
_MOST_SEEN = 100_000  # Points, evenly spread. They place those quantiles to a pixel.
_MEDIAN_WINDOW = 9  # Points. Its median passes over a burst of four outliers.
_NOISE_REACH = 4  # Times the 80% quantile of the absolute residuals: 5 σ of Gaussian noise.


class RowAxis:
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

    def levels(
        self, level: float, own: dict[str, float | None]
    ) -> list[tuple[float, float, float]]:
        """Return each judged group's height, left and right. It is at `level`, or at its `own`."""
        sides = zip(self.labels, self.borders, self.borders[1:], strict=False)
        lines = [(own.get(label, level), left, right) for label, left, right in sides]
        if len(self.labels) == 1:  # A lone group keeps its positions.
            lines = [(lines[0][0], self.left.min(), self.right.max())]
        return [(y, float(left), float(right)) for y, left, right in lines if y is not None]


def shown_limits(limits: Sequence[float | None]) -> list[float]:
    """All limits, or among many, all but the few so far out that they would flatten the rest."""
    known = [limit for limit in limits if limit is not None]
    if len(known) <= _FEW:
        return known
    low, high = np.quantile(known, [0.03, 0.97]).tolist()
    return [limit for limit in known if low - 2 * (high - low) <= limit <= high + 2 * (high - low)]


def shown_range(y: Floats) -> tuple[float, float]:
    """Return the range of nearly all points, less outliers that would flatten the rest."""
    least, most = y.min(), y.max()
    y = y[:: y.size // _MOST_SEEN + 1]
    low, high = np.quantile(y, [0.005, 0.995])
    low, high = max(least, low - (high - low) / 2), min(most, high + (high - low) / 2)
    windows = sliding_window_view(np.pad(y, _MEDIAN_WINDOW // 2, "reflect"), _MEDIAN_WINDOW)
    level = np.sort(windows)[:, _MEDIAN_WINDOW // 2]
    reach = np.ptp(level) / 2 + _NOISE_REACH * np.quantile(np.abs(y - level), 0.8)
    if reach > 0:
        low, high = max(low, level.min() - reach), min(high, level.max() + reach)
    return low, high
