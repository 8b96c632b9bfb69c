"""The columns of a sheet that enter the model: numbers, or the levels of a factor."""

import math
import re
from collections.abc import Sequence

from posir_cli.core.findings import Notice
from posir_cli.errors import DataError
from posir_cli.methods.replicates.contrast import Entry
from posir_cli.plurals import listing

Covariates = dict[str, tuple[float, ...] | tuple[str, ...]]
_NOMINAL = re.compile(r"batch|site|plate|cent(er|re)|scanner|cohort|lane|litter", re.IGNORECASE)
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")


def with_all_covariates(
    entries: Sequence[Entry], columns: Sequence[str]
) -> tuple[list[Entry], list[Notice]]:
    """Return the `entries` that have a cell in each of `columns`, and a warning about the rest."""
    notices = []
    for name in columns:
        if lacking := [entry.sample for entry in entries if entry.cells[name] is None]:
            message = f'With no "{name}", and so left out: {listing(lacking)}.'
            notices.append(Notice("samples_left_out", message))
        entries = [entry for entry in entries if entry.cells[name] is not None]
    return list(entries), notices


def number_in(cell: str | None) -> float | None:
    """Return the finite number in a `cell`, which may have a decimal comma, or else None."""
    try:
        number = float((cell or "").replace(",", ".").replace("−", "-").replace("_", "?"))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def covariates_of(
    entries: Sequence[Entry], columns: Sequence[str], slope: str | None, factors: Sequence[str]
) -> tuple[Covariates, list[Notice]]:
    """Return each of `columns` as numbers if all its cells are, and otherwise as labels.

    The column `slope` must be of numbers, and other `factors` are labels in any case. A warning
    names a column that may have been meant the other way.
    """
    covariates: Covariates = {}
    notices = []
    for name in columns:
        cells = tuple(str(entry.cells[name]) for entry in entries)
        numbers = tuple(number for cell in cells if (number := number_in(cell)) is not None)
        if name in factors and name != slope:
            covariates[name] = cells
            continue
        if len(numbers) == len(cells):
            _check_commas(name, cells)
            if name != slope and _NOMINAL.search(name) and len(set(numbers)) > 2:
                message = f'"{name}" is taken as a number. If it is a factor, write B1 for 1.'
                notices.append(Notice("sheet_column_guessed", message))
            covariates[name] = numbers
            continue
        odd = next(entry for entry in entries if number_in(entry.cells[name]) is None)
        fault = f'{odd.where} has "{odd.cells[name]}" under "{name}", which is no number'
        if name == slope:
            raise DataError(f"{fault}. A --slope needs numbers: fix the cell, or leave it empty.")
        if 2 * len(numbers) > len(cells):
            message = f"{fault}, so that column is a factor. If it is not, fix or empty the cell."
            notices.append(Notice("sheet_column_guessed", message))
        covariates[name] = cells
    return covariates, notices


def _check_commas(name: str, cells: Sequence[str]) -> None:
    """Refuse a column in which a comma could part thousands, unless that would only scale it."""
    with_comma = [cell for cell in cells if "," in cell]
    if 0 < len(with_comma) < len(cells) and all(map(_THOUSANDS.fullmatch, with_comma)):
        raise DataError(
            f'The sheet has "{with_comma[0]}" under "{name}", which may or may not be over a '
            "thousand. Write its numbers with a decimal point, and no commas."
        )
