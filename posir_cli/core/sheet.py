"""The result of an experiment: named columns, and rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from posir_cli.core.findings import Notice

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Sheet:
    """The result of an experiment: `rows` of values in the order of `columns`, and `warnings`."""

    columns: tuple[str, ...]
    rows: tuple[tuple[Any, ...], ...] = field(repr=False)
    warnings: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, records: Sequence[dict[str, Any]], warnings: Sequence[Notice] = ()) -> "Sheet":
        """Build a sheet from `records`, which all have the same keys in the same order."""
        rows = tuple(tuple(record.values()) for record in records)
        return cls(tuple(records[0]), rows, tuple(warnings))

    def records(self) -> list[dict[str, Any]]:
        """Return each row as a dictionary by column name."""
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]

    def to_frame(self) -> "pd.DataFrame":
        """Return the rows as a pandas DataFrame."""
        import pandas as pd

        return pd.DataFrame(list(self.rows), columns=list(self.columns))
