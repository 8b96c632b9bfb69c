"""Regions as the user gave them."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from posir_cli.arrays import Floats, Ints, Label
from posir_cli.core.signals.genome import is_gene_column
from posir_cli.errors import DataError, UsageError

_WHOLE_FLOATS = 2**53  # Beyond it, a float cannot hold every whole number.


@dataclass(frozen=True)
class Region:
    """Rows from `start` up to `end`, or a box, with the labels that its result should carry."""

    start: float | Sequence[float]
    end: float | Sequence[float]
    name: str | None = None
    group: str | None = None
    from_: Label | None = None
    to: Label | None = None


@dataclass(frozen=True)
class Between:
    """The rows from the position `first` to `last`, both included, in one `group` or in each."""

    first: Any
    last: Any
    name: str | None = None
    group: str | None = None


@dataclass(frozen=True)
class ByName:
    """A region for each of the rows' `labels`. If they `are_genes`, a row may list several."""

    labels: Any
    are_genes: bool

    @classmethod
    def of(cls, labels: Any) -> "ByName":
        """Return `labels` as such. They are genes if they are a Series that is called so."""
        if isinstance(labels, cls):
            return labels
        if isinstance(labels, str):
            raise UsageError("Give --regions-by a label for each row, such as frame['gene'].")
        return cls(labels, is_gene_column(str(getattr(labels, "name", ""))))


@dataclass(frozen=True)
class LabelImage:
    """An `image` that is known to hold labels, even if its shape is that of a list of boxes."""

    image: Floats


def is_label_image(regions: Any, axes: int) -> bool:
    """Return whether `regions` are an array of labels, and not the corners of boxes on `axes`."""
    if not isinstance(regions, np.ndarray) or regions.dtype == object:
        return isinstance(regions, LabelImage)
    return regions.dtype == bool or regions.shape[1:] != (2, axes)


def as_regions(regions: Any) -> list[Region]:
    """Return regions from pairs of start and end, or from a data frame with such columns."""
    try:
        if hasattr(regions, "columns"):
            axes = sum(str(name).startswith("start_") for name in regions.columns)
            starts, ends = (
                regions[[f"{end}_{axis}" for axis in range(axes)] or end].to_numpy().tolist()
                for end in ("start", "end")
            )
            regions = zip(starts, ends, strict=True)
        found = [one if isinstance(one, Region) else _pair(*one) for one in regions]
    except (KeyError, TypeError) as error:
        raise DataError("Give regions as pairs of start and end, or as such columns.") from error
    if not found:
        raise DataError("There are no regions. List at least one.")
    return found


def _pair(start: Any, end: Any) -> Region:
    return Region(start, end)


def rows_and_dates(breakpoints: Any) -> tuple[Any, list[Any]]:
    """Return those of `breakpoints` that count rows, and those that are dates or their text."""
    # As objects, NumPy's dates in nanoseconds would turn into integers.
    is_array = isinstance(breakpoints, np.ndarray | np.generic)
    listed = np.asarray(breakpoints, None if is_array else object).ravel()
    if not (dates := list(filter(_is_date, listed))):
        return breakpoints, []
    return [one for one in listed if not _is_date(one)], dates


def _is_date(value: Any) -> bool:
    if isinstance(value, str):
        return not re.fullmatch(r"\s*[-+]?\d+\.?\d*\s*", value)
    return isinstance(value, datetime.date | np.datetime64) or hasattr(value, "start_time")


def whole_numbers(values: Any, what: str) -> Ints:
    """Return `values` as integers. A message calls each of them `what`."""
    try:
        truths = any(isinstance(v, bool | np.bool_) for v in np.asarray(values, object).flat)
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"Each {what} must be a whole number. Check their form.") from error
    if truths:
        raise DataError(
            f"A {what} is a number of rows, not True or False. "
            "For a mask, give np.flatnonzero(mask)."
        )
    wrong = ~(np.abs(numbers) < _WHOLE_FLOATS) | (numbers != np.round(numbers))
    if wrong.any():
        raise DataError(
            f"The {what} {numbers[wrong][0]:.15g} is not a whole number of rows. "
            "Count data rows from 0. For positions, give regions the columns from and to."
        )
    return numbers.astype(np.int64)
