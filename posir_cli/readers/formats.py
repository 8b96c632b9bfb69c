"""The named formats: how each is known, which column is which, and how it counts positions.

To add one, add an entry here and a row to docs/input.md.
"""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from posir_cli.core.signals.genome import CHROMOSOME, END, START
from posir_cli.errors import DataError
from posir_cli.readers.layout import Layout

NO_FORMAT = "table"  # For --input-format: no named format.
_SEGMENT_MEAN = r"seg(ment)?[._ ]?mean"
# A fraction, unless an exponent makes it whole, as in R's 1.5e+07.
_FRACTION = re.compile(r"\s*-?\d*\.\d*[1-9]\d*\s*")
_CHROMOSOME_CELL = re.compile(r"chr.+|\d\d?|[XY]|MT?", re.IGNORECASE)
# The share of BED's starts that must exceed the one before. They fall at each new chromosome.
_MIN_RISING_SHARE = 0.6


@dataclass(frozen=True)
class Format:
    """How to recognise a genomic format, and where its columns are.

    With `base` 0, positions count from 0 and exclude their end. With 1, they count from 1 and
    include it. A file has this format if it has one of the `suffixes`, or if each pattern of one of
    the `headers` matches some column name. `value`, `sample` and `start` are patterns for the names
    of those columns. `places` are the indices of chromosome, start and end, for when names are
    missing, and `value_place` is that of the values. `names` stand in for a header.

    `missing` lists the numbers that the format writes for "no data". If None, its specification
    does not say, and the values are searched for such a code.
    """

    base: int
    headers: tuple[tuple[str, ...], ...] = ()
    suffixes: tuple[str, ...] = ()
    value: str = "log2"
    sample: str = "sample"
    start: str = START
    places: tuple[int, ...] = (0, 1, 2)
    value_place: int | None = None
    names: tuple[str, ...] = ()
    missing: tuple[float, ...] | None = None


BEDMETHYL_NAMES = (
    *("chrom", "chromStart", "chromEnd", "name", "score", "strand", "thickStart", "thickEnd"),
    *("color", "valid_coverage", "percent_modified", "count_modified", "count_canonical"),
    *("count_other_mod", "count_delete", "count_fail", "count_diff", "count_nocall"),
)
BISMARK_NAMES = ("chrom", "start", "end", "percent_methylated", "methylated", "unmethylated")
CYTOSINE_NAMES = (
    "chrom",
    "pos",
    "strand",
    "methylated",
    "unmethylated",
    "context",
    "trinucleotide",
)
ENCODE_WIDTH = 11  # The columns that all writers of bedMethyl share.
_BINS = (CHROMOSOME, START, END)
_SITE = r"pos(ition)?"
_BISMARK = Format(1, value_place=3, names=BISMARK_NAMES, missing=())
# The first that fits is taken, so the more particular come first.
FORMATS = {
    "gatk": Format(
        1,
        (("contig", "start", "end", r"log2_copy_ratio|num_points_copy_ratio"),),
        value=r"(mean_)?log2_copy_ratio(_posterior_50)?",
        start=f"{START}|{_SITE}",
    ),
    "allelic": Format(
        1,
        (("contig", _SITE, "ref_count", "alt_count"),),
        value="alt_count",
        start=_SITE,
        places=(0, 1),
        value_place=3,
        missing=(),
    ),
    "ichorcna": Format(
        1,
        (
            (*_BINS, r".+\.copy\.number", r".+\.logr"),
            (*_BINS, r"log2_tnratio_corrected|seg\.median\.logr"),
            (*_BINS, "event", r"copy\.number", "bins", "median"),
        ),
        value=r".+\.logr|log2_tnratio_corrected|median",
        sample="id|sample",
    ),
    "qdnaseq": Format(1, (("feature", "chromosome", "start", "end"),)),
    "freec": Format(
        1,
        (("chromosome", "start", "ratio", "medianratio"),),
        value="ratio",
        places=(0, 1),
        value_place=2,
        missing=(-1,),
    ),
    "dnacopy": Format(
        1,
        ((CHROMOSOME, r"loc[._]start", r"loc[._]end"), ("chrom", "maploc")),
        value=_SEGMENT_MEAN,
        sample="id|sample",
        start=f"{START}|maploc",
        places=(1, 2, 3),
    ),
    "seg": Format(
        1, ((CHROMOSOME, _SEGMENT_MEAN),), (".seg",), _SEGMENT_MEAN, "id|sample", places=(1, 2, 3)
    ),
    "cnvkit": Format(0, (("chromosome", "start", "end", "log2"),), (".cnr", ".cns", ".cnn")),
    "bedgraph": Format(0, suffixes=(".bedgraph", ".bg", ".bdg"), value_place=3),
    "bed": Format(0, suffixes=(".bed",)),
    "wig": Format(1, value_place=3),
    "bedmethyl": Format(0, value_place=ENCODE_WIDTH - 1, names=BEDMETHYL_NAMES, missing=()),
    "bismark": _BISMARK,
    "bismark0": replace(_BISMARK, base=0),
    "cytosine": Format(1, places=(0, 1), value_place=3, names=CYTOSINE_NAMES, missing=()),
    "dss": Format(
        1,
        ((CHROMOSOME, "pos", "n", "x"),),
        value="x",
        start="pos",
        places=(0, 1),
        value_place=3,
        missing=(),
    ),
}
HEADERLESS = ("bed", "bedgraph")
METHYLATION = ("bedmethyl", "bismark", "bismark0", "cytosine", "dss")


@dataclass(frozen=True)
class GenomeColumns:
    """The column indices of a table of bins, probes or segments. Probes have no `end`."""

    format: Format
    chromosome: int
    start: int
    end: int | None
    sample: int | None


def format_by_header(names: list[str]) -> str | None:
    """Return the key of the first of `FORMATS` that the column `names` fit, or None."""

    def has(pattern: str) -> bool:
        return any(map(re.compile(pattern, re.IGNORECASE).fullmatch, names))

    if not has(CHROMOSOME):  # Every format has one, so wide tables are spared the other tests.
        return None
    for name, entry in FORMATS.items():
        if any(all(map(has, patterns)) for patterns in entry.headers):
            return name
    return None


def format_by_suffix(suffix: str) -> str | None:
    """Return the key in `FORMATS` for a file's `suffix`, such as `.cnr`, or None."""
    return next((name for name, entry in FORMATS.items() if suffix in entry.suffixes), None)


def are_bed_rows(rows: list[list[str]], announced: bool, of_regions: bool) -> bool:
    """Return whether all `rows` of cells start with a chromosome, a start and an end.

    Whole numbers in the second and third cells suffice if the file `announced` BED by its suffix, a
    track line or a flag, or if it is a file `of_regions` with a word in its first column. Otherwise
    the rows must also look like sorted bins.
    """
    if not all(len(r) >= 3 and r[1].isdecimal() and r[2].isdecimal() for r in rows):
        return False
    worded = [row for row in rows if not re.fullmatch(r"[-+\d.,eE]*", row[0])]
    if announced or (of_regions and worded):
        return True
    # Twenty digits exceed any genome, and `int` refuses a very long string.
    starts = [int(row[1][:20]) for row in rows]
    ends = [int(row[2][:20]) for row in rows]
    rises = sum(before < after for before, after in pairwise(starts))
    is_sorted = rises >= _MIN_RISING_SHARE * (len(rows) - 1)
    named = len(worded) == len(rows) or all(_CHROMOSOME_CELL.fullmatch(row[0]) for row in rows)
    return named and is_sorted and all(start < end for start, end in zip(starts, ends, strict=True))


def _are_coordinates(layout: Layout, column: int) -> bool:
    """Return whether `column` holds numbers, most of them whole. A stray one is reported later."""
    cells = layout.sample[column]
    fractions = sum(_FRACTION.fullmatch(cell) is not None for cell in cells)
    return layout.kinds[column] == "number" and 2 * fractions <= len(cells)


def genome_columns(layout: Layout) -> GenomeColumns | None:
    """Return the genomic columns of `layout`, or None if it is no genomic table.

    A table of no named format is genomic if it names a chromosome, a start and an end. Its
    positions are then counted as BED's are.
    """
    entry = FORMATS.get(layout.format or "bed")
    if entry is None:
        return None
    chromosome, start, end = map(layout.named, (CHROMOSOME, entry.start, END))
    sample = layout.named(entry.sample)
    if layout.format is None and None in (chromosome, start, end):
        return None
    if entry.names and layout.width <= (entry.value_place or 0):
        raise DataError(
            f"{layout.source} has too few columns for the format {layout.format}. "
            "Check the file, or leave out --input-format."
        )
    if chromosome is None or start is None or entry.names:
        row_names = int(bool(layout.names) and not layout.name(0))
        places = [place + row_names for place in entry.places]
        if places[-1] >= layout.width or not all(_are_coordinates(layout, i) for i in places[1:]):
            raise DataError(
                f"{layout.source} lacks the chromosome, start and end of the format "
                f"{layout.format}. Check the file, or give --input-format {NO_FORMAT}."
            )
        chromosome, start = places[:2]
        end = places[2] if len(places) > 2 else None
    if sample is None and entry.places[0] and chromosome:  # It stands before the chromosome.
        sample = chromosome - 1
    return GenomeColumns(entry, chromosome, start, end, sample)


def value_columns(layout: Layout, entry: Format) -> list[int]:
    """Return the columns of `layout` in which the format `entry` keeps its values, if it says."""
    named = [i for i in range(layout.width) if re.fullmatch(entry.value, layout.name(i), re.I)]
    place = entry.value_place
    if named or place is None or place >= layout.width or (layout.names and not entry.names):
        return named
    return [place] if entry.names or layout.kinds[place] != "text" else []
