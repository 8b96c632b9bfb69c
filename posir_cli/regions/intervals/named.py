"""A region for each label of a column, such as a gene."""

from collections import defaultdict

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Ints
from posir_cli.core.findings import Notice
from posir_cli.core.region import ByName, Region
from posir_cli.core.signals.genome import NO_LABEL, genes_in
from posir_cli.core.signals.line import Line
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError
from posir_cli.plurals import listing


def regions_by_name(line: Line, given: ByName) -> tuple[list[Region], list[Notice]]:
    """Return a region for each label in each group, from its first row to its last, in order.

    Unlabelled rows in between count in it. A warning names the regions that hold as many rows of
    other labels as half their own.
    """
    cells = given.labels
    if not isinstance(cells, Groups):
        import pandas as pd

        cells = Groups.of(pd.Series(cells, dtype=object).fillna("").astype(str))
    if cells.codes.size != line.rows:
        raise DataError("The labels and the values differ in number. Give one label per row.")
    listed = [genes_in(c) if given.are_genes else [c] * (c not in NO_LABEL) for c in cells.labels]
    codes = cells.codes[line.rows_of_slots(np.arange(line.rows))]
    starts = np.union1d(np.flatnonzero(np.diff(codes)) + 1, line.slot_edges)
    runs: dict[tuple[int, str], list[Ints]] = defaultdict(list)
    for run, group in zip(
        np.column_stack([starts[:-1], starts[1:]]), line.group_of(starts[:-1]).tolist(), strict=True
    ):
        for name in listed[codes[run[0]]]:
            runs[group, name].append(run)
    if not runs:
        raise DataError("No row has a label, so there is no region. Give --regions-by another.")
    if skipped := [c for c, names in zip(cells.labels, listed, strict=True) if c and not names]:
        progress.note(f"No region is made for {listing(skipped)}.")

    labelled = np.append(0, np.cumsum(np.array(list(map(bool, listed)))[codes]))
    regions, mixed = [], []
    for (_, name), own in runs.items():
        first, stop, count = own[0][0], own[-1][1], np.diff(own).sum()
        start, last = line.rows_of_slots(np.array([first, stop - 1])).tolist()
        regions.append(Region(start, last + 1, name))
        if 2 * (labelled[stop] - labelled[first] - count) >= count:
            mixed.append(name)
    message = (
        f"Rows of other labels lie between those of {listing(mixed)}, and count in the mean. To "
        "leave them out, give each stretch a label of its own."
    )
    return regions, [Notice("mixed_regions", message)] * bool(mixed)
