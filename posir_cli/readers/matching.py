"""From genome coordinates to the rows of a signal."""

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.region import Region
from posir_cli.core.signals.dataset import Dataset
from posir_cli.errors import DataError, UsageError


def canonical(chromosome: str) -> str:
    """Return one spelling for chr1 and 1, and for chrM and MT."""
    name = chromosome.upper().removeprefix("CHR")
    return "M" if name == "MT" else name


def spelled_as(dataset: Dataset, group: str | None) -> str | None:
    """Return `group` as `dataset` spells it, if it has such a chromosome."""
    labels = dataset.groups.labels if dataset.groups else ()
    if group is None or group in labels:
        return group
    return next((label for label in labels if canonical(label) == canonical(group)), group)


class Bins:
    """The bins of a `dataset` by chromosome. A bin belongs to the region with its midpoint.

    `source` is the name of the file of regions, for messages.
    """

    def __init__(self, dataset: Dataset, source: str) -> None:
        groups, positions = dataset.groups, dataset.positions
        if positions is not None:
            positions.refuse_labels(
                f"{source} has genome coordinates", "Give regions by row, or another --position."
            )
        if groups is None or positions is None or positions.text is not None:
            raise UsageError(
                f"{source} has genome coordinates, and the signal has none. "
                "Name its chromosome and position columns with --by and --position."
            )
        self.shift = positions.offset
        starts = positions.starts - self.shift
        midpoints = starts + 0.5 if positions.ends is None else (starts + positions.ends) / 2
        self.bins: dict[str, tuple[str, Ints, Floats]] = {}
        for label, rows in zip(groups.labels, groups.rows(), strict=True):
            if not np.all(np.diff(starts[rows]) >= 0) or np.isnan(midpoints[rows]).any():
                raise DataError(
                    f"On {label}, the signal's positions are missing or out of order, so regions "
                    "cannot be matched. Sort the file by position, as --sort does."
                )
            if canonical(label) in self.bins:
                raise DataError(f"The signal spells the chromosome {label} in two ways. Use one.")
            self.bins[canonical(label)] = label, rows, np.maximum.accumulate(midpoints[rows])
        # .seg files often number the human sex chromosomes.
        if "X" in self.bins and "23" not in self.bins and "22" in self.bins:
            for number, letter in (("23", "X"), ("24", "Y")):
                if letter in self.bins:
                    self.bins[number] = self.bins[letter]

    def rows_of(self, chromosome: str) -> Ints:
        """Return the rows of `chromosome`, however it is spelled. An unknown one has none."""
        found = self.bins.get(canonical(chromosome))
        return np.zeros(0, np.int64) if found is None else found[1]

    def region(self, chromosome: str, start: float, end: float, name: str | None) -> Region:
        """Return the region, called `name`, of the rows whose midpoints lie in [`start`, `end`).

        `start` and `end` count from 0 along `chromosome`. If no bin lies there, the region is
        empty.
        """
        # An unknown chromosome has no midpoints, which gives an empty region at row 0.
        absent = chromosome, np.zeros(1, np.int64), np.zeros(0)
        label, rows, midpoints = self.bins.get(canonical(chromosome), absent)
        first, stop = np.searchsorted(midpoints, [start, end])
        row = int(rows[min(first, rows.size - 1)])
        limits = (row, int(rows[stop - 1]) + 1) if stop > first else (row, row)
        return Region(*limits, name, label, int(start) + self.shift, int(end))
