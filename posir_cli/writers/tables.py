"""TSV, CSV and JSON. Numbers round-trip."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from posir_cli.errors import DataError

FORMAT_VERSION = 1  # Of JSON.
_FORMULA = re.compile(r"\s*(?:[=@]|[-+](?![\d.]*$))")


def cell(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "NA" if value is None else str(value)


def _spreadsheet_cell(value: Any) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else cell(value)


def delimited(columns: Sequence[str] | None, rows: Iterable[Sequence[Any]], form: str) -> str:
    sep, convert = (",", _spreadsheet_cell) if form == "csv" else ("\t", cell)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=sep, lineterminator="\n")
    if columns is not None:
        writer.writerow(columns)
    writer.writerows(map(convert, row) for row in rows)
    return text.getvalue()


def strict_json(document: Any, indent: int | None = 2) -> str:
    try:
        separators = None if indent else (",", ":")
        return json.dumps(document, indent=indent, separators=separators, allow_nan=False) + "\n"
    except ValueError as error:
        raise DataError("A result is too large for a number. Rescale the data.") from error


def _nan_as_null(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _nan_as_null(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(_nan_as_null, value))
    return None if isinstance(value, float) and math.isnan(value) else value


def results_json(records: list[dict[str, Any]]) -> str:
    """Return the JSON document of `records`. An estimate that is missing, NaN, becomes null."""
    return strict_json({"format_version": FORMAT_VERSION, "results": _nan_as_null(records)})
