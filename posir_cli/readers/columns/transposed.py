"""The columns of a table with a row per sample: the samples' names, and a column per position."""

from collections.abc import Set

from posir_cli import progress
from posir_cli.errors import DataError
from posir_cli.methods.replicates.indices import describing_samples
from posir_cli.methods.replicates.sheets import may_name_samples, role_of, tidy
from posir_cli.readers.cells.positions import number_in_name
from posir_cli.readers.columns.values import list_titles
from posir_cli.readers.layout import Layout


def name_column(layout: Layout, listed: Set[str]) -> int | None:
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


def position_columns(layout: Layout, of_names: int | None) -> list[int]:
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
