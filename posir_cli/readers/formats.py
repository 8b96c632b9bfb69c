"""The named formats: how each is known, which column is which, and how it counts positions.

To add one, add an entry here and a row to docs/formats.md.
"""

import re
from dataclasses import dataclass

from posir_cli.errors import DataError
from posir_cli.readers.layout import Layout

CHROMOSOME = r"#?(chr|chrom|chromosome|seqnames?|contig)"
START = r"(chrom|loc[._])?start"
END = r"(chrom|loc[._])?end|stop"
PLAIN = "table"  # For --input-format: no named format.
_SEGMENT_MEAN = r"seg(ment)?[._ ]?mean"
_CHROMOSOME_CELL = re.compile(r"chr.+|\d\d?|[XY]|MT?", re.IGNORECASE)
_MOSTLY = 0.6  # Of the starts of bins rise: a few fall where a chromosome ends.


@dataclass(frozen=True)
class Format:
    """A header is of this format if each pattern of one of its `headers` matches some name.

    With `base` 0, the first base is 0 and an end is excluded. With 1, it is 1 and included.
    `places` are the columns of chromosome, start and end where the names do not say.
    """

    base: int
    headers: tuple[tuple[str, ...], ...] = ()
    suffixes: tuple[str, ...] = ()
    value: str = "log2"
    sample: str = "sample"
    start: str = START
    places: tuple[int, ...] = (0, 1, 2)


_BINS = (CHROMOSOME, START, END)
# The first that fits is taken, so the more particular come first.
FORMATS = {
    "gatk": Format(
        1,
        (("contig", "start", "end", r"log2_copy_ratio|num_points_copy_ratio"),),
        value=r"(mean_)?log2_copy_ratio(_posterior_50)?",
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
        1, (("chromosome", "start", "ratio", "medianratio"),), value="ratio", places=(0, 1)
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
    "bedgraph": Format(0, suffixes=(".bedgraph", ".bg", ".bdg")),
    "bed": Format(0, suffixes=(".bed",)),
    "wig": Format(1, value="value"),
}
HEADERLESS = ("bed", "bedgraph")


@dataclass(frozen=True)
class Genome:
    """The columns of a table of bins, probes or segments. Probes have no `end`."""

    format: Format
    chromosome: int
    start: int
    end: int | None
    sample: int | None


def by_header(names: list[str]) -> str | None:
    def has(pattern: str) -> bool:
        return any(re.fullmatch(pattern, name, re.IGNORECASE) for name in names)

    if not has(CHROMOSOME):  # As every format does. This spares wide tables the rest.
        return None
    fitting = (name for name, f in FORMATS.items() if any(all(map(has, h)) for h in f.headers))
    return next(fitting, None)


def by_suffix(suffix: str) -> str | None:
    return next((name for name, entry in FORMATS.items() if suffix in entry.suffixes), None)


def are_bed_rows(rows: list[list[str]], announced: bool, of_regions: bool) -> bool:
    """Whether all rows start as BED's do. Unless the file `announced` it, that takes more signs."""
    if not all(len(r) >= 3 and r[1].isdecimal() and r[2].isdecimal() for r in rows):
        return False
    worded = [row for row in rows if not re.fullmatch(r"[-+\d.,eE]*", row[0])]
    if announced or (of_regions and worded):
        return True
    starts, ends = ([int(row[i][:20]) for row in rows] for i in (1, 2))
    rising = sum(map(int.__lt__, starts, starts[1:])) >= _MOSTLY * (len(rows) - 1)
    named = len(worded) == len(rows) or all(_CHROMOSOME_CELL.fullmatch(row[0]) for row in rows)
    return named and rising and all(map(int.__lt__, starts, ends))


def genome_of(layout: Layout) -> Genome | None:
    """Any other table with a chromosome, a start and an end is counted as BED is."""
    entry = FORMATS.get(layout.format or "bed")
    if entry is None:
        return None
    chromosome, start, end = map(layout.named, (CHROMOSOME, entry.start, END))
    sample = layout.named(entry.sample)
    if chromosome is None or start is None or (end is None and layout.format is None):
        if layout.format is None:
            return None
        row_names = int(bool(layout.names) and not layout.name(0))
        places = [place + row_names for place in entry.places]
        if places[-1] >= layout.width or layout.kinds[places[1]] != "number":
            raise DataError(
                f"{layout.source} lacks the chromosome, start and end of the format "
                f"{layout.format}. Check the file, or give --input-format {PLAIN}."
            )
        chromosome, start, end = places[0], places[1], places[2] if places[2:] else None
    if sample is None and entry.places[0] and chromosome:  # It stands before the chromosome.
        sample = chromosome - 1
    return Genome(entry, chromosome, start, end, sample)
