"""Regions from a table: rows, boxes, or genome coordinates matched to a signal's bins."""

import re
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Ints
from posir_cli.core.findings import Notice
from posir_cli.core.region import Between, Region
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.errors import DataError, UsageError
from posir_cli.readers.columns.regions import region_columns
from posir_cli.readers.layout import Overrides
from posir_cli.readers.matching import Bins, spelled_as
from posir_cli.readers.registry import open_table
from posir_cli.readers.source import Source, companion_encoding, opened

# Sample names that keep a message to a line or two.
_MOST_LISTED = 12
_ROUND = 10  # People choose windows of positions in tens.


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
            limits = columns.starts + columns.ends
            self.by_position, self.has_positions = columns.by_position, table.layout.named("from")
            are_words = self.by_position and {table.layout.kinds[i] for i in limits} != {"number"}
            numbers = {} if are_words else {index: table.numbers(index) for index in limits}
            typed = {index: table.labels(index) for index in limits if self.by_position}
            labelled = (columns.chromosome, columns.sample, columns.name)
            texts = {
                i: table.labels(i, required=i != columns.name) for i in labelled if i is not None
            }
            table.read()
        # Positions are kept as they were typed too, since 0012 may be a hash.
        self.typed = {index: np.array(column.cells(), object) for index, column in typed.items()}
        cells: dict[int, Any] = self.typed | {i: column.finish() for i, column in numbers.items()}
        self.starts, self.ends = (
            np.column_stack([cells[index] for index in side])
            for side in (columns.starts, columns.ends)
        )
        self.chromosomes, self.names = (
            None if index is None else texts[index].cells()
            for index in (columns.chromosome, columns.name)
        )
        self.rows_by_sample: dict[str, Ints] | None = None
        if columns.sample is not None:
            samples = texts[columns.sample].finish()
            self.rows_by_sample = dict(zip(samples.labels, samples.rows(), strict=True))
        self.matched: tuple[Positions | None, Bins] | None = None
        if are_words:
            faults = (self.starts == "") | (self.ends == "")
        else:
            self.starts -= columns.base
            faults = np.isnan(self.starts + self.ends)
            if table.layout.format != "cnvkit":  # It writes an empty segment the wrong way round.
                faults |= self.ends < self.starts
        if faults.any():
            raise DataError(
                f"{self.source}: region {faults.any(axis=1).argmax() + 1} lacks its start or end, "
                "or ends before it starts. Fix that row."
            )

    def for_sample(self, part: Dataset, sample: str | None) -> list[Region] | list[Between]:
        """Return the regions of `part`, a dataset of one sample, as rows, positions or boxes.

        If the file has a column of samples, `sample` chooses among them. If None, the name of
        `part` does, then that of its file; a file with one sample needs no choice.
        """
        rows = self._rows_of(sample, [part.name, part.stem])
        names = [(self.names[row] or None) if self.names else None for row in rows]
        starts, ends = self.starts[rows], self.ends[rows]
        if self.by_position:
            return self._by_position(part, rows)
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

    def _by_position(self, part: Dataset, rows: list[int]) -> list[Between]:
        groups = self.chromosomes or [""] * len(self.starts)
        if part.groups is None and part.name in groups:  # They name the series of --each.
            rows, groups = [row for row in rows if groups[row] == part.name], [""] * len(groups)
        firsts, lasts = self.starts[:, 0].tolist(), self.ends[:, 0].tolist()
        if (own := part.positions) and (own.are_labels or own.starts.dtype.kind == "i"):
            firsts, lasts = (column.tolist() for column in self.typed.values())
        return [
            Between(
                _as_typed(firsts[row]),
                _as_typed(lasts[row]),
                (self.names[row] or None) if self.names else None,
                spelled_as(part, groups[row] or None),
            )
            for row in rows
        ]

    def doubts(self, part: Dataset) -> list[Notice]:
        """Return a warning if the regions are taken for rows, and look like positions of `part`.

        They do if they lie among its positions, are round or hit one each, and mean other rows so.
        """
        positions, limits = part.positions, np.append(self.starts, self.ends)
        is_plain = self.chromosomes is None and self.has_positions is None
        if not (is_plain and positions and positions.kind == "number") or self.starts.shape[1] > 1:
            return []
        places, rows = positions.starts, limits.astype(np.int64)
        if not 0 <= rows.min() <= rows.max() < places.size or np.isnan(places).all():
            return []
        step = np.nanmedian(np.abs(np.diff(places)))
        are_among = np.nanmin(places) <= limits.min() and limits.max() <= np.nanmax(places) + step
        are_round = np.isin(limits, places).all() or not (limits % _ROUND).any()
        if not (are_among and are_round and np.any(np.abs(places[rows] - limits) > 1.5 * step)):
            return []
        start, end = int(self.starts[0, 0]), int(self.ends[0, 0])
        message = (
            f"{self.source}: start and end count rows, so {start}–{end} is {positions.name} "
            f"{positions.label(start)} to {positions.label(end - 1)}. If they are positions, name "
            "the columns from and to."
        )
        return [Notice("regions_in_rows", message)]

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


def _as_typed(cell: Any) -> Any:
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell
