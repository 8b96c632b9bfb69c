"""What the analyses return."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from posir_cli.model.findings import Findings
from posir_cli.model.records import flat, nested

if TYPE_CHECKING:
    import pandas as pd

_OPTIONAL_NUMBERS = {
    "mean",
    "lower",
    "upper",
    "break_p",
    "p_value",
    "sigma",
    "k",
    "size_lower",
    "size_upper",
}


@dataclass(frozen=True)
class Result(Findings):
    """One sample's analysis. `kind` is `ci`, `test`, `scan` or `changes`. Grids have a `shape`."""

    def to_frame(self) -> "pd.DataFrame":
        """The flat output of the command, with NaN or None where it prints NA."""
        import pandas as pd

        columns, rows = flat([self])
        frame = pd.DataFrame(rows, columns=columns)
        numbers = _OPTIONAL_NUMBERS.intersection(columns)
        return frame.astype(dict.fromkeys(numbers, float))

    def to_dict(self) -> dict[str, Any]:
        """This result as the JSON output holds it."""
        return nested(self)
