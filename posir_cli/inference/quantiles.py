"""K from α, and p from a statistic, with no data."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from posir_cli.calibration.gaussian import known_sigma_null
from posir_cli.checks import DEFAULT_SEED, check_alpha, check_count, check_shape
from posir_cli.distribution.lookup import is_tabled
from posir_cli.distribution.nulls import NullDistribution
from posir_cli.distribution.table import PAPER_RESOLUTION, QuantileTable
from posir_cli.errors import UsageError
from posir_cli.methods.registry import tabled_settings
from posir_cli.scanning.grid import check_scannable
from posir_cli.settings import DEFAULT_DELTA

_MOST_POINTS = 1e18  # Counts must fit in 64 bits.


def _null(
    alpha: float | None,
    delta: float | Sequence[float] | None,
    dim: int | None,
    n: int | None,
    table: QuantileTable | None,
    min_length: int | Sequence[int] | None,
    **options: Any,
) -> NullDistribution:
    least = min_length if delta is None else delta
    if dim is None:
        dim = table.dim if table else 1 if least is None else np.size(least)
    multiscale = tabled_settings(dim, **options).multiscale
    if least is None and not multiscale:
        if dim != 1:
            raise UsageError(f"--dim {dim} needs a --delta, such as 0.1.")
        delta = DEFAULT_DELTA
    settings = tabled_settings(dim, delta=delta, min_length=min_length, **options)
    if n is None:
        if min_length is not None and not multiscale:
            raise UsageError("--min-length needs the size of the data. Give --n too.")
        if dim > 2 and table is None:
            raise UsageError(f"No table has --dim {dim}. Give --n, to simulate at that size.")
        n = table.n if table else PAPER_RESOLUTION[check_count("--dim", dim)]
        if dim == 1 and delta is not None:  # Fine enough for a region of δ to hold a point.
            n = max(n, math.ceil(min(1 / np.min(delta), _MOST_POINTS)))
    if check_count("--n", n) > _MOST_POINTS:
        raise UsageError(f"--n is {n}; it must be at most 10^18.")
    shape = (int(n),) * check_count("--dim", dim) if dim <= 2 else check_shape(dim, n)
    eligible = settings.eligible(shape)
    if table is None and not is_tabled(eligible.deltas):
        check_scannable(shape, eligible.lengths)
    return known_sigma_null(shape, eligible, alpha, settings.seed, table)[0]


def quantile(
    alpha: float = 0.05,
    delta: float | Sequence[float] | None = None,
    *,
    dim: int | None = None,
    n: int | None = None,
    table: QuantileTable | None = None,
    seed: int = DEFAULT_SEED,
    multiscale: bool = False,
    method: str = "table",
    min_length: int | Sequence[int] | None = None,
) -> float:
    """K(1 - `alpha`, `delta`), at the table's resolution or at `n` a side where that is finer.

    With `multiscale`, or the `method` local, it is q at `n` points, where a region of L points
    has K = q + √(2 log(e n / L)).

    >>> round(quantile(0.05, 1.0), 4)
    1.96
    """
    options = {"seed": seed, "multiscale": multiscale, "method": method}
    return _null(check_alpha(alpha), delta, dim, n, table, min_length, **options).k(alpha)


def pvalue(
    statistic: float,
    delta: float | Sequence[float] | None = None,
    *,
    dim: int | None = None,
    n: int | None = None,
    table: QuantileTable | None = None,
    seed: int = DEFAULT_SEED,
    multiscale: bool = False,
    method: str = "table",
    min_length: int | Sequence[int] | None = None,
) -> float:
    """P(G_δ > `statistic`), the inverse of `quantile`. It is never below 10^-300.

    >>> round(pvalue(quantile(0.01, 0.1), 0.1), 6)
    0.01
    """
    options = {"seed": seed, "multiscale": multiscale, "method": method}
    if math.isnan(statistic):
        raise UsageError("The statistic is nan; it must be a number.")
    if statistic < 0 and not tabled_settings(1, **options).multiscale:
        raise UsageError(f"The statistic is {statistic:g}; it must be a number, at least 0.")
    return float(_null(None, delta, dim, n, table, min_length, **options).p(statistic))
