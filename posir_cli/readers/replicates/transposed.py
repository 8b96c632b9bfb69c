"""A table with a row per sample, whose header gives the positions."""

from collections import Counter
from collections.abc import Set
from dataclasses import replace

import numpy as np

from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.errors import DataError
from posir_cli.readers.cells.positions import header_positions
from posir_cli.readers.columns.transposed import name_column, position_columns
from posir_cli.readers.formats import NO_FORMAT
from posir_cli.readers.layout import Layout, Overrides
from posir_cli.readers.registry import open_table
from posir_cli.readers.signals import stem_of
from posir_cli.readers.source import opened


def _positions(layout: Layout, columns: list[int], is_sure: bool) -> Positions | None:
    """Return the header's positions. Unless it `is_sure` to be one, they must be in order."""
    if layout.names is None:
        return None
    positions = header_positions(layout, columns)
    steps = np.diff(positions.starts)
    if positions.kind == "number" and not (is_sure or (steps >= 0).all() or (steps <= 0).all()):
        raise DataError(
            f"The first row of {layout.source} should give the positions, and is out of order. "
            "If it is a sample, add --no-header. If not, add --header --sort."
        )
    return positions


def read_transposed(path: str, overrides: Overrides, listed: Set[str]) -> Dataset:
    """Return the samples in the rows of the table at `path`.

    A column names them, as a sheet has `listed` them. With none, they are numbered from 1.
    """
    plain = replace(
        overrides, header=overrides.header is not False, format=overrides.format or NO_FORMAT
    )
    with opened(path) as source:
        table = open_table(source, plain)
        layout = table.layout
        of_names = name_column(layout, listed)
        labels = None if of_names is None else table.labels(of_names)
        columns = position_columns(layout, of_names)
        positions = _positions(layout, columns, bool(overrides.header))
        values = table.read_matrix(columns)
    names = labels.cells() if labels else [str(row + 1) for row in range(len(values))]
    names = [" ".join(name.split()) for name in names]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise DataError(
            f'{layout.source} has {count:,} rows named "{name}". With --transpose, the first '
            "column gives each sample a name of its own."
        )
    samples = dict(zip(names, values, strict=True))
    return Dataset(samples, stem_of(path), positions=positions, container=layout.container)
