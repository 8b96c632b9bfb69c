"""The columns of a sheet that enter the model: numbers, or the levels of a factor."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from posir_cli.core.cells.covariates import Notation, are_measured, numbers_in, odd_cells
from posir_cli.core.findings import Notice
from posir_cli.errors import DataError
from posir_cli.methods.replicates.contrast import Entry
from posir_cli.plurals import listing

_NOMINAL = re.compile(r"batch|site|plate|cent(er|re)|scanner|cohort|lane|litter", re.IGNORECASE)


def with_covariate(
    entries: Sequence[Entry], name: str, is_slope: bool, is_factor: bool, notation: Notation | None
) -> tuple[list[Entry], list[Notice]]:
    """Return the `entries` that have a value under `name`, as a float if the column is of numbers.

    A slope must be of numbers. Warnings name the other entries, and a column that may have been
    meant the other way.
    """
    codes = {"", *(word.strip() for word in (notation.na if notation else ()))}
    cells = [str(entry.cells[name] or "") for entry in entries]
    cells = ["" if cell in codes else cell for cell in cells]
    values: Sequence[str | float | None] = [cell or None for cell in cells]
    guess = None
    if (is_slope or not is_factor) and not are_measured(cells) and (odd := odd_cells(cells)):
        fault = f'{entries[odd[0]].where} has "{cells[odd[0]]}" under "{name}", which is no number'
        if is_slope:
            raise DataError(f"{fault}. A --slope needs numbers: fix the cell, or leave it empty.")
        if 2 * len(odd) < sum(map(bool, cells)):
            guess = f"{fault}, so that column is a factor. If it is not, fix or empty the cell."
    elif cells and (is_slope or (not is_factor and are_measured(cells))):
        numbers = numbers_in(cells, lambda row: f'{entries[row].where}, column "{name}"', notation)
        values = [None if math.isnan(number) else number for number in numbers.tolist()]
        if not is_slope and _NOMINAL.search(name) and len(set(values) - {None}) > 2:
            guess = f'"{name}" is taken as a number. If it is a factor, write B1 for 1.'
    notices = [Notice("sheet_column_guessed", guess)] if guess else []
    pairs = list(zip(entries, values, strict=True))
    if lacking := [entry.sample for entry, value in pairs if value is None]:
        message = f'With no "{name}", and so left out: {listing(lacking)}.'
        notices.append(Notice("samples_left_out", message))
    return [replace(e, cells={**e.cells, name: v}) for e, v in pairs if v is not None], notices
