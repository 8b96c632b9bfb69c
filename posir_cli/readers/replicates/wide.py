"""A table with a column per sample."""

from posir_cli.errors import UsageError
from posir_cli.readers.columns.samples import note_other_columns, sample_columns
from posir_cli.readers.layout import Layout
from posir_cli.readers.replicates.sheet import SampleSheet
from posir_cli.readers.signals import sample_names


def named_samples(
    layout: Layout, taken: set[int], sheet: SampleSheet | None
) -> tuple[list[int], list[str]]:
    """Return the columns of samples, and the names by which `sheet` would know them.

    Those `taken` have another role. A column that the sheet lists is a sample, however it looks.
    """
    columns = sample_columns(layout, taken)
    if sheet:
        listed = {entry.sample for entry in sheet.entries}
        named = {i for i in range(layout.width) if layout.name(i) in listed}
        if shared := named & taken:
            raise UsageError(f"The sheet and another option share {layout.title(min(shared))}.")
        columns = sorted({*columns, *named})
    note_other_columns(layout, {*columns, *taken})
    distinct = sample_names(layout, columns)
    if layout.format == "ichorcna":
        return columns, distinct
    return columns, [layout.name(i) or own for i, own in zip(columns, distinct, strict=True)]
