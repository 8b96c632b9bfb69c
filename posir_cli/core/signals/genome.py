"""What the columns of chromosomes, positions and genes are called, and what their cells name."""

import re

# Patterns for the names of columns, matched whole and in any letter case.
CHROMOSOME = r"#?(chr|chrom|chromosome|seqnames?|contig)"
START = r"(chrom|loc[._])?start"
END = r"(chrom|loc[._])?end|stop"

SURELY_GENE = r"genes?([._ ]?(name|symbol)s?)?"
GENE = rf"{SURELY_GENE}|name"
NO_LABEL = frozenset({"", "-", ".", "NA", "<NA>", "NaN", "nan", "N/A", "n/a"})
_NO_GENE = NO_LABEL | {"Background", "Antitarget", "CGH"}  # CNVkit's bins between the targets.


def is_y(chromosome: str) -> bool:
    """Return whether this is a name of the chromosome Y."""
    return chromosome.lower().removeprefix("chr") == "y"


def is_gene_column(heading: str) -> bool:
    """Return whether a column with this `heading` holds genes."""
    return re.fullmatch(GENE, heading, re.IGNORECASE) is not None


def genes_in(cell: str) -> list[str]:
    """Return the distinct genes that `cell` lists.

    >>> genes_in("MYC,PVT1,MYC"), genes_in("Antitarget")
    (['MYC', 'PVT1'], [])
    """
    return [name for name in dict.fromkeys(map(str.strip, cell.split(","))) if name not in _NO_GENE]
