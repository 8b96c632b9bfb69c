"""The null distribution of the multiscale scan at any n and δ, from tables at a few sizes."""

import math
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.nulls.approximation import multiscale_log_rate
from posir_cli.nulls.distributions import InterpolatedNull, continued, normal_score
from posir_cli.nulls.lookup import read_bundled
from posir_cli.nulls.table import LEAST_Q, QuantileTable

# Of the bundled tables. q is so nearly straight in log n that interpolation errs by under 0.01.
_SIZES = (2, 4, 8, 16, 32, 64, 256, 1024, 4096, 16384, 65536)
_ALPHAS = (0.002, 0.998)  # Between these, each table has 100 trajectories beyond a quantile.
_Q = np.linspace(1, 8, 57)  # Where the approximate rate falls as q rises, at any n.


def _bundled(n: int) -> QuantileTable:
    table = read_bundled(f"multiscale-{n}")
    part = slice(table.alphas.index(_ALPHAS[1]), table.alphas.index(_ALPHAS[0]) + 1)
    return replace(table, alphas=table.alphas[part], k=tuple(row[part] for row in table.k))


def _quantiles(table: QuantileTable, delta: float) -> Floats:
    """Return the table's quantiles at `delta`, by linear interpolation in √(-log δ)."""
    places, place = np.sqrt(-np.log(table.deltas)), math.sqrt(-math.log(delta))
    return np.array([np.interp(place, places, column) for column in np.transpose(table.k)])


def _grown(q: Floats, delta: float, before: int, n: int) -> Floats:
    """Quantiles at `before` points, raised so that n points exceed them as often."""
    old = multiscale_log_rate(_Q, max(delta, 1 / before), before)
    rise = np.interp(-old, -multiscale_log_rate(_Q, delta, n), _Q) - _Q
    return q + np.interp(q, _Q, np.maximum(rise, 0))


@lru_cache(maxsize=256)
def multiscale_null(delta: float, n: int, table: QuantileTable | None = None) -> InterpolatedNull:
    """Return the null distribution of the multiscale statistic on `n` points.

    Intervals cover at least the share `delta`. The bundled tables are interpolated in log n. A
    user's `table` serves as it is up to its own size, as the paper's does.
    """
    delta = max(delta, 1 / n)
    if table is not None:
        q = _quantiles(table, delta)
    else:
        above = int(np.clip(np.searchsorted(_SIZES, n), 1, len(_SIZES) - 1))
        smaller, table = _bundled(_SIZES[above - 1]), _bundled(_SIZES[above])
        share = np.interp(math.log(n), np.log([smaller.n, table.n]), [0, 1])
        q = (1 - share) * _quantiles(smaller, delta) + share * _quantiles(table, delta)
    if n > table.n:
        q = _grown(q, delta, table.n, n)
    z = np.array([normal_score(alpha) for alpha in table.alphas])
    # From its origin the statistic is positive, as `continued` needs.
    log_rate = partial(multiscale_log_rate, delta=delta, n=n)
    z, above_origin = continued(z, q - LEAST_Q, lambda b: log_rate(b + LEAST_Q))
    return InterpolatedNull(z, above_origin + LEAST_Q, origin=LEAST_Q)
