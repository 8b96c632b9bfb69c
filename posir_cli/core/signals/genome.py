"""What the columns of chromosomes, positions and genes are called, and what their cells name."""

import re
from collections.abc import Iterable
from typing import Any

# Patterns for the names of columns, matched whole and in any letter case.
CHROMOSOME = r"#?(chr|chrom|chromosome|seqnames?|contig)"
START = r"(chrom|loc[._])?start"
END = r"(chrom|loc[._])?end|stop"
_POSITION = rf"pos|position|bp|maploc|{START}"

GENE = r"genes?([._ ]?(name|symbol)s?)?|name"
NO_LABEL = frozenset({"", "-", ".", "NA", "<NA>", "NaN", "nan", "N/A", "n/a"})
_NO_GENE = NO_LABEL | {"Background", "Antitarget", "CGH"}  # CNVkit's bins between the targets.


def _named(pattern: str, names: Iterable[Any]) -> list[Any]:
    return [name for name in names if re.fullmatch(pattern, str(name).strip(), re.IGNORECASE)]


def places_in_index(index: Any) -> dict[str, Any]:
    """Return the "groups" and "positions" that a pandas `index` with chromosomes gives."""
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    for level in levels:
        is_unnamed = level.name is None and len(levels) > 1
        if _named(CHROMOSOME, [level.name]) or (
            is_unnamed and level.unique().astype(str).str.startswith("chr").all()
        ):
            rest = [one for one in levels if one is not level and one.dtype.kind in "iuf"]
            rest = [one for one in rest if one.name is None or _named(_POSITION, [one.name])]
            return {"groups": level} | ({"positions": rest[0]} if rest else {})
    return {}


def places_in_columns(frame: Any) -> tuple[Any, dict[str, Any]]:
    """Return `frame` without its chromosomes and their positions, and those as in an index."""
    if not (chromosomes := _named(CHROMOSOME, frame.columns)):
        return frame, {}
    starts = _named(_POSITION, frame.columns)[:1]
    places = {"groups": frame[chromosomes[0]]} | ({"positions": frame[starts[0]]} if starts else {})
    return frame.drop(columns=[chromosomes[0], *starts, *_named(END, frame.columns)]), places


def is_gene_column(heading: str) -> bool:
    """Return whether a column with this `heading` holds genes."""
    return re.fullmatch(GENE, heading, re.IGNORECASE) is not None


def genes_in(cell: str) -> list[str]:
    """Return the distinct genes that `cell` lists.

    >>> genes_in("MYC,PVT1,MYC"), genes_in("Antitarget")
    (['MYC', 'PVT1'], [])
    """
    return [name for name in dict.fromkeys(map(str.strip, cell.split(","))) if name not in _NO_GENE]
