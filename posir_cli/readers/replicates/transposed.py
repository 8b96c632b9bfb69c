"""A table with a row per sample: their names, and a header that gives the positions."""

import re
from collections import Counter
from collections.abc import Sequence, Set
from dataclasses import replace

import numpy as np

from posir_cli import progress
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.positions import Positions
from posir_cli.errors import DataError
from posir_cli.readers.cells.positions import header_positions, number_in_name
from posir_cli.readers.columns.values import list_titles
from posir_cli.readers.formats import NO_FORMAT
from posir_cli.readers.layout import Layout, Overrides
from posir_cli.readers.registry import open_table
from posir_cli.readers.replicates.sheet import may_name_samples, role_of, tidy
from posir_cli.readers.signals import stem_of
from posir_cli.readers.source import opened

_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?(e[-+]?\d+)?")


def describing_samples(names: Sequence[str]) -> list[int]:
    """Return which columns, in a table with a row per sample, their `names` show to be no position.

    They are named as a sheet's columns are, or are words among a numbered series: age, t0, t1, t2.
    """
    forms = [_NUMBER.sub("0", name) for name in names]
    usual, count = Counter(forms).most_common(1)[0] if forms else ("", 0)
    is_series = "0" in usual and 2 * count > len(forms)
    return [
        i
        for i, (name, form) in enumerate(zip(names, forms, strict=True))
        if not (is_series and form == usual)
        and ((is_series and "0" not in form) or role_of(name) or (name and may_name_samples(name)))
    ]


def _name_column(layout: Layout, listed: Set[str]) -> int | None:
    """Return the column that names the samples, or None. A sheet has `listed` these names.

    It is usually the first. The index of a data frame comes last in a Parquet file.
    """
    first = [0] * (_first_has_names(layout) and role_of(layout.name(0)) in (None, "sample"))
    headed = [
        i
        for i, name in enumerate(layout.names or [])
        if name == "__index_level_0__" or (name[:1].isalpha() and may_name_samples(name))
    ]
    of_text = [i for i, kind in enumerate(layout.kinds) if kind == "text"]
    distinct = [i for i in of_text if len(set(layout.sample[i])) == len(layout.sample[i])]
    candidates = [*first, *headed, *distinct, *[0] * _first_has_names(layout)]
    known = (i for i in candidates if listed & set(map(tidy, layout.sample[i])))
    return next(known, candidates[0] if candidates else None)


def _first_has_names(layout: Layout) -> bool:
    """Return whether the first column names the samples: by text, or by numbers under a word."""
    if layout.kinds[0] != "number":
        return layout.kinds[0] != "blank"
    is_headed = layout.names is not None and number_in_name(layout, 0) is None
    return is_headed and all(cell.strip().isdecimal() for cell in layout.sample[0])


def _position_columns(layout: Layout, of_names: int | None) -> list[int]:
    """Return the columns of values, and note those that describe the samples, but `of_names`."""
    rest = [i for i in range(layout.width) if layout.kinds[i] != "blank" or layout.name(i)]
    rest = [i for i in rest if i != of_names]
    chosen = [i for i in rest if number_in_name(layout, i) is not None]
    if 2 * len(chosen) <= len(rest):  # The positions are no numbers.
        labels = {rest[i] for i in describing_samples([layout.name(i) for i in rest])}
        chosen = [i for i in rest if layout.kinds[i] in ("number", "blank") and i not in labels]
    if not chosen:
        raise DataError(f"{layout.source} has no columns of numbers. Check --sep and --skip.")
    if others := sorted(set(rest) - set(chosen)):
        progress.note(f"Left out, as no position: {list_titles(layout, others)}.")
    return chosen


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
        of_names = _name_column(layout, listed)
        labels = None if of_names is None else table.labels(of_names)
        columns = _position_columns(layout, of_names)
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
