"""The null distribution of the largest contrast of two adjacent windows, less its penalty."""

import json
import math
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.methods.local.line.pairs import SHORTEST_WINDOW, window_lengths
from posir_cli.nulls.approximation import log_normal_tail
from posir_cli.nulls.distributions import InterpolatedNull, continued, normal_score

_ORIGIN = -2.0  # Below every simulated quantile.
_STEPS_PER_DOUBLING = 8  # Of n, which is rounded up to them. q moves by under 0.03 in a step.


@cache
def _bundled() -> dict[str, Any]:
    """Return the table of `experiments.contrasts`."""
    path = Path(__file__).with_suffix(".json")
    return json.loads(path.read_text(encoding="utf-8"))


@cache
def _null_at(log_n: float) -> InterpolatedNull:
    table, n = _bundled(), math.ceil(2**log_n)
    q = np.array([np.interp(log_n, np.log2(table["n"]), one) for one in np.transpose(table["q"])])
    lengths = window_lengths(n)

    def log_rate(above_origin: Floats) -> Floats:
        """A threshold b is passed in about b⁴ n / L separate places by windows of L points."""
        b = above_origin[:, None] + _ORIGIN + np.sqrt(2 + 2 * np.log(n / lengths))
        places = np.minimum(b**4 / lengths, 1) * n
        return np.logaddexp.reduce(np.log(places) + log_normal_tail(b.ravel()).reshape(b.shape), 1)

    z = np.array([normal_score(alpha) for alpha in table["alphas"]])
    z, above_origin = continued(z, q - _ORIGIN, log_rate)
    return InterpolatedNull(z, above_origin + _ORIGIN, origin=_ORIGIN)


@lru_cache(maxsize=256)
def contrast_null(n: int) -> InterpolatedNull:
    """Return the null distribution on `n` points, over all `window_pairs` at every place."""
    steps = math.ceil(math.log2(max(n, 2 * SHORTEST_WINDOW)) * _STEPS_PER_DOUBLING)
    return _null_at(steps / _STEPS_PER_DOUBLING)
