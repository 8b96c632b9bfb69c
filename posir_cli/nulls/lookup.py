"""Which table answers a question, and whether it can."""

import json
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from statistics import NormalDist

from posir_cli.errors import DataError
from posir_cli.nulls.distributions import InterpolatedNull
from posir_cli.nulls.table import QuantileTable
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
