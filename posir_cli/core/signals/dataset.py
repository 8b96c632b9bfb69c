"""What a reader returns and a writer labels with."""

from dataclasses import dataclass, field, replace

import numpy as np

from posir_cli.arrays import Floats, Ints
from posir_cli.core.findings import Notice
from posir_cli.core.signals.grid import Space
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError, UsageError


@dataclass(frozen=True)
class Dataset:
    """What a file holds. `stem` is its bare name, or that of its one sample.

    `extras` are CNVkit's gene, weight and depth, and no_reads, which is 1 in the bins left out for
    want of reads. `series` says to which series each row of a long table belongs.
    `warnings` are about the file as a whole. With `weighs_widths`, the rows are
    runs, and the `weights` are their widths. Replicates may have a column of `weights` each.
    `container` is None for plain text, or else workbook, parquet, bigwig, wig, image or runs.
    `unit` is that of the values, if the file gives one. `on_genome` says that the file names
    chromosomes. `unasked` are the steps that moved rows with no flag: "sort", "merge-repeats".
    A benchmark has `crashed` if its newest run failed. Its file may state `higher_is_better`.
    If it `is_merged`, some values are averages of the file's rows.
    """

    samples: dict[str, Floats]
    stem: str
    groups: Groups | None = None
    positions: Positions | None = None
    extras: dict[str, Groups | Floats] = field(default_factory=dict)
    weights: Floats | None = None
    series: Groups | None = None
    warnings: tuple[Notice, ...] = ()
    format: str | None = None
    space: Space | None = None
    weighs_widths: bool = False
    container: str | None = None
    unit: str | None = None
    # By a benchmark's commit, as text: the cells of the columns that describe its run, as cpu.
    setups: dict[str, dict[str, str]] = field(default_factory=dict)
    heading: str | None = None  # Of a part's column, whatever its sample comes to be called.
    on_genome: bool = False
    unasked: tuple[str, ...] = ()
    crashed: bool = False
    higher_is_better: bool | None = None
    is_merged: bool = False
    flag_for_dates: str | None = None  # As "--position Date", if a column of dates is unused.

    def take(self, rows: Ints) -> "Dataset":
        """Return the dataset with only these `rows`, in their order."""
        return replace(
            self,
            samples={name: values[rows] for name, values in self.samples.items()},
            groups=self.groups and self.groups[rows],
            positions=self.positions and self.positions[rows],
            extras={name: column[rows] for name, column in self.extras.items()},
            weights=None if self.weights is None else self.weights[rows],
            series=self.series and self.series[rows],
        )

    def in_order(self) -> "Dataset":
        """Return the dataset sorted by group, then by position."""
        if self.positions is None:
            raise UsageError(
                "--sort orders rows by their position. Name its column with --position."
            )
        self.positions.refuse_labels(
            "--sort needs numbers or dates", "Leave it out, and put the file's rows in order."
        )
        starts = self.positions.starts
        if np.isnan(starts).any():
            row = np.isnan(starts).argmax()
            raise DataError(
                f"Data row {row} has no position to sort by. Fill it in, remove it, or give "
                "--no-sort."
            )
        return self.take(np.lexsort([starts, *([self.groups.codes] if self.groups else [])]))

    def parts(self) -> list["Dataset"]:
        """Return a dataset per sample: each column of values, within each series."""
        if self.series is None:
            return [
                replace(self, samples={name: values}, heading=name)
                for name, values in self.samples.items()
            ]
        parts, whole = [], replace(self, series=None)
        for label, rows in zip(self.series.labels, self.series.rows(), strict=True):
            for part in whole.take(rows).parts():
                name = f"{label}/{part.name}" if len(self.samples) > 1 else label
                parts.append(replace(part, samples={name: part.values}))
        return parts

    def matrix(self) -> Floats:
        """Return the values with a column per sample.

        The `samples` become views of those columns one by one, so that no value is held twice.
        """
        matrix = np.empty((self.values.size, len(self.samples)), order="F")
        for name, column in zip(self.samples, matrix.T, strict=True):
            column[:] = self.samples[name]
            self.samples[name] = column
        return matrix

    @property
    def name(self) -> str:
        """The name of the first sample."""
        return next(iter(self.samples))

    @property
    def values(self) -> Floats:
        """The values of the first sample, which is the only one of a part."""
        return self.samples[self.name]
