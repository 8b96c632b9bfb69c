"""The ruptures engine: its compiled dynamic programming, quadratic in time, on one group."""

from typing import Any

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.progress import Advance
from posir_cli.segmentation.stretch import Stretch


def _fit(group: Stretch, min_size: int) -> Any:
    import ruptures

    return ruptures.KernelCPD("linear", min_size=min_size).fit(group.values - group.values.mean())


def penalised(group: Stretch, penalty: float, min_size: int, advance: Advance) -> list[int]:
    ends = _fit(group, min_size).predict(pen=penalty)
    advance(group.size)
    return [int(end) for end in ends[:-1]]


def costs(group: Stretch, most: int, min_size: int, advance: Advance) -> Floats:
    """The least residual sum of squares with 0 to `most` breakpoints."""
    model = _fit(group, min_size)
    # Asked for the most first, ruptures keeps the answers for fewer.
    cuts = [model.predict(n_bkps=count)[:-1] for count in range(most, 0, -1)]
    advance((most + 1) * group.size)
    cuts.append([])
    return np.array([group.residual_sum(some) for some in reversed(cuts)])


def fixed(group: Stretch, count: int, min_size: int, advance: Advance) -> list[int]:
    ends = _fit(group, min_size).predict(n_bkps=count)
    advance((count + 1) * group.size)
    return [int(end) for end in ends[:-1]]
