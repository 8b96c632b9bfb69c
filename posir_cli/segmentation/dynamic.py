"""The ruptures engine: its compiled dynamic programming, quadratic in time, on one group."""

from typing import Any

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.model.signal import without_means
from posir_cli.progress import Advance


def residual_sum(values: Floats, cuts: list[int]) -> float:
    return float(np.sum(without_means(values, np.array([0, *cuts, values.size])) ** 2))


def _fit(values: Floats, min_size: int) -> Any:
    import ruptures

    return ruptures.KernelCPD("linear", min_size=min_size).fit(values - values.mean())


def penalised(values: Floats, penalty: float, min_size: int, advance: Advance) -> list[int]:
    ends = _fit(values, min_size).predict(pen=penalty)
    advance(values.size)
    return [int(end) for end in ends[:-1]]


def costs(values: Floats, most: int, min_size: int, advance: Advance) -> Floats:
    """The least residual sum of squares with 0 to `most` breakpoints."""
    model = _fit(values, min_size)
    # Asked for the most first, ruptures keeps the answers for fewer.
    cuts = [model.predict(n_bkps=count)[:-1] for count in range(most, 0, -1)]
    advance((most + 1) * values.size)
    cuts.append([])
    return np.array([residual_sum(values, some) for some in reversed(cuts)])


def fixed(values: Floats, count: int, min_size: int, advance: Advance) -> list[int]:
    ends = _fit(values, min_size).predict(n_bkps=count)
    advance((count + 1) * values.size)
    return [int(end) for end in ends[:-1]]
