"""Read a column of a sample sheet as numbers, by the rules of a signal's cells."""

import re
from dataclasses import dataclass

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.core.cells.missing import MissingCodes, is_missing, lies_apart
from posir_cli.core.cells.numbers import NumberColumn, PlaceOfCell, decimal_marks, to_number
from posir_cli.core.cells.units import are_few, split_unit, usual_unit
from posir_cli.errors import DataError

_NINES = re.compile(r"-9|-?99+(\.9+)?")


@dataclass(frozen=True)
class Notation:
    """How a sheet writes numbers: --decimal, --na, and its separator, or None if it is typed."""

    decimal: str | None = None
    na: tuple[str, ...] = ()
    sep: str | None = None


def odd_cells(cells: list[str]) -> list[int]:
    """Return the indices of the `cells` that are neither missing nor numbers in the usual unit."""
    present = {i: cell for i, cell in enumerate(cells) if not is_missing(cell)}
    unit = usual_unit(list(present.values()))
    parts = {i: split_unit(cell) for i, cell in present.items()}
    return [i for i, (number, own) in parts.items() if own != unit or not decimal_marks(number)]


def are_measured(cells: list[str]) -> bool:
    """Return whether `cells` are meant as numbers. A few values such as 5 mg or 3a are labels."""
    present = [cell for cell in cells if not is_missing(cell)]
    if not present or not all(decimal_marks(split_unit(cell)[0]) for cell in present):
        return False
    if all(map(decimal_marks, present)):
        return True
    return not are_few(present) and 2 * len(odd_cells(present)) < len(present)


def numbers_in(cells: list[str], locate: PlaceOfCell, notation: Notation | None) -> Floats:
    """Return `cells` as numbers, with NaN where missing. A Python caller has no `notation`."""
    if notation is None:
        try:
            return numbers_in(cells, locate, Notation())
        except DataError as error:  # Its last sentence may name a flag that has no keyword.
            cure = ". Give the column as numbers, with NaN where one is missing."
            raise DataError(re.sub(r"\. [A-Z][^.]*--(na|decimal).*", cure, error.message)) from None
    # A typed file's own numbers are spelled as Python does, whatever --decimal says of text.
    are_stored = notation.sep is None and all(
        is_missing(cell) or str(to_number(cell, ".")) in (cell, f"{cell}.0") for cell in cells
    )
    unit = usual_unit([cell for cell in cells if not is_missing(cell)])
    decimal, usual = "." if are_stored else notation.decimal, "." if unit in ("$", "£") else None
    column = NumberColumn(decimal, notation.sep or ",", usual, MissingCodes(notation.na), unit)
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
