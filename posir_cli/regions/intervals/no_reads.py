"""Runs of bins with no reads, as rows of a result. They have no mean, and may be deletions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posir_cli.core.findings import NO_READS, Segment
from posir_cli.core.region import Region
from posir_cli.core.signals.line import Line
from posir_cli.numerics.values import spans_of
from posir_cli.regions.intervals import given, places


def rows_of_runs(line: Line, mu0: float | None) -> list[Segment]:
    """Return a row for each run. If there is a level `mu0`, it is untested against that."""
    verdict = None if mu0 is None else "untested"
    return [
        Segment(n=0, reason=NO_READS, verdict=verdict, **place)
        for place in places.of_spans(line, line.no_reads)
    ]


def among_segments(line: Line, segments: Sequence[Segment], mu0: float | None) -> list[Segment]:
    """Return the `segments` of the whole line, with the rows of the runs in their places."""
    every = [*segments, *rows_of_runs(line, mu0)]
    slots = line.slots_of_rows(np.array([one.start for one in every], np.int64))
    return [every[index] for index in np.argsort(slots, kind="stable")]


def cut_regions(line: Line, regions: Sequence[Region]) -> list[Region]:
    """Return `regions` in pieces, each wholly within a run or wholly outside all."""
    if not regions or not line.no_reads.size:
        return list(regions)
    limits, pieces = line.no_reads.ravel(), []
    for region, (start, end) in zip(regions, given.spans_within_groups(line, regions), strict=True):
        inside = limits[(start < limits) & (limits < end)]
        if not inside.size:
            pieces.append(region)
            continue
        for first, stop in spans_of(np.array([start, *inside, end])):
            first_row, last_row = line.rows_of_slots(np.array([first, stop - 1])).tolist()
            from_, to = region.from_ if first == start else None, region.to if stop == end else None
            pieces.append(replace(region, start=first_row, end=last_row + 1, from_=from_, to=to))
    return pieces


def marked(line: Line, pieces: Sequence[Segment]) -> list[Segment]:
    """Return the `pieces` of given regions, with the reason for those that lie within a run."""
    slots = line.slots_of_rows(np.array([one.start for one in pieces], np.int64))
    in_run = np.searchsorted(line.no_reads.ravel(), slots, side="right") % 2 == 1
    return [
        replace(one, reason=NO_READS) if is_inside and one.end != one.start else one
        for one, is_inside in zip(pieces, in_run, strict=True)
    ]
