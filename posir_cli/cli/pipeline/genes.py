"""Name the genes that the regions of a result hold."""

from dataclasses import replace

import numpy as np

from posir_cli.core.findings import Segment
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.genome import genes_in
from posir_cli.core.signals.signal import Groups
from posir_cli.results import Result


def with_genes(result: Result, bins: Dataset) -> Result:
    """Return `result` with the genes of each region in their order, if its `bins` name any."""
    cells, groups = bins.extras.get("gene"), bins.groups
    if not isinstance(cells, Groups) or not any(listed := list(map(genes_in, cells.labels))):
        return result

    def named(region: Segment) -> Segment:
        assert isinstance(region.start, int)
        assert isinstance(region.end, int)
        rows = slice(region.start, region.end)
        codes = cells.codes[rows]
        if groups and codes.size:  # Rows of other groups may lie in between.
            codes = codes[groups.codes[rows] == groups.codes[region.start]]
        codes = codes[np.diff(codes, prepend=-1) != 0]  # A gene has many bins in a row.
        genes = (gene for code in dict.fromkeys(codes.tolist()) for gene in listed[code])
        return replace(region, genes=tuple(dict.fromkeys(genes)))

    test = result.global_test
    if result.kind == "test" and test.region:
        test = replace(test, region=named(test.region))
    segments = tuple(map(named, result.segments))
    return replace(result, segments=segments, global_test=test, has_genes=True)
