"""A quantile table from `posir simulate`, as JSON or in flat form."""

import csv
import json
from pathlib import Path
from typing import Any

from posir_cli.nulls.table import QuantileTable, damaged
from posir_cli.readers.source import display_name, opened, text_blocks


def _from_rows(text: str) -> dict[str, Any]:
    """Return a CSV or TSV table, with a row per delta and alpha, in the form of the JSON."""
    lines = text.splitlines()
    rows = list(csv.DictReader(lines, delimiter="\t" if "\t" in lines[0] else ","))
    cells = {(float(row["delta"]), float(row["alpha"])): row for row in rows}
    deltas, alphas = (sorted(set(values), reverse=True) for values in zip(*cells, strict=True))
    stored: dict[str, Any] = {"command": "", "alphas": alphas, "deltas": deltas}
    # Unpacking a set raises ValueError unless all rows agree.
    for name in ("format_version", "dim", "n", "trajectories", "seed"):
        (stored[name],) = {int(row[name]) for row in rows}
    (stored["checksum"],) = {row["checksum"] for row in rows}
    if "multiscale" in rows[0]:
        (stored["multiscale"],) = {row["multiscale"].lower() == "true" for row in rows}
    for name in ("k", "se"):
        stored[name] = [[cells[delta, alpha][name] for alpha in alphas] for delta in deltas]
    return stored


def read_table(path: str | Path) -> QuantileTable:
    """Return the quantile table that `posir simulate` wrote to `path`.

    Parameters
    ----------
    path : str or Path
        A table as JSON, CSV or TSV. It may be compressed, and "-" is standard input.

    Returns
    -------
    QuantileTable
        Pass it as the `table` of `posir_cli.fit`, `quantile` or `pvalue`.

    Raises
    ------
    DataError
        If the table is cut short, lacks a field, or does not match its checksum.
    """
    with opened(path) as source:
        text = "".join(block for _, block in text_blocks(source)).strip()
    try:
        stored = json.loads(text) if text.startswith("{") else _from_rows(text)
    except (ValueError, KeyError, TypeError, IndexError, RecursionError, csv.Error) as error:
        raise damaged(display_name(path), "it is cut short, or lacks a field") from error
    return QuantileTable.from_dict(stored, display_name(path))
