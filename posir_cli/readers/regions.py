"""Regions from a table: rows, boxes, or genome coordinates matched to a signal's bins."""

import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Ints
from posir_cli.core.region import Region
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.errors import DataError, UsageError
from posir_cli.readers.columns.regions import region_columns
from posir_cli.readers.layout import Overrides
from posir_cli.readers.matching import Bins
from posir_cli.readers.registry import open_table
from posir_cli.readers.source import Source, companion_encoding, opened

# Sample names that keep a message to a line or two.
_MOST_LISTED = 12


class RegionFile:
    """The regions in the file at `path`, or an open one, read once and then matched to each sample.

    With `grid`, they are boxes with a start and an end per axis. `encoding` is --encoding, and
    `form` names the file's format, which is detected if None.
    """

    def __init__(
        self,
        path: str | Path | Source,
        grid: bool = False,
        encoding: str | None = None,
        form: str | None = None,
    ) -> None:
        with nullcontext(path) if isinstance(path, Source) else opened(path) as source:
            # Whole numbers only: 0,100 is two of them.
            commas = re.fullmatch(rb"[\d,\s]*", source.head) and re.search(rb"\d,\d", source.head)
            sep = "," if commas and b"\t" not in source.head else None
            overrides = Overrides(sep, encoding=companion_encoding(source, encoding), format=form)
            table = open_table(source, overrides, of_regions=not grid)
            self.source, columns = source.name, region_columns(table.layout, grid)
            if columns.name is not None:  # A name may look like a number, and be left out.
                table.layout.kinds[columns.name] = "text"
            numbers = {index: table.numbers(index) for index in columns.starts + columns.ends}
            labelled = (columns.chromosome, columns.sample, columns.name)
            texts = {
                i: table.labels(i, required=i != columns.name) for i in labelled if i is not None
            }
            table.read()
        self.starts, self.ends = (
            np.column_stack([numbers[index].finish() for index in side])
            for side in (columns.starts, columns.ends)
        )
        self.starts -= columns.base
        self.chromosomes, self.names = (
            None if index is None else texts[index].cells()
            for index in (columns.chromosome, columns.name)
        )
        self.rows_by_sample: dict[str, Ints] | None = None
        if columns.sample is not None:
            samples = texts[columns.sample].finish()
            self.rows_by_sample = dict(zip(samples.labels, samples.rows(), strict=True))
        self.matched: tuple[Positions | None, Bins] | None = None
        faults = np.isnan(self.starts + self.ends)
        if table.layout.format != "cnvkit":  # It writes an empty segment the wrong way round.
            faults |= self.ends < self.starts
        if faults.any():
            raise DataError(
                f"{self.source}: region {faults.any(axis=1).argmax() + 1} lacks its start or end, "
                "or ends before it starts. Fix that row."
            )

    def for_sample(self, part: Dataset, sample: str | None) -> list[Region]:
        """Return the regions of `part`, a dataset of one sample, as rows or boxes.

        If the file has a column of samples, `sample` chooses among them. If None, the name of
        `part` does, then that of its file; a file with one sample needs no choice.
        """
        rows = self._rows_of(sample, [part.name, part.stem])
        names = [(self.names[row] or None) if self.names else None for row in rows]
        starts, ends = self.starts[rows], self.ends[rows]
        if self.chromosomes is None:
            if starts.shape[1] == 1:
                starts, ends = starts[:, 0], ends[:, 0]
            return list(map(Region, starts.tolist(), ends.tolist(), names))
        # Most samples share their positions, so the bins of the last one are kept.
        if self.matched is None or self.matched[0] is not part.positions:
            self.matched = part.positions, Bins(part, self.source)
        _, bins = self.matched
        chromosomes = [self.chromosomes[row] for row in rows]
        regions = list(map(bins.region, chromosomes, starts[:, 0], ends[:, 0], names))
        if all(region.start == region.end for region in regions):
            progress.note(f"No region of {self.source} holds data. Is it for the same genome?")
        return regions

    def _rows_of(self, sample: str | None, guesses: list[str]) -> list[int]:
        known = self.rows_by_sample
        if known is None:
            return list(range(len(self.starts)))
        only_sample = list(known) if len(known) == 1 else []
        choices = [sample] if sample else guesses + only_sample
        chosen = next((choice for choice in choices if choice in known), None)
        if chosen is None:
            tried = " or ".join(f'"{choice}"' for choice in choices)
            listed = ", ".join(list(known)[:_MOST_LISTED]) + ", …" * (len(known) > _MOST_LISTED)
            raise UsageError(
                f"{self.source} has no sample {tried}. Choose with --sample, from: {listed}."
            )
        return known[chosen].tolist()
