"""Methylation as two counts of reads, from which the percentage at each site follows.

DSS has all reads `N` and the methylated ones `X`. Bismark's cytosine report has the methylated
reads, and then the unmethylated.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.core.cells.missing import is_missing
from posir_cli.core.cells.numbers import to_number
from posir_cli.errors import DataError
from posir_cli.readers.formats import CYTOSINE_NAMES
from posir_cli.readers.layout import Layout

PERCENTAGE = "percent_methylated"  # The name of the values, as in Bismark's coverage file.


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


def check_counts(layout: Layout) -> None:
    """Raise a `DataError` if the format of `layout` has counts, and they have fractions."""
    if counts := count_columns(layout):
        cells = [*layout.sample[counts.methylated], *layout.sample[counts.other]]
        numbers = [to_number(cell, ".") for cell in cells if not is_missing(cell)]
        if any(number is not None and number % 1 for number in numbers):
            raise DataError(f"{layout.source} has no counts of reads.")
