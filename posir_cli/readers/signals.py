"""Signals from a text table, with their groups and positions."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.checks import check_exclusive
from posir_cli.errors import DataError, UsageError
from posir_cli.files import suffix_of
from posir_cli.model.dataset import Dataset
from posir_cli.model.positions import Positions
from posir_cli.model.signal import Groups
from posir_cli.readers import columns
from posir_cli.readers.dates import days_of
from posir_cli.readers.layout import Layout, Overrides
from posir_cli.readers.numbers import Locate, NumberColumn
from posir_cli.readers.source import opened
from posir_cli.readers.table import Column, GroupColumn, TextColumn, TextTable


class _Perhaps:
    """A column that is empty at the top. It is a sample only if numbers follow."""

    def __init__(self, column: NumberColumn) -> None:
        self.column, self.started, self.text = column, False, False

    def add(self, cells: list[str], locate: Locate) -> None:
        try:
            if not self.text:
                self.column.add(cells, locate)
        except DataError:
            if self.started or any(cell.strip()[:1].isdigit() for cell in cells):
                raise
            self.text = True
        self.started = self.started or any(cell.strip()[:1].isdigit() for cell in cells)


def stem_of(path: str | Path) -> str:
    name, suffix = Path(path).name, suffix_of(path)
    return "stdin" if name == "-" else name[: name.lower().rindex(suffix)] if suffix else name


def _choose_values(
    layout: Layout, wanted: Sequence[str], everything: bool, taken: set[int], genome: bool
) -> list[int]:
    if wanted:
        chosen = list(dict.fromkeys(columns.find(layout, name, "--column") for name in wanted))
        if overlap := taken.intersection(chosen) if not genome else set():
            raise UsageError(
                f"The values and --by or --position share {layout.title(min(overlap))}."
            )
        return chosen
    if everything:
        chosen = columns.plausible_values(layout, taken)
        if not chosen:
            raise columns.no_values(layout)
        left = [i for i, kind in enumerate(layout.kinds) if kind == "number"]
        if left := sorted(set(left) - set(chosen) - taken):
            progress.note(f"Left out as an index or position: {columns.describe(layout, left)}.")
        return chosen
    log2 = columns.named(layout, "log2") if genome else None
    column = columns.only_value(layout, taken) if log2 is None else log2
    if layout.names or len(layout.kinds) > 1:
        progress.note(f"Using {layout.title(column)} of {layout.source}.")
    return [column]


def _sample_names(layout: Layout, chosen: Sequence[int]) -> list[str]:
    names = [(layout.names[i] if layout.names else "") or f"column_{i + 1}" for i in chosen]
    repeated = (
        {name for name in names if names.count(name) > 1} if len(set(names)) < len(names) else ()
    )
    return [f"{n}_{i + 1}" if n in repeated else n for n, i in zip(names, chosen, strict=True)]


def read_signals(
    path: str | Path,
    overrides: Overrides,
    wanted: Sequence[str] = (),
    everything: bool = False,
    by: str | None = None,
    position: str | None = None,
    extras: bool = False,
    guess_by: bool = False,
    weights: str | None = None,
) -> Dataset:
    """With `guess_by`, a table's only column of text gives the groups."""
    check_exclusive({"--column": wanted or None, "--all-columns": everything})
    with opened(path) as source:
        table = TextTable(source, overrides)
        layout = table.layout
        is_bed = suffix_of(path) in (".bedgraph", ".bg", ".bdg", ".bed")
        genome = columns.genome_columns(layout, is_bed) if table.width > 3 else None
        group, start, end = genome or (None, None, None)
        if by is not None:
            group = columns.find(layout, by, "--by")
        elif guess_by and group is None and layout.kinds.count("text") == 1:
            group = layout.kinds.index("text")
            progress.note(f"Taking {layout.title(group)} as the states.")
        elif group is None and (hint := columns.named(layout, columns.CHROMOSOME)) is not None:
            progress.note(
                f"Segments may cross {layout.title(hint)}; name it with --by to stop that."
            )
        if (
            position is not None
            and (place := columns.find(layout, position, "--position")) != start
        ):
            start, end = place, None
        taken = {index for index in (group, start, end, *(genome or ())) if index is not None}
        weighing = None if weights is None else columns.find(layout, weights, "--weights")
        taken |= {weighing} if weighing is not None else set()
        chosen = _choose_values(layout, wanted, everything, taken, genome is not None)

        values = {index: table.numbers() for index in chosen}
        blank = [i for i, kind in enumerate(layout.kinds) if kind == "blank" and everything]
        perhaps = {i: _Perhaps(table.numbers()) for i in blank if i not in taken | set(chosen)}
        groups, starts, ends, dates = GroupColumn(), table.numbers(), table.numbers(), TextColumn()
        dated = start is not None and layout.kinds[start] in ("date", "text")
        gene, weight = (
            columns.named(layout, name) if extras else None for name in ("gene", "weight")
        )
        genes, shares, given = GroupColumn(required=False), table.numbers(), table.numbers()
        others: list[tuple[int | None, Column]] = [(group, groups), (end, ends), (gene, genes)]
        others += [(start, dates if dated else starts), (weight, shares), (weighing, given)]
        table.read(
            [*values.items(), *perhaps.items(), *((i, c) for i, c in others if i is not None)]
        )

    values |= {index: one.column for index, one in perhaps.items() if one.started}
    chosen = sorted(values) if everything else chosen
    positions = None
    if start is not None:
        name = (layout.names[start] if layout.names else "") or "position"
        text = np.concatenate(dates.blocks) if dated else None
        numbers = starts.finish() if text is None else days_of(text, layout.source)
        positions = Positions(numbers, None if end is None else ends.finish(), text, name)
    found: dict[str, Groups | Floats] = {} if gene is None else {"gene": genes.finish()}
    return Dataset(
        {n: values[i].finish() for n, i in zip(_sample_names(layout, chosen), chosen, strict=True)},
        stem_of(path),
        None if group is None else groups.finish(),
        positions,
        found | ({} if weight is None else {"weight": shares.finish()}),
        None if weighing is None else given.finish(),
    )
