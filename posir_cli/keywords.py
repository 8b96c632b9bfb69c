"""The keywords of the public functions, and how the labels of pandas complete and order them."""

from collections.abc import Sequence
from typing import Any, TypedDict

from numpy.typing import ArrayLike

from posir_cli.core.signals.grid import Space
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError
from posir_cli.nulls.table import QuantileTable
from posir_cli.readers.cells.positions import (
    places_in_columns,
    places_in_index,
)


class Options(TypedDict, total=False):
    """The keywords of `posir_cli.fit`, which the other analyses share."""

    alpha: float
    delta: float | Sequence[float] | None
    min_length: int | Sequence[int] | None
    sigma: str | float | None
    mu0: float | None
    sex_levels: bool | None
    method: str | None
    seed: int
    table: QuantileTable | None
    groups: ArrayLike | Groups | None
    positions: ArrayLike | Positions | None
    grid: bool
    sample: str | None
    multiscale: bool
    weights: ArrayLike | str | None
    mask: ArrayLike | str | None
    fwhm: float | Sequence[float] | None
    affine: ArrayLike | Space | None
    split_gaps: float | None
    every: str | None
    aggregate: str | None
    period: str | int | None
    no_reads: ArrayLike | None
    replicates: bool
    design: Any
    compare: str | Sequence[str] | Sequence[Sequence[str]] | None
    transpose: bool
    as_is: bool
    shape: str | None
    condition: str | None
    adjust: str | Sequence[str] | None
    slope: str | None


def one_signal(values: Any, options: Options) -> tuple[ArrayLike, Options]:
    """Return the one column of `values`, and the `options` as its labels complete them."""
    values, options = without_places(values, options)
    values = lone_column(values)
    return values, matched_to(values, options)


def without_places(values: Any, options: Options) -> tuple[Any, Options]:
    """Move a data frame's columns of chromosomes and their positions into the `options`."""
    if not hasattr(values, "columns") or options.get("grid") or options.get("transpose"):
        return values, options
    values, places = places_in_columns(values)
    return values, _with_defaults(options, places)


def lone_column(values: Any) -> ArrayLike:
    """Return `values`, or its only column if it is such a data frame."""
    alone = hasattr(values, "columns") and len(values.columns) == 1
    return values[values.columns[0]] if alone else values


def index_of(values: Any, transpose: bool = False) -> Any:
    """Return the labels along the line, if `values` are a Series or a data frame."""
    return (values.columns if transpose else values.index) if hasattr(values, "iloc") else None


def _with_defaults(options: Options, defaults: dict[str, Any]) -> Options:
    lacking: Any = {name: one for name, one in defaults.items() if options.get(name) is None}
    return options | lacking


def matched_to(values: Any, options: Options) -> Options:
    """Return `options` with each Series or data frame in the order of the labels of `values`.

    If those labels have chromosomes, they give the groups and positions that `options` lack.
    """
    if not hasattr(values, "iloc") or options.get("grid"):
        return options
    rows, columns = values.index, getattr(values, "columns", None)
    along = columns if options.get("transpose") else rows
    options = _with_defaults(options, places_in_index(along))
    weights = options.get("weights")
    labels = (rows, columns) if hasattr(weights, "columns") else (along, None)
    return options | {
        "weights": _aligned(weights, "weights", *labels),
        "no_reads": _aligned(options.get("no_reads"), "no_reads", along),
        "groups": _aligned(options.get("groups"), "groups", along),
        "positions": _aligned(options.get("positions"), "positions", along),
    }


def _is_default(labels: Any) -> bool:
    """Return whether `labels` are only the numbers from 0 that pandas gives to what has none."""
    return labels.dtype.kind in "iu" and labels.tolist() == list(range(len(labels)))


def _places(own: Any, wanted: Any, keyword: str) -> Any:
    """Return the index among the labels `own` of each of those `wanted`."""
    if own.equals(wanted):
        return slice(None)
    if own.is_unique and ((places := own.get_indexer(wanted)) >= 0).all():
        return places
    if len(own) == len(wanted) and (_is_default(own) or _is_default(wanted)):
        return slice(None)
    lacking = wanted[~wanted.isin(own)]
    fault = f'lack the label "{lacking[0]}" of the values' if len(lacking) else "repeat a label"
    raise DataError(
        f"The {keyword} {fault}. Give both the same labels or, to match by order, give an array."
    )


def _aligned(given: Any, keyword: str, rows: Any, columns: Any = None) -> Any:
    """Return `given`, if it is a Series or a data frame, in the order of the values' labels.

    `rows` and `columns` are those labels, or None. `keyword` names `given` in an error.
    """
    if rows is None or not hasattr(given, "iloc"):
        return given
    given = given.iloc[_places(given.index, rows, keyword)]
    if columns is not None and given.ndim == 2:
        given = given.iloc[:, _places(given.columns, columns, keyword)]
    return given
