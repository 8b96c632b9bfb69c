"""The columns of a table with a row per sample: the samples' names, and a column per position."""

from posir_cli import progress
from posir_cli.errors import DataError
from posir_cli.readers.cells.positions import number_in_name
from posir_cli.readers.columns.values import list_titles
from posir_cli.readers.layout import Layout


def has_sample_names(layout: Layout) -> bool:
    """Return whether the first column names the samples: by text, or by numbers under a word."""
    if layout.kinds[0] != "number":
        return layout.kinds[0] != "blank"
    is_headed = layout.names is not None and number_in_name(layout, 0) is None
    return is_headed and all(cell.strip().isdecimal() for cell in layout.sample[0])


def position_columns(layout: Layout, first: int) -> list[int]:
    """Return the columns of values from `first` on, and note those that describe the samples."""
    rest = [i for i in range(first, layout.width) if layout.kinds[i] != "blank" or layout.name(i)]
    chosen = [i for i in rest if number_in_name(layout, i) is not None]
    if 2 * len(chosen) <= len(rest):  # The positions are no numbers.
        chosen = [i for i in rest if layout.kinds[i] in ("number", "blank")]
    if not chosen:
        raise DataError(f"{layout.source} has no columns of numbers. Check --sep and --skip.")
    if others := sorted(set(rest) - set(chosen)):
        progress.note(f"Left out, as no position: {list_titles(layout, others)}.")
    return chosen
