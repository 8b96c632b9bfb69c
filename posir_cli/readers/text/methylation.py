"""The methylation formats: know them by their rows, and turn counts of reads into percentages.

The columns are those of modkit's "Description of bedMethyl output", whose first eleven are
ENCODE's, and of the Bismark user guide's coverage file and genome-wide cytosine report.
DSS has all reads `N` and the methylated ones `X`.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.errors import DataError
from posir_cli.readers.cells.missing import is_missing
from posir_cli.readers.cells.numbers import decimal_marks, to_number
from posir_cli.readers.formats import (
    BEDMETHYL_NAMES,
    BISMARK_NAMES,
    CYTOSINE_NAMES,
    ENCODE_WIDTH,
    FORMATS,
    METHYLATION,
)
from posir_cli.readers.layout import SPACES, Dialect, Layout, Overrides
from posir_cli.readers.text.separator import usual_width

COVERAGE_COLUMN = BEDMETHYL_NAMES.index("valid_coverage")
_NAME_COLUMN = BEDMETHYL_NAMES.index("name")
_CONTEXT_COLUMN = CYTOSINE_NAMES.index("context")
_BED12_WIDTH = 12  # Its columns 10 and 11 are numbers too, but describe exons.
_LONGEST_SITE = 3  # Bases, for a CHG whose strands are merged.
_PERCENT_ROUNDING = 1  # Some programs cut a percentage to a whole number.
# The share of rows that must fit. A total or a damaged row is reported when the body is read.
_NEARLY_ALL = 0.9
_WIDEST = 40  # Twice modkit's columns. Wider tables are spared the tests.
_WHOLE = re.compile(r"\d{1,18}")

PERCENTAGE = "percent_methylated"  # The name of the values, as in Bismark's coverage file.


def _percent(cell: str) -> float | None:
    """Return `cell` as a percentage: NaN if it is missing, None if it cannot be one."""
    number = to_number(cell.replace(",", "."), ".")
    return number if number is not None and (math.isnan(number) or 0 <= number <= 100) else None


def _is_site(row: list[str], counts: list[str]) -> bool:
    """Return whether `row` starts with the limits of a few bases, and `counts` are whole."""
    whole = all(map(_WHOLE.fullmatch, [*row[1:3], *counts]))
    return whole and 0 <= int(row[2]) - int(row[1]) <= _LONGEST_SITE


def _is_bedmethyl(row: list[str]) -> bool:
    if len(row) < ENCODE_WIDTH or len(row) == _BED12_WIDTH:
        return False
    strand, coverage, percent = row[5], row[9], row[10]
    return _is_site(row, [coverage]) and strand in ("+", "-", ".") and _percent(percent) is not None


def _is_bismark(row: list[str]) -> bool:
    """Return whether `row` has a site, a percentage, and two counts that give that percentage."""
    if len(row) != len(BISMARK_NAMES) or not _is_site(row, row[4:]):
        return False
    percent, methylated, reads = _percent(row[3]), int(row[4]), int(row[4]) + int(row[5])
    if percent is None or math.isnan(percent):
        return percent is not None
    return reads > 0 and abs(percent - 100 * methylated / reads) <= _PERCENT_ROUNDING


def _is_cytosine(row: list[str]) -> bool:
    """Return whether `row` has a position, a strand, two counts and a cytosine's context."""
    if len(row) != len(CYTOSINE_NAMES):
        return False
    _, position, strand, methylated, unmethylated, context, _ = row
    whole = all(map(_WHOLE.fullmatch, (position, methylated, unmethylated)))
    return whole and strand in ("+", "-") and context in ("CG", "CHG", "CHH")


def format_by_rows(rows: list[list[str]], source: str) -> str | None:
    """Return the key in `FORMATS` of the methylation format that `rows` fit, or None.

    Bismark counts from 1, so that a cytosine starts where it ends, unless it ran with --zero_based.
    Its merged CpGs span two bases from 1, and only the file's name `source` tells them from one
    base counted from 0.
    """
    enough = _NEARLY_ALL * len(rows)
    if sum(map(_is_bedmethyl, rows)) > enough:
        return "bedmethyl"
    if sum(map(_is_cytosine, rows)) > enough:
        return "cytosine"
    sites = list(filter(_is_bismark, rows))
    if len(sites) <= enough:
        return None
    least = min(int(row[2]) - int(row[1]) for row in sites)
    return "bismark" if least == 0 or (least == 1 and "merged_CpG" in source) else "bismark0"


class Sites(NamedTuple):
    """A methylation table. `first` is its first line of data, and a header may stand just above."""

    dialect: Dialect
    format: str
    first: int
    headed: bool
    width: int


def find_sites(lines: list[str], overrides: Overrides, source: str) -> Sites | None:
    """Return where and how `lines` of the file `source` hold a methylation table, or None.

    Older bedMethyl has spaces after column 10, so it fits only when split at any blank.
    """
    asked = overrides.format
    if asked not in (None, *METHYLATION):
        return None
    for sep in overrides.sep or "\t" + SPACES + ",;":
        dialect = Dialect(sep, quoting=lines[-1].startswith('"') or sep in ",;")
        if len(dialect.split(lines[-1])) > _WIDEST:
            continue
        rows = [[cell.strip() for cell in dialect.split(line)] for line in lines]
        first = next((i for i, row in enumerate(rows) if any(map(decimal_marks, row[1:3]))), None)
        if first is None:
            continue
        found, width = format_by_rows(rows[first:], source), usual_width(rows)
        if asked:
            found = asked if width > (FORMATS[asked].value_place or 0) else None
        headed = first > 0 and len(rows[first - 1]) == width
        if found and overrides.header in (None, headed):
            return Sites(dialect, found, first, headed, width)
    return None


def modification_column(layout: Layout) -> int | None:
    """Return the column of a bedMethyl file that names each row's modification, or None.

    modkit always writes one. Other programs may put a dot there, or a name for each site. In a
    cytosine report, the context serves as the modification.
    """
    if layout.format == "cytosine" and layout.width > _CONTEXT_COLUMN:
        return _CONTEXT_COLUMN
    if layout.format != "bedmethyl":
        return None
    cells = layout.sample[_NAME_COLUMN]
    repeats = layout.width == len(BEDMETHYL_NAMES) or 2 * len(set(cells)) <= len(cells)
    return _NAME_COLUMN if repeats and layout.kinds[_NAME_COLUMN] != "blank" else None


@dataclass(frozen=True)
class Counts:
    """The columns of the `methylated` reads, and of the `other` count: all reads, or the rest."""

    methylated: int
    other: int
    other_is_total: bool

    def percentages(self, methylated: Floats, other: Floats, place: Callable[[int], str]) -> Floats:
        """Return the percentages from the two columns, and NaN where no read covers a site.

        `place` gives a row's place in the file, for a message.
        """
        reads = other if self.other_is_total else methylated + other
        if (wrong := (methylated < 0) | (methylated > reads)).any():
            row = int(wrong.argmax())
            raise DataError(
                f"{place(row)}: {methylated[row]:g} of {reads[row]:g} reads cannot be methylated. "
                "Fix the counts, or give --input-format table."
            )
        return 100 * methylated / np.where(reads > 0, reads, np.nan)


def count_columns(layout: Layout) -> Counts | None:
    """Return the columns of the two counts, if the format of `layout` has them."""
    unmethylated = CYTOSINE_NAMES.index("unmethylated")
    if layout.format == "cytosine" and layout.width > unmethylated:
        return Counts(CYTOSINE_NAMES.index("methylated"), unmethylated, other_is_total=False)
    if layout.format not in ("cytosine", "dss"):
        return None
    methylated, reads = layout.named("x"), layout.named("n")
    if layout.format == "cytosine" or methylated is None or reads is None:
        raise DataError(
            f"{layout.source} lacks the two counts of the format {layout.format}, which DSS names "
            "N and X. Check the file, or leave out --input-format."
        )
    return Counts(methylated, reads, other_is_total=True)


def coverage_columns(layout: Layout) -> list[int]:
    """Return the columns whose sum is each site's number of reads; none if `layout` has none."""
    if counts := count_columns(layout):
        return [counts.other] if counts.other_is_total else [counts.methylated, counts.other]
    if layout.format == "bedmethyl":
        return [COVERAGE_COLUMN]
    if layout.format not in METHYLATION:
        return []
    if layout.width < len(BISMARK_NAMES):
        raise DataError(f"{layout.source} lacks the two counts of reads. Leave out --weights.")
    return [BISMARK_NAMES.index("methylated"), BISMARK_NAMES.index("unmethylated")]


def check_counts(layout: Layout) -> None:
    """Raise a `DataError` if the format of `layout` has counts, and they have fractions."""
    if counts := count_columns(layout):
        cells = [*layout.sample[counts.methylated], *layout.sample[counts.other]]
        numbers = [to_number(cell, ".") for cell in cells if not is_missing(cell)]
        if any(number is not None and number % 1 for number in numbers):
            raise DataError(f"{layout.source} has no counts of reads.")
