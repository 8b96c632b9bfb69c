"""Regions that are given by position, turned into rows."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Ints
from posir_cli.core.region import Between, Region, as_regions
from posir_cli.core.signals.genome import CHROMOSOME
from posir_cli.core.signals.line import Line
from posir_cli.core.signals.positions import Positions
from posir_cli.errors import DataError, UsageError
from posir_cli.plurals import listing

_NO_GROUPS = "Give its groups with --by or, if this names the region, call the column name."


def in_rows(line: Line, regions: Any) -> list[Region]:
    """Return `regions` by their rows. They are as `as_regions` takes them, or by position."""
    names = {str(name) for name in getattr(regions, "columns", ())}
    if chromosome := next((name for name in names if re.fullmatch(CHROMOSOME, name.lower())), None):
        if "start" in names:
            raise DataError(
                f'Regions with a column "{chromosome}" lie at positions, and start and end count '
                'rows. Name those columns "from" and "to". Both are included.'
            )
        regions = regions.rename(columns={chromosome: "group"})
    if {"from", "to"} <= names and "start" not in names:
        rows = regions.astype(object).where(regions.notna(), None).to_dict("records")
        regions = [Between(r["from"], r["to"], r.get("name"), r.get("group")) for r in rows]
    if isinstance(regions, list) and regions and isinstance(regions[0], Between):
        return _placed(line, regions)
    return as_regions(regions)


def _placed(line: Line, regions: Sequence[Between]) -> list[Region]:
    if (positions := line.positions or line.positions_of_index()) is None:
        raise UsageError(
            "Regions from one position to another need the signal's positions. Give them with "
            "--position or as an index of one level, or give regions by their rows."
        )
    every = np.split(line.rows_of_slots(np.arange(line.rows)), line.slot_edges[1:-1])
    groups: dict[str | None, Ints] = dict(zip(line.labels or [None], every, strict=True))
    own = {label: positions[rows] for label, rows in groups.items()}
    named = [None if region.group is None else str(region.group) for region in regions]
    if not any(wanted is None or wanted in groups for wanted in named):
        known = f"It has {listing(line.labels)}." if line.labels else _NO_GROUPS
        raise DataError(f'A region is in the group "{named[0]}", which the signal lacks. {known}')
    placed = []
    for region, wanted in zip(regions, named, strict=True):
        if wanted is not None and wanted not in groups:  # Other samples may have it.
            placed.append(Region(0, 0, region.name, wanted, str(region.first), str(region.last)))
            continue
        for label in groups if wanted is None else [wanted]:
            placed.append(_within(region, groups[label], own[label]))
    _note_overhang(regions, positions)
    return placed


def _note_overhang(regions: Sequence[Between], positions: Positions) -> None:
    """Say so if a region reaches more than a step beyond the positions, if those are numbers."""
    ends = [end for one in regions for end in (one.first, one.last) if isinstance(end, int | float)]
    if positions.kind != "number" or positions.ends is not None or not ends:
        return
    low, high = np.nanmin(positions.starts), np.nanmax(positions.starts)
    step = (high - low) / max(positions.starts.size - 1, 1)
    if min(ends) < low - step or max(ends) > high + step:
        progress.note(
            f"Some regions reach beyond the positions, which run from {low:.12g} to {high:.12g}."
        )


def _within(region: Between, rows: Ints, positions: Positions) -> Region:
    """Return `region` within one group, which has these `rows` and `positions`."""
    inside = np.flatnonzero(positions.within(region.first, region.last))
    if not inside.size:
        return Region(rows[0], rows[0], region.name, None, str(region.first), str(region.last))
    first, last = inside[[0, -1]].tolist()
    if np.count_nonzero(~np.isnan(positions.starts[first : last + 1])) > inside.size:
        raise DataError(
            f"The rows from {region.first} to {region.last} do not lie together, as the positions "
            "are out of order. Add --sort, or part the series with --by or --each."
        )
    ends = positions.label(first), positions.label(last, last=True)
    return Region(rows[first], rows[last] + 1, region.name, None, *ends)
