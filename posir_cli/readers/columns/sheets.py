"""The columns of a sample sheet."""

from posir_cli.errors import DataError
from posir_cli.methods.replicates.design import listing
from posir_cli.readers.layout import Layout

SHEET_COLUMNS = ("sample", "condition", "pair", "file")


def sheet_columns(layout: Layout) -> dict[str, int]:
    """Return the index of each of `SHEET_COLUMNS` that `layout` has. One must name the samples."""
    found = {name: i for name in SHEET_COLUMNS if (i := layout.named(name)) is not None}
    if "sample" not in found and "file" not in found:
        raise DataError(
            f'The sheet {layout.source} has no column "sample", among '
            f"{listing(layout.names or [])}. Name its columns sample and condition."
        )
    return found
