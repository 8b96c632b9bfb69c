"""Match by label what pandas objects carry for each row or column of the values."""

from typing import Any

from posir_cli.errors import DataError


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


def aligned(given: Any, keyword: str, rows: Any, columns: Any = None) -> Any:
    """Return `given`, if it is a Series or a data frame, in the order of the values' labels.

    `rows` and `columns` are those labels, or None. `keyword` names `given` in an error.
    """
    if rows is None or not hasattr(given, "iloc"):
        return given
    given = given.iloc[_places(given.index, rows, keyword)]
    if columns is not None and given.ndim == 2:
        given = given.iloc[:, _places(given.columns, columns, keyword)]
    return given
