"""What every typed format gives for a column, and how times are counted and spelled."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Floats, Ints

SECONDS_PER_DAY = 86_400


class Column(Protocol):
    """A column whose cells have types. Its rows count from 0.

    `kind` and `sample` are as in `Layout`. `unit` is that of its numbers, or "" if unknown.
    """

    kind: str
    sample: list[str]
    unit: str

    def numbers(self, measured: bool) -> tuple[NDArray[np.floating[Any]], dict[int, str]]:
        """Return the numbers at their stored precision, and by row the text of all other cells.

        Those cells and the empty ones are NaN. A merged cell that is `measured` counts only once.
        """

    def is_text(self) -> bool:
        """Return whether no cell is stored as a number."""

    def labels(self) -> tuple[list[str], Ints]:
        """Return the distinct cells as text, in order of appearance, and each row's index there."""

    def days(self) -> Floats | None:
        """Return dates as days since 1970, or durations in days. None if other cells occur."""


def spell_duration(seconds: float) -> str:
    """Return a duration as a spreadsheet shows it, to the microsecond.

    >>> spell_duration(178_200), spell_duration(-0.25)
    ('49:30:00', '-00:00:00.25')
    """
    minutes, microseconds = divmod(round(abs(seconds) * 10**6), 60 * 10**6)
    rest = f"{microseconds / 10**6:09.6f}".rstrip("0").rstrip(".")
    return f"{'-' * (seconds < 0)}{minutes // 60:02}:{minutes % 60:02}:{rest}"


def kind_of_durations(seconds: Sequence[float] | Floats) -> str:
    """Return "date" for durations that never fall, as elapsed time, and otherwise "number"."""
    return "number" if np.any(np.diff(seconds) < 0) else "date"
