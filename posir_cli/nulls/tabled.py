"""The null distribution for a known σ, from the user's table or from a bundled one."""

from posir_cli.arrays import Shape
from posir_cli.nulls.distributions import NullDistribution
from posir_cli.nulls.lookup import check_within, table_null
from posir_cli.nulls.multiscale import multiscale_null
from posir_cli.nulls.table import QuantileTable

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
