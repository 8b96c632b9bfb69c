"""What a column of genes is called, and what its cells name."""

import re

GENE = r"genes?([._ ]?(name|symbol)s?)?|name"
NO_LABEL = frozenset({"", "-", ".", "NA", "<NA>", "NaN", "nan", "N/A", "n/a"})
_NO_GENE = NO_LABEL | {"Background", "Antitarget", "CGH"}  # CNVkit's bins between the targets.


def is_gene_column(heading: str) -> bool:
    """Return whether a column with this `heading` holds genes."""
    return re.fullmatch(GENE, heading, re.IGNORECASE) is not None


def genes_in(cell: str) -> list[str]:
    """Return the distinct genes that `cell` lists.

    >>> genes_in("MYC,PVT1,MYC"), genes_in("Antitarget")
    (['MYC', 'PVT1'], [])
    """
    return [name for name in dict.fromkeys(map(str.strip, cell.split(","))) if name not in _NO_GENE]
