"""The regions and breakpoints that a user gives: by rows, positions or genome coordinates."""

import json
import os
import re
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Ints
from posir_cli.core.findings import Notice
from posir_cli.core.region import Between, Region
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.genome import CHROMOSOME
from posir_cli.core.signals.positions import Positions
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError, UsageError
from posir_cli.plurals import counted
from posir_cli.readers.cells.date_spellings import MONTH, is_date, may_be_date
from posir_cli.readers.formats import HEADERLESS, genome_columns
from posir_cli.readers.layout import Layout, Overrides, is_comment
from posir_cli.readers.matching import Bins, spelled_as
from posir_cli.readers.registry import open_table
from posir_cli.readers.rows import bin_limits, weighed_by_width
from posir_cli.readers.source import Source, companion_encoding, display_name, opened, text_blocks

_BED_NAME_COLUMN = 3

# Sample names that keep a message to a line or two.
_MOST_LISTED = 12
_ROUND = 10  # People choose windows of positions in tens.
# Each cut adds a first difference of 0. If they are this share of all, σ̂ falls by about 5%.
_MOST_CUTS = 0.1

_JSON_OBJECT = re.compile(rb'[\s\xef\xbb\xbf\xfe\xff]*\{\s*"')  # After any byte-order mark.
_RESULT_VERSION = 1

# What NumPy, Python and R print around a list of numbers: array([…]), c(…), a leading [1].
_WRAPPERS = re.compile(
    r"np\.u?int\d+|array|dtype=\w+|\bc(?=\()|^\s*\[\d+\](?=\s+\d)|[\[\]()\"]", re.M
)
# Only numbers and separators.
_LITERAL = re.compile(r"[-+\d\s.,;eE]*")
# An item of a list. The comma of Jan 31, 2024 parts nothing.
_ITEM = re.compile(rf"{MONTH} \d\d?, \d{{4}}(?![-/.\d])[^,;\t\n]*|[^,;\s][^,;\t\n]*", re.I)


@dataclass(frozen=True)
class RegionColumns:
    """Column indices, with a start and an end per axis. `base` is where starts count from.

    If they are `by_position`, the starts and ends are the columns from and to, and the chromosome
    may be any group.
    """

    starts: list[int]
    ends: list[int]
    chromosome: int | None = None
    sample: int | None = None
    name: int | None = None
    base: int = 0
    by_position: bool = False


def region_columns(layout: Layout, grid: bool) -> RegionColumns:
    """Return the columns of `layout` that give regions, or with `grid` boxes."""
    width, name = layout.width, layout.named("name")
    if grid or layout.named("start_0") is not None:
        names = [f"{end}_{axis}" for axis in range(width // 2) for end in ("start", "end")]
        limits = map(layout.named, names) if layout.names else range(width)
        found = [i for i in limits if i is not None]
        if not found or len(found) % 2:
            raise DataError(f"{layout.source} needs the columns start_0, end_0, start_1, end_1, ….")
        return RegionColumns(found[::2], found[1::2], name=name)
    if (genome := genome_columns(layout)) and genome.end is not None:
        if layout.format in HEADERLESS and not layout.names and width > _BED_NAME_COLUMN:
            name = _BED_NAME_COLUMN
        base = genome.format.base
        return RegionColumns(
            [genome.start], [genome.end], genome.chromosome, genome.sample, name, base
        )
    start, end = (layout.named("start"), layout.named("end")) if layout.names else (0, 1)
    first, last, sample = map(layout.named, ("from", "to", "sample"))
    group = layout.named(f"group|{CHROMOSOME}")
    if (start is None or end is None) and first is not None and last is not None:
        return RegionColumns([first], [last], group, sample, name, by_position=True)
    if start is None or end is None or width < 2:
        raise DataError(
            f"{layout.source} needs the columns start and end, or from and to, or the form of a "
            "BED, .cns or .seg file. For a list of breakpoints, use --breakpoints."
        )
    if "date" in (layout.kinds[start], layout.kinds[end]):  # Dates count no rows.
        return RegionColumns([start], [end], group, sample, name, by_position=True)
    return RegionColumns([start], [end], sample=sample, name=name)


def _saved_results(source: Source, grid: bool) -> dict[str, dict[str, Any]]:
    """Return each sample's result, from a file of JSON."""
    document = json.loads("".join(block for _, block in text_blocks(source)))
    results = document["results"]
    if (version := document["format_version"]) != _RESULT_VERSION:
        raise DataError(
            f"{source.name} has format version {version}, and this posir reads version "
            f"{_RESULT_VERSION}. Upgrade posir."
        )
    if any(result.get("any_shape") for result in results):
        raise DataError(
            f"{source.name} has only the bounding boxes of its regions. Give their label image."
        )
    if any(("shape" in result) != grid for result in results if result["segments"]):
        raise DataError(
            f"{source.name} is a result on a {'line' if grid else 'grid'}, unlike this run. "
            "Give regions of the same kind of signal."
        )
    return {str(result["sample"]): result for result in results}


def _period_of(cycle: dict[str, Any]) -> str:
    """Return the --period that takes out a saved `cycle`. Only auto finds several."""
    first, *others = cycle["periods"]
    return "auto" if others else first.removesuffix(" rows")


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
        self.chromosomes: list[str] | None = None
        self.names: list[str] | None = None
        self.rows_by_sample: dict[str, Ints] | None = None
        self.periods: dict[str, str] = {}  # Of the saved results that had a cycle, by sample.
        self.matched: tuple[Positions | None, Bins] | None = None
        self.by_position = False
        self.may_mean_positions = False  # Though start and end count rows.
        with nullcontext(path) if isinstance(path, Source) else opened(path) as source:
            self.source = source.name
            if form is None and _JSON_OBJECT.match(source.head.replace(b"\x00", b"")):
                self._read_result(source, grid)
            else:
                self._read_table(source, grid, encoding, form)

    def _read_result(self, source: Source, grid: bool) -> None:
        """Take the segments of a result that posir saved as JSON."""
        try:
            results = _saved_results(source, grid)
            saved = {name: one["segments"] for name, one in results.items()}
            self.periods = {
                name: _period_of(one["cycle"]) for name, one in results.items() if "cycle" in one
            }
            segments = [one for own in saved.values() for one in own]
            self.starts, self.ends = (
                np.array([one[side] for one in segments], float).reshape(len(segments), -1)
                for side in ("start", "end")
            )
            self.names = [str(one.get("name") or "") for one in segments]
        except DataError:  # It is a ValueError too, and says more.
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise DataError(
                f"{self.source} is JSON, but no whole result with segments. Save one with "
                "posir segment -f json, or give a table of start and end."
            ) from error
        ends = np.cumsum([len(own) for own in saved.values()])
        rows = np.split(np.arange(len(segments)), ends[:-1])
        self.rows_by_sample = dict(zip(saved, rows, strict=True))

    def _read_table(
        self, source: Source, grid: bool, encoding: str | None, form: str | None
    ) -> None:
        # Whole numbers only: 0,100 is two of them.
        commas = re.fullmatch(rb"[\d,\s]*", source.head) and re.search(rb"\d,\d", source.head)
        sep = "," if commas and b"\t" not in source.head else None
        overrides = Overrides(sep, encoding=companion_encoding(source, encoding), format=form)
        table = open_table(source, overrides, of_regions=not grid)
        columns = region_columns(table.layout, grid)
        if columns.name is not None:  # A name may look like a number, and be left out.
            table.layout.kinds[columns.name] = "text"
        limits = columns.starts + columns.ends
        self.by_position = columns.by_position
        self.may_mean_positions = columns.chromosome is None and table.layout.named("from") is None
        are_words = self.by_position and {table.layout.kinds[i] for i in limits} != {"number"}
        numbers = {} if are_words else {index: table.numbers(index) for index in limits}
        typed = {index: table.labels(index) for index in limits if self.by_position}
        labelled = (columns.chromosome, columns.sample, columns.name)
        texts = {i: table.labels(i, required=i != columns.name) for i in labelled if i is not None}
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
        if columns.sample is not None:
            samples = texts[columns.sample].finish()
            self.rows_by_sample = dict(zip(samples.labels, samples.rows(), strict=True))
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

    def period_for(self, part: Dataset, sample: str | None) -> str | None:
        """Return the --period of the saved result that gives `part` its regions, if it had one."""
        if not self.periods:
            return None
        return self.periods.get(self._chosen(sample, [part.name, part.stem]))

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
        is_plain = self.may_mean_positions and not self.by_position and self.starts.shape[1] == 1
        if not (is_plain and positions and positions.kind == "number"):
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
        return [Notice("guessed", message)]

    def _rows_of(self, sample: str | None, guesses: list[str]) -> list[int]:
        if self.rows_by_sample is None:
            return list(range(len(self.starts)))
        return self.rows_by_sample[self._chosen(sample, guesses)].tolist()

    def _chosen(self, sample: str | None, guesses: list[str]) -> str:
        """Return the file's sample: the one so named, or else the first of the `guesses`."""
        known = self.rows_by_sample or {}
        only_sample = list(known) if len(known) == 1 else []
        choices = [sample] if sample else guesses + only_sample
        chosen = next((choice for choice in choices if choice in known), None)
        if chosen is None:
            tried = " or ".join(f'"{choice}"' for choice in choices)
            listed = ", ".join(list(known)[:_MOST_LISTED]) + ", …" * (len(known) > _MOST_LISTED)
            raise UsageError(
                f"{self.source} has no sample {tried}. Choose with --sample, from: {listed}."
            )
        return chosen


def _as_typed(cell: Any) -> Any:
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def cut_runs(part: Dataset, regions: RegionFile) -> Dataset:
    """Return `part`, weighed by width, with each run cut wherever one of `regions` starts or ends.

    Every piece then lies wholly within a region, or wholly outside it.
    """
    limits, positions = bin_limits(part), part.positions
    if limits is None or positions is None or regions.chromosomes is None or regions.by_position:
        return part
    (starts, ends), bins = limits, Bins(part, regions.source)
    chromosomes, cuts = Groups.of(regions.chromosomes), [np.empty((0, 2))]
    for chromosome, listed in zip(chromosomes.labels, chromosomes.rows(), strict=True):
        if not (rows := bins.rows_of(chromosome)).size:
            continue
        if (overlaps := starts[rows[1:]] < ends[rows[:-1]]).any():
            raise DataError(
                f"Data row {rows[overlaps.argmax() + 1]} overlaps the row before, so --weights "
                "width cannot share its positions among regions. Give rows that do not overlap."
            )
        places = np.union1d(regions.starts[listed], regions.ends[listed])
        runs = rows[np.maximum(np.searchsorted(starts[rows], places) - 1, 0)]
        inside = (starts[runs] < places) & (places < ends[runs])
        cuts.append(np.column_stack([runs, places])[inside])
    cut_rows, places = np.unique(np.concatenate(cuts), axis=0).T
    if not places.size:
        return part
    at = cut_rows.astype(np.int64)
    pieces = replace(
        part.take(np.insert(np.arange(starts.size), at, at)),
        positions=replace(
            positions,
            starts=np.insert(starts, at + 1, places) + positions.offset,
            ends=np.insert(ends, at, places),
        ),
    )
    progress.note("Runs are cut at the limits of regions, so rows and n count the pieces.")
    if places.size > _MOST_CUTS * pieces.values.size:
        message = (
            f"The limits of regions cut {counted(starts.size, 'run')} into "
            f"{pieces.values.size:,} pieces. "
            "Pieces of one run hide the noise, so the intervals may be too narrow, though the "
            "means are right. Use a finer track, or fewer regions."
        )
        pieces = replace(pieces, warnings=(*pieces.warnings, Notice("regions_changed", message)))
    return weighed_by_width(pieces)


def _words(text: str) -> list[str]:
    """Return the numbers and dates in a list. Spaces part them too, except within a date."""
    words: list[str] = []
    for item in _ITEM.findall(_WRAPPERS.sub(" ", text).replace("'", " ")):
        parts = item.split()
        stand_alone = all(
            part.isdecimal() or (is_date(part) and not re.match(r"\d\d?:", part)) for part in parts
        )
        words += [" ".join(parts)] if may_be_date(" ".join(parts)) and not stand_alone else parts
    return words


def _is_file_name(text: str) -> bool:
    if text == "-":
        return True
    if _LITERAL.fullmatch(_WRAPPERS.sub(" ", text)):
        return False
    starts_as_list = re.match(r"[\d\[]+[,\s]", text)  # A mistyped list, such as 120,34o.
    are_dates = all(may_be_date(word) and re.search(r"\d$|\d:\d", word) for word in _words(text))
    return os.path.exists(text) or not (starts_as_list or are_dates)


def _list_in_file(path: str, encoding: str | None) -> str:
    """Return the file's text without comments or a header. Refuse a table of several columns."""
    with opened(path) as source:
        blocks = text_blocks(source, companion_encoding(source, encoding))
        lines = "".join(block for _, block in blocks).split("\n")
    lines = [line for line in lines if line.strip() and not is_comment(line)]
    first = lines[0].strip('"') if lines else ""
    has_header = re.fullmatch(r"[^\W\d][\w .]*", first) and not is_date(first)
    text = "\n".join(lines[1:] if has_header else lines)

    has_rows = len(lines) > (1 if has_header else 2)
    has_columns = all(re.search(r"\d\s*[,;\t ]\s*\d", line) for line in lines[1:])
    has_columns = has_columns and all(len(_words(line)) > 1 for line in lines[1:])
    is_printed_list = re.match(r"\s*(\[|c\(|array)", text)
    if has_rows and has_columns and not is_printed_list:
        raise DataError(
            f"{source.name} has several columns. List one breakpoint a line, or give a table "
            "of start and end to --regions."
        )
    return text


def read_breakpoints(text: str, encoding: str | None = None) -> list[float | str]:
    """Return the breakpoints, rows or dates, as given and not yet checked against a signal.

    `text` is a list such as `120,340` or `[120, 340, 1000]`, the name of a file that holds one, or
    `-` for standard input. `encoding` is --encoding.
    """
    source = "--breakpoints"
    if _is_file_name(text):
        source, text = display_name(text), _list_in_file(text, encoding)
    listed: list[float | str] = []
    for word in _words(text):
        try:
            listed.append(float(word))
        except ValueError:
            if not may_be_date(word):
                raise DataError(
                    f'{source}: "{word:.40}" is not a breakpoint. List row counts, as in 120,340, '
                    "or dates, as in 2024-01-31."
                ) from None
            listed.append(word)
    return listed
