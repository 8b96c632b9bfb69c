"""The null distribution for a known σ, from the user's table or from a bundled one."""

import json
import math
from dataclasses import replace
from functools import cache, lru_cache, partial
from pathlib import Path
from statistics import NormalDist

import numpy as np

from posir_cli.arrays import Floats, Shape
from posir_cli.errors import DataError
from posir_cli.nulls.distributions import (
    InterpolatedNull,
    NullDistribution,
    continued,
    multiscale_log_rate,
    normal_score,
)
from posir_cli.nulls.table import LEAST_Q, QuantileTable
from posir_cli.plurals import counted

_LEAST_BEYOND = 100  # A quantile with fewer trajectories beyond it is too noisy an anchor.


@cache
def read_bundled(name: str) -> QuantileTable:
    """Return the table in `tables/NAME.json`, as it is stored."""
    path = Path(__file__).with_name("tables") / f"{name}.json"
    return QuantileTable.from_dict(json.loads(path.read_text(encoding="utf-8")), path.name)


@cache
def bundled(dim: int) -> QuantileTable:
    """Return the table for `dim` axes, less its noisiest quantiles, and exact at δ = 1."""
    table = read_bundled(f"dim{dim}")
    keep = sum(alpha * table.trajectories >= _LEAST_BEYOND for alpha in table.alphas)
    exact = tuple(-NormalDist().inv_cdf(alpha / 2) for alpha in table.alphas)
    k = tuple(row[:keep] for row in (exact, *table.k[1:]))
    return replace(table, alphas=table.alphas[:keep], k=k, se=tuple(r[:keep] for r in table.se))


def is_tabled(deltas: tuple[float, ...]) -> bool:
    """Return whether a bundled table covers these δ, one per axis."""
    if len(deltas) == 2 and deltas[0] == deltas[1]:
        return deltas[0] >= bundled(2).deltas[-1]
    return len(deltas) == 1


def check_within(
    table: QuantileTable, deltas: tuple[float, ...], alpha: float | None, multiscale: bool
) -> None:
    """Raise a DataError unless a user's `table` covers the question: it is never extrapolated.

    `deltas` has one δ per axis. `alpha` is None if only a p-value is wanted.
    """
    cure = "Make a table that covers it with posir simulate, or leave out --table."
    if table.multiscale != multiscale:
        made = "with" if table.multiscale else "without"
        raise DataError(f"The table was made {made} --multiscale, unlike this question. {cure}")
    if multiscale and table.deltas[-1] <= 1 / table.n:  # It holds every length that it can.
        deltas = (max(deltas[0], table.deltas[-1]),)
    if len(deltas) != table.dim:
        dimensions = counted(table.dim, "dimension")
        raise DataError(f"The table is for {dimensions}, not {len(deltas)}. {cure}")
    if len(set(deltas)) > 1:
        raise DataError("A table holds one δ for all axes. Give one --delta, or leave out --table.")
    for name, value, grid in (("δ", deltas[0], table.deltas), ("α", alpha, table.alphas)):
        if value is not None and not grid[-1] <= value <= grid[0]:
            raise DataError(
                f"{name} = {value:g} is outside the table, which runs from {grid[-1]:g} to "
                f"{grid[0]:g}. {cure}"
            )


@lru_cache(maxsize=256)
def table_null(
    delta: float, shape: tuple[int, ...], table: QuantileTable | None
) -> InterpolatedNull:
    """Return the null distribution for data of `shape`, from `table` or else the bundled one."""
    return InterpolatedNull.from_table(table or bundled(len(shape)), delta, shape)


# Of the bundled tables. q is so nearly straight in log n that interpolation errs by under 0.01.
_SIZES = (2, 4, 8, 16, 32, 64, 256, 1024, 4096, 16384, 65536)
_ALPHAS = (0.002, 0.998)  # Between these, each table has 100 trajectories beyond a quantile.
_Q = np.linspace(1, 8, 57)  # Where the approximate rate falls as q rises, at any n.


def _bundled_multiscale(n: int) -> QuantileTable:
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
        smaller, table = _bundled_multiscale(_SIZES[above - 1]), _bundled_multiscale(_SIZES[above])
        share = np.interp(math.log(n), np.log([smaller.n, table.n]), [0, 1])
        q = (1 - share) * _quantiles(smaller, delta) + share * _quantiles(table, delta)
    if n > table.n:
        q = _grown(q, delta, table.n, n)
    z = np.array([normal_score(alpha) for alpha in table.alphas])
    # From its origin the statistic is positive, as `continued` needs.
    log_rate = partial(multiscale_log_rate, delta=delta, n=n)
    z, above_origin = continued(z, q - LEAST_Q, lambda b: log_rate(b + LEAST_Q))
    return InterpolatedNull(z, above_origin + LEAST_Q, origin=LEAST_Q)


BUNDLED = "bundled table"


def tabled_null(
    shape: Shape,
    deltas: tuple[float, ...],
    multiscale: bool,
    alpha: float | None,
    table: QuantileTable | None,
) -> tuple[NullDistribution, str]:
    """Return the null distribution on data of this `shape`, and its source in words.

    The user's `table`, if there is one, must cover `deltas` and `alpha`.
    """
    delta, source = deltas[0], BUNDLED if table is None else "given table"
    if table is not None:
        check_within(table, deltas, alpha, multiscale)
    if multiscale:
        return multiscale_null(delta, shape[0], table), source
    if table is None:
        delta = max(delta, 1 / max(shape))
    return table_null(delta, shape, table), source
