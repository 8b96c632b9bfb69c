"""The range of values that bars and plots show."""

from collections.abc import Sequence

import numpy as np

_FEW = 40


def shown_limits(limits: Sequence[float | None]) -> list[float]:
    """All limits, or among many, all but the few so far out that they would flatten the rest."""
    known = [limit for limit in limits if limit is not None]
    if len(known) <= _FEW:
        return known
    low, high = np.quantile(known, [0.03, 0.97]).tolist()
    return [limit for limit in known if low - 2 * (high - low) <= limit <= high + 2 * (high - low)]
