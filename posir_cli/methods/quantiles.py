"""K from α, and p from a statistic, with no data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from posir_cli.arrays import Shape
from posir_cli.checks import DEFAULT_SEED, check_alpha, check_count, check_shape
from posir_cli.core.settings import DEFAULT_DELTA, Eligible
from posir_cli.errors import UsageError
from posir_cli.methods.one_sigma.gaussian import known_sigma_null
from posir_cli.methods.registry import tabled_settings
from posir_cli.nulls.distributions import NullDistribution
from posir_cli.nulls.table import PAPER_RESOLUTION, QuantileTable
from posir_cli.nulls.tabled import is_tabled
from posir_cli.regions.boxes.scan import check_scannable

_MOST_POINTS = 1e18  # Counts must fit in 64 bits.


def _default_side(
    dim: int, delta: float | Sequence[float] | None, table: QuantileTable | None
) -> int:
    """Return the table's resolution, raised on a line until a region of δ holds a point."""
    if dim > 2 and table is None:
        raise UsageError(f"No table has --dim {dim}. Give --n, to simulate at that size.")
    n = table.n if table else PAPER_RESOLUTION[check_count("--dim", dim)]
    if dim == 1 and delta is not None:
        return max(n, math.ceil(min(1 / np.min(delta), _MOST_POINTS)))
    return n


@dataclass(frozen=True)
class Scan:
    """The scan of the `eligible` regions in standard Gaussian noise of some `shape`."""

    shape: Shape
    eligible: Eligible
    table: QuantileTable | None
    seed: int

    @classmethod
    def of(
        cls,
        delta: float | Sequence[float] | None,
        dim: int | None,
        n: int | None,
        table: QuantileTable | None,
        min_length: int | Sequence[int] | None,
        **options: Any,
    ) -> "Scan":
        """Return the scan that the arguments of `quantile` describe, with their defaults."""
        shortest = min_length if delta is None else delta
        if dim is None:
            dim = table.dim if table else 1 if shortest is None else np.size(shortest)
        multiscale = tabled_settings(dim, **options).multiscale
        if shortest is None and not multiscale:
            if dim != 1:
                raise UsageError(f"--dim {dim} needs a --delta, such as 0.1.")
            delta = DEFAULT_DELTA
        settings = tabled_settings(dim, delta=delta, min_length=min_length, **options)
        if n is None:
            if min_length is not None and not multiscale:
                raise UsageError("--min-length needs the size of the data. Give --n too.")
            n = _default_side(dim, delta, table)
        if check_count("--n", n) > _MOST_POINTS:
            raise UsageError(f"--n is {n}; it must be at most 10^18.")
        shape = (int(n),) * check_count("--dim", dim) if dim <= 2 else check_shape(dim, n)
        return cls(shape, settings.eligible(shape), table, settings.seed)

    @property
    def is_simulated(self) -> bool:
        return self.table is None and not is_tabled(self.eligible.deltas)

    def null(self, alpha: float | None = None) -> NullDistribution:
        """Return the null distribution of the maximum. A given table must reach `alpha`."""
        if self.is_simulated:
            check_scannable(self.shape, self.eligible.lengths)
        return known_sigma_null(self.shape, self.eligible, alpha, self.seed, self.table)[0]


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
    """Return the critical value K(1 - α, δ) of simultaneous intervals, mean ± K σ / √length.

    K is the 1 - α quantile of G_δ, the largest |sum| / √length over all regions that span at
    least the share δ of standard Gaussian noise.

    Parameters
    ----------
    alpha : float, default 0.05
        The chance that any interval misses its mean.
    delta : float or sequence of float, optional
        The shortest region, as a share of the data; or one share per axis. On a line it is
        0.005 by default, or 1 point with `multiscale`, or 5 points with ``method="local"``.
    dim : int, optional
        The number of axes. By default that of `table`, or the number of values in `delta`, or 1.
    n : int, optional
        Points a side; by default those of the table, 50,000 on a line and 400 in 2D. A table
        gives one K for all sizes up to its own, and K grows beyond. The multiscale q always
        depends on `n`. Where no table applies, as in 3D, Gaussian grids of this size are simulated.
    table : QuantileTable, optional
        A table from `simulate` or `read_table`, in the place of the bundled ones.
    seed : int, optional
        The seed of the simulation, where no table applies.
    multiscale : bool, default False
        Take the multiscale statistic, on a line. Its quantile q gives a region of L points the
        critical value K = q + √(2 log(e n / L)).
    method : {"table", "local"}, default "table"
        "local" implies `multiscale`. The null distributions of other methods depend on the data.
    min_length : int or sequence of int, optional
        `delta` in points, in its place. It needs `n`, unless the statistic is multiscale.

    Returns
    -------
    float
        K, or q if the statistic is multiscale.

    Examples
    --------
    With δ = 1 there is one region, and K is the usual normal quantile:

    >>> round(quantile(0.05, 1.0), 4)
    1.96
    """
    options = {"seed": seed, "multiscale": multiscale, "method": method}
    alpha = check_alpha(alpha)
    return Scan.of(delta, dim, n, table, min_length, **options).null(alpha).k(alpha)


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
    """Return P(G_δ > `statistic`), the p-value of a scan statistic. It inverts `quantile`.

    Parameters
    ----------
    statistic : float
        The largest |sum| / (σ √length) over the regions; if multiscale, each less its penalty
        √(2 log(e n / length)).
    delta : float or sequence of float, optional
        The shortest region, as a share of the data; or one share per axis. On a line it is
        0.005 by default, or 1 point with `multiscale`, or 5 points with ``method="local"``.
    dim : int, optional
        The number of axes. By default that of `table`, or the number of values in `delta`, or 1.
    n : int, optional
        Points a side; by default those of the table, 50,000 on a line and 400 in 2D. A table
        gives one K for all sizes up to its own, and K grows beyond. The multiscale q always
        depends on `n`. Where no table applies, as in 3D, Gaussian grids of this size are simulated.
    table : QuantileTable, optional
        A table from `simulate` or `read_table`, in the place of the bundled ones.
    seed : int, optional
        The seed of the simulation, where no table applies.
    multiscale : bool, default False
        Take the multiscale statistic, on a line. Its quantile q gives a region of L points the
        critical value K = q + √(2 log(e n / L)).
    method : {"table", "local"}, default "table"
        "local" implies `multiscale`. The null distributions of other methods depend on the data.
    min_length : int or sequence of int, optional
        `delta` in points, in its place. It needs `n`, unless the statistic is multiscale.

    Returns
    -------
    float
        The p-value, which is never below 10^-300.

    Examples
    --------
    >>> round(pvalue(quantile(0.01, 0.1), 0.1), 6)
    0.01
    """
    options = {"seed": seed, "multiscale": multiscale, "method": method}
    if math.isnan(statistic):
        raise UsageError("The statistic is nan; it must be a number.")
    if statistic < 0 and not tabled_settings(1, **options).multiscale:
        raise UsageError(f"The statistic is {statistic:g}; it must be a number, at least 0.")
    return float(Scan.of(delta, dim, n, table, min_length, **options).null().p(statistic))
