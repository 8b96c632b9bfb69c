"""The range of values that bars and plots show."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from posir_cli.arrays import Floats

_FEW = 40
_MOST_SEEN = 100_000  # Points, evenly spread. They place those quantiles to a pixel.
_MEDIAN_WINDOW = 9  # Points. Its median passes over a burst of four outliers.
_NOISE_REACH = 4  # Times the 80% quantile of the absolute residuals: 5 σ of Gaussian noise.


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
