"""The columns of a sheet that enter the model: numbers, read as a signal's are, or a factor."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.core.findings import Notice
from posir_cli.errors import DataError
from posir_cli.plurals import listing
from posir_cli.readers.cells.missing import MissingCodes, is_missing, lies_apart
from posir_cli.readers.cells.numbers import (
    NumberColumn,
    PlaceOfCell,
    are_few,
    decimal_marks,
    split_unit,
    to_number,
    usual_unit,
)
from posir_cli.readers.layout import Overrides
from posir_cli.readers.replicates.sheet import Entry, Notation, SampleSheet, Terms

_NOMINAL = re.compile(r"batch|site|plate|cent(er|re)|scanner|cohort|lane|litter", re.IGNORECASE)

_NINES = re.compile(r"-9|-?99+(\.9+)?")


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
    cells, guess = _with_unit_on_zeros(cells), None
    if (is_slope or not is_factor) and not _are_measured(cells) and (odd := _odd_cells(cells)):
        fault = f'{entries[odd[0]].where} has "{cells[odd[0]]}" under "{name}", which is no number'
        if is_slope:
            raise DataError(f"{fault}. A --slope needs numbers: fix the cell, or leave it empty.")
        if 2 * len(odd) < sum(map(bool, cells)):
            guess = f"{fault}, so that column is a factor. If it is not, fix or empty the cell."
    elif cells and (is_slope or (not is_factor and _are_measured(cells))):
        numbers = _numbers_in(cells, lambda row: f'{entries[row].where}, column "{name}"', notation)
        values = [None if math.isnan(number) else number for number in numbers.tolist()]
        if not is_slope and _NOMINAL.search(name) and len(set(values) - {None}) > 2:
            guess = f'"{name}" is taken as a number. If it is a factor, write B1 for 1.'
    notices = [Notice("guessed", guess)] if guess else []
    pairs = list(zip(entries, values, strict=True))
    if lacking := [entry.sample for entry, value in pairs if value is None]:
        message = f'With no "{name}", and so left out: {listing(lacking)}.'
        notices.append(Notice("samples_left_out", message))
    return [replace(e, cells={**e.cells, name: v}) for e, v in pairs if v is not None], notices


def overrides_for_data(overrides: Overrides, sheet: SampleSheet, terms: Terms) -> Overrides:
    """Return the reading options, with what of --decimal and --na has served the `sheet`."""
    cells = [
        str(entry.cells[name] or "")
        for entry in sheet.entries
        for name in terms.covariates_among(entry.cells)
    ]
    numbers = [split_unit(cell)[0] for cell in cells]
    mark, codes = overrides.decimal, MissingCodes(overrides.na)
    for cell, number in zip(cells, numbers, strict=True):
        if not codes.is_code(cell):
            codes.mask(np.array([to_number(number, one) for one in decimal_marks(number)], float))
    overrides = replace(overrides, sheet_na=tuple(sorted(codes.seen)))
    if any(mark in decimal_marks(one) and ("." in one or "," in one) for one in numbers):
        return replace(overrides, decimal=None, sheet_decimal=mark)
    return overrides


def _with_unit_on_zeros(cells: list[str]) -> list[str]:
    """Return `cells` with the unit of the others on each bare 0, which is the same in any unit."""
    is_zero = [0 in (to_number(cell, "."), to_number(cell, ",")) for cell in cells]
    pairs = list(zip(cells, is_zero, strict=True))
    unit = usual_unit([cell for cell, zero in pairs if not zero and not is_missing(cell)])
    return [f"0 {unit}" if zero and unit else cell for cell, zero in pairs]


def _odd_cells(cells: list[str]) -> list[int]:
    """Return the indices of the `cells` that are neither missing nor numbers in the usual unit."""
    present = {i: cell for i, cell in enumerate(cells) if not is_missing(cell)}
    unit = usual_unit(list(present.values()))
    parts = {i: split_unit(cell) for i, cell in present.items()}
    return [i for i, (number, own) in parts.items() if own != unit or not decimal_marks(number)]


def _are_measured(cells: list[str]) -> bool:
    """Return whether `cells` are meant as numbers. A few values such as 5 mg or 3a are labels."""
    present = [cell for cell in cells if not is_missing(cell)]
    if not present or not all(decimal_marks(split_unit(cell)[0]) for cell in present):
        return False
    if all(map(decimal_marks, present)):
        return True
    return not are_few(present) and 2 * len(_odd_cells(present)) < len(present)


def _numbers_in(cells: list[str], locate: PlaceOfCell, notation: Notation | None) -> Floats:
    """Return `cells` as numbers, with NaN where missing. A Python caller has no `notation`."""
    if notation is None:
        try:
            return _numbers_in(cells, locate, Notation())
        except DataError as error:  # Its last sentence may name a flag that has no keyword.
            cure = ". Give the column as numbers, with NaN where one is missing."
            raise DataError(re.sub(r"\. [A-Z][^.]*--(na|decimal).*", cure, error.message)) from None
    # A typed file's own numbers are spelled as Python does, whatever --decimal says of text.
    are_stored = notation.sep is None and all(
        is_missing(cell) or str(to_number(cell, ".")) in (cell, f"{cell}.0") for cell in cells
    )
    unit = usual_unit([cell for cell in cells if not is_missing(cell)])
    # --decimal may be meant for the data, so it only settles what the cells leave open.
    usual = notation.decimal or ("." if unit in ("$", "£") else None)
    sep = notation.sep or "\t"  # A tab says nothing about the mark.
    column = NumberColumn("." if are_stored else None, sep, usual, MissingCodes(notation.na), unit)
    column.add(cells, locate)
    numbers = column.finish()
    if (row := _first_code(numbers)) is not None:
        raise DataError(
            f'{locate(row)}: "{cells[row]}" is far from all others, and looks like a code for '
            f"missing. Fix the cell, or leave out such samples with --na {numbers[row]:.15g}"
        )
    return numbers


def _first_code(numbers: Floats) -> int | None:
    """Return the index of the first of `numbers` that is all nines, and cannot be of the others.

    One cell is enough to bend a fit, so a code need not repeat as in a signal. The rows have no
    order, so the gap is measured against the whole range of the others.
    """
    nines = np.array([bool(_NINES.fullmatch(f"{number:.15g}")) for number in numbers])
    others = numbers[~nines & ~np.isnan(numbers)]
    for row in np.flatnonzero(nines) if others.size else ():
        code, ends = numbers[row], np.array([others.min(), others.max()])
        is_far = lies_apart(code, ends) and abs(code) > 2 * np.abs(ends).max()
        if is_far or (code <= -99 and ends[0] >= 0):
            return int(row)
    return None
