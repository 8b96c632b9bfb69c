"""The codes for a missing value that the user gave with --na, and which of them the file holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli import progress
from posir_cli.arrays import Bools


def _as_number(word: str) -> float | None:
    try:
        return float(word.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


class MissingCodes:
    """The `words` of --na, shared by the columns of one table. `seen` are those met so far."""

    def __init__(self, words: Sequence[str] = ()) -> None:
        self.words = {word.strip() for word in words}
        self.seen: set[str] = set()

    def is_code(self, cell: str) -> bool:
        """Return whether the text of `cell` is one of the codes."""
        if found := cell.strip() in self.words:
            self.seen.add(cell.strip())
        return found

    def mask(self, values: NDArray[np.floating[Any]]) -> Bools:
        """Return where `values` equal a code that is rounded to their own precision.

        As a 32-bit float, -999.9 is -999.900024, which no comparison of doubles would find.
        """
        coded = np.zeros(values.shape, bool)
        for word in self.words:
            if (number := _as_number(word)) is None:
                continue
            with np.errstate(over="ignore", under="ignore"):
                code = values.dtype.type(number)
            in_range = np.isinf(code) == np.isinf(number) and (code == 0) == (number == 0)
            if in_range and (equal := values == code).any():
                self.seen.add(word)
                coded |= equal
        return coded

    def note_unseen(self, source: str) -> None:
        """Note each code that matched no value of the file `source`."""
        for word in sorted(self.words - self.seen):
            progress.note(f"--na {word} matches no value in {source}.")
