"""Regions from a table: rows, boxes, or genome coordinates matched to a signal's bins."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats, Ints
from posir_cli.errors import DataError, UsageError
from posir_cli.files import suffix_of
from posir_cli.model.dataset import Dataset
from posir_cli.model.region import Region
from posir_cli.readers import columns
from posir_cli.readers.layout import Layout, Overrides
from posir_cli.readers.source import opened
from posir_cli.readers.table import GroupColumn, TextTable

_SEG_MEAN = r"seg(ment)?[._ ]?mean"


@dataclass(frozen=True)
class _Plan:
    """Which columns hold what. `one_based` marks a .seg file."""

    starts: list[int]
    ends: list[int]
    chromosome: int | None = None
    sample: int | None = None
    name: int | None = None
    one_based: bool = False


def _plan(layout: Layout, suffix: str, grid: bool) -> _Plan:
    def named(pattern: str) -> int | None:
        return columns.named(layout, pattern)

    width, sample, name = len(layout.kinds), named("sample"), named("name")
    if grid or named("start_0") is not None:
        limits = [named(f"{end}_{axis}") for axis in range(width // 2) for end in ("start", "end")]
        found = [i for i in limits if i is not None] if layout.names else list(range(width))
        if not found or len(found) % 2:
            raise DataError(f"{layout.source} needs the columns start_0, end_0, start_1, end_1, ….")
        return _Plan(found[::2], found[1::2], name=name)
    seg_like = named(r"loc[._]start") == 2 or (named(_SEG_MEAN) and named(columns.CHROMOSOME) == 1)
    if width >= 4 and (suffix == ".seg" or seg_like):
        return _Plan([2], [3], chromosome=1, sample=0, one_based=True)
    if genome := columns.genome_columns(
        layout, suffix == ".bed" or (layout.kinds[0] == "text" and not layout.names)
    ):
        name = 3 if width > 3 and not layout.names else name
        return _Plan([genome[1]], [genome[2]], genome[0], sample, name)
    start, end = (named("start"), named("end")) if layout.names else (0, 1)
    if start is None or end is None or width < 2:
        raise DataError(
            f"{layout.source} needs the columns start and end, or the form of a BED, .cns or .seg "
            "file. For a list of breakpoints, use --breakpoints."
        )
    return _Plan([start], [end], sample=sample, name=name)


class RegionFile:
    def __init__(self, path: str | Path, grid: bool = False, encoding: str | None = None) -> None:
        with opened(path) as source:
            # Whole numbers only: 0,100 is two of them.
            commas = re.fullmatch(rb"[\d,\s]*", source.head) and re.search(rb"\d,\d", source.head)
            sep = "," if commas and b"\t" not in source.head else None
            table = TextTable(source, Overrides(sep=sep, encoding=encoding))
            self.source, plan = source.name, _plan(table.layout, suffix_of(path), grid)
            numbers = {index: table.numbers() for index in plan.starts + plan.ends}
            labelled = (plan.chromosome, plan.sample, plan.name)
            texts = {i: GroupColumn(required=i != plan.name) for i in labelled if i is not None}
            table.read([*numbers.items(), *texts.items()])
        self.starts, self.ends = (
            np.column_stack([numbers[index].finish() for index in side])
            for side in (plan.starts, plan.ends)
        )
        self.chromosomes, self.samples, self.names = (
            None if index is None else texts[index].cells() for index in labelled
        )
        self.starts -= plan.one_based
        faults = np.isnan(self.starts + self.ends) | (self.ends < self.starts)
        if faults.any():
            raise DataError(
                f"{self.source}: region {faults.any(axis=1).argmax() + 1} lacks its start or end, "
                "or ends before it starts. Fix that row."
            )

    def for_sample(self, dataset: Dataset, column: str, sample: str | None) -> list[Region]:
        rows = self._rows_of(sample, [column, dataset.stem])
        names = [self.names[row] if self.names else None for row in rows]
        starts, ends = self.starts[rows], self.ends[rows]
        if self.chromosomes is None:
            if starts.shape[1] == 1:
                starts, ends = starts[:, 0], ends[:, 0]
            return list(map(Region, starts.tolist(), ends.tolist(), names))
        bins, regions = _Bins(dataset, self.source), []
        for row, start, end, name in zip(rows, starts[:, 0], ends[:, 0], names, strict=True):
            regions.append(bins.region(self.chromosomes[row], start, end, name))
        if all(region.start == region.end for region in regions):
            progress.note(f"No region of {self.source} holds data. Is it for the same genome?")
        return regions

    def _rows_of(self, sample: str | None, guesses: list[str]) -> list[int]:
        if self.samples is None:
            return list(range(len(self.starts)))
        known = list(dict.fromkeys(self.samples))
        choices = [sample] if sample else guesses + known * (len(known) == 1)
        chosen = next((choice for choice in choices if choice in known), None)
        if chosen is None:
            tried = " or ".join(f'"{choice}"' for choice in choices)
            raise UsageError(
                f"{self.source} has no sample {tried}. Choose with --sample, from: "
                f"{', '.join(known[:12])}{', …' * (len(known) > 12)}."
            )
        return [row for row, name in enumerate(self.samples) if name == chosen]


def _canonical(chromosome: str) -> str:
    name = chromosome.upper().removeprefix("CHR")
    return "M" if name == "MT" else name


class _Bins:
    """A bin belongs to the region that holds its midpoint. A lone position is 1-based."""

    def __init__(self, dataset: Dataset, source: str) -> None:
        groups, positions = dataset.groups, dataset.positions
        if groups is None or positions is None or positions.text is not None:
            raise UsageError(
                f"{source} has genome coordinates, and the signal has none. "
                "Name its chromosome and position columns with --by and --position."
            )
        self.shift = int(positions.ends is None)
        starts = positions.starts - self.shift
        middles = starts + 0.5 if positions.ends is None else (starts + positions.ends) / 2
        order = np.argsort(groups.codes, kind="stable")
        self.bins: dict[str, tuple[str, Ints, Floats]] = {}
        parts = np.split(order, np.cumsum(np.bincount(groups.codes))[:-1])
        for label, rows in zip(groups.labels, parts, strict=True):
            if not np.all(np.diff(starts[rows]) >= 0) or np.isnan(middles[rows]).any():
                raise DataError(
                    f"On {label}, the signal's positions are missing or out of order, so regions "
                    "cannot be matched. Sort the file by position."
                )
            if _canonical(label) in self.bins:
                raise DataError(f"The signal spells the chromosome {label} in two ways. Use one.")
            self.bins[_canonical(label)] = label, rows, np.maximum.accumulate(middles[rows])
        # .seg files often number the human sex chromosomes.
        if "X" in self.bins and "23" not in self.bins and "22" in self.bins:
            self.bins |= {n: self.bins[c] for n, c in (("23", "X"), ("24", "Y")) if c in self.bins}

    def region(self, chromosome: str, start: float, end: float, name: str | None) -> Region:
        absent = chromosome, np.zeros(1, np.int64), np.zeros(0)
        label, rows, middles = self.bins.get(_canonical(chromosome), absent)
        first, stop = np.searchsorted(middles, [start, end])
        row = int(rows[min(first, rows.size - 1)])
        limits = (row, int(rows[stop - 1]) + 1) if stop > first else (row, row)
        return Region(*limits, name, label, int(start) + self.shift, int(end))
