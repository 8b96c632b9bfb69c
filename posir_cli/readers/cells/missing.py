"""What counts as missing: the usual spellings, and the codes of --na.

A code is compared at the precision in which a file stores its numbers.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli import progress
from posir_cli.arrays import Bools, Floats
from posir_cli.errors import DataError
from posir_cli.numerics.values import thinned

# Spellings of a missing value, in lower case, from R, pandas, SQL and spreadsheets.
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "null", "\\n", "none", "nil", "missing", "nd", "n.d."}
    | {"#n/a", "#na", "#nv", "#n/d", "#n/a n/a", "<na>", "nat", "-", "--", ".", "?"}
)
# What R, pandas and Excel write for no label. They are fewer, since "none" may name a condition.
NO_LABEL = frozenset({"", "NA", "<NA>", "NaN", "nan", "#N/A"})
# Typographic minus signs, spaces and marks become ASCII. Invisible characters are dropped.
TO_ASCII = str.maketrans("−–—‒﹣－\u00a0\u202f\u2009’．，", "------   '.,", "\u200b\u200e\u200f")

# The gap between a code and the nearest other value, in median absolute first differences. Noise
# leaves no such gap.
_MIN_GAP = 5
_NINES = re.compile(r"-99+(\.9+)?|999+(\.9+)?")  # The usual codes: -99, -999.9, 9999 and so on.

# What a harness writes in place of a benchmark's value, perhaps with a reason after it.
_FAILURE = re.compile(
    r"\W*(fail(ed|ure|s)?|err(or(ed)?)?|crash(ed)?|time[d]?[-_ ]?out|abort(ed)?|killed|oom|dnf"
    r"|panic(ked)?|segfault|exception|out[-_ ]of[-_ ]memory)(?![a-z]).*",
    re.IGNORECASE | re.DOTALL,
)
FAILED = -np.inf  # Stands for such a cell among numbers. No cell may hold it as a number.

UNSCALED = (1.0, 0.0)  # A slope and an intercept.
# A float's extreme is a common code, and is often written to six digits: -3.40282e+38.
_SIX_DIGITS = 1e-5
# NIfTI-1 keeps its slope and its intercept in single precision, and each is rounded.
_SCALING_ERROR = 2 * float(np.finfo(np.float32).eps)


def is_missing(cell: str) -> bool:
    """Return whether `cell` is empty or one of the spellings in `MISSING`."""
    return (cell if cell.isascii() else cell.translate(TO_ASCII)).strip().lower() in MISSING


def says_failed(cell: str) -> bool:
    """Return whether `cell` says that a run failed, as `FAILED` or `Error: no memory` does."""
    return _FAILURE.fullmatch(cell) is not None


def lies_apart(value: float, others: Floats) -> bool:
    """Return whether `value` is as far from all `others` as a code for missing would be."""
    differences = np.abs(thinned(np.diff(others)))
    typical = np.median(differences[differences > 0]) if differences.any() else np.inf
    return bool(np.abs(others - value).min() > _MIN_GAP * typical)


def codes_of_nines(values: Floats) -> Iterator[tuple[str, Bools]]:
    """Yield the least or largest of `values`, with its mask, if it is all nines and lies apart."""
    for extreme in (np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)):
        if not _NINES.fullmatch(code := f"{extreme:.7g}"):
            continue
        coded = values == extreme
        others = values[~coded & ~np.isnan(values)]
        if others.size and lies_apart(extreme, others):
            yield code, coded


def check_no_code(values: Floats) -> None:
    """Refuse `values` in which a code of nines repeats."""
    for code, coded in codes_of_nines(values):
        if coded.sum() > 1:
            raise DataError(
                f"The value {code} occurs {coded.sum():,} times, far from all others. If it stands "
                f"for missing, mark it so, as --na {code} does. If it is data, add --as-is."
            )


def holds_code(
    stored: NDArray[Any], code: float, scale: tuple[float, float] = UNSCALED
) -> NDArray[np.bool_]:
    """Return where `stored` has the number that the value `code` becomes when it is saved.

    A value is the stored number times the slope of `scale`, plus its intercept.
    """
    if np.isnan(code):
        return np.isnan(stored)
    slope, intercept = scale
    target = np.float64((code - intercept) / slope)
    if stored.dtype.kind != "f":
        return stored == (target if scale == UNSCALED else np.rint(target))
    if scale != UNSCALED and np.isfinite(code):
        tolerance = _SCALING_ERROR * (abs(code) + abs(intercept)) / abs(slope)
        return np.abs(stored.astype(float) - target) <= tolerance
    with np.errstate(over="ignore", under="ignore"):
        rounded = target.astype(stored.dtype)
    in_range = np.isinf(rounded) == np.isinf(target) and (rounded == 0) == (target == 0)
    found = (stored == rounded) & in_range
    extreme = np.finfo(stored.dtype).max
    if abs(abs(code) / float(extreme) - 1) < _SIX_DIGITS:
        found |= stored == (extreme if code > 0 else -extreme)
    return found


def _as_number(word: str) -> float | None:
    try:
        return float(word.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


class MissingCodes:
    """The `words` of --na, shared by the columns of one table. `seen` are those met so far.

    With `failures`, a cell that says that a run failed is read as `FAILED`.
    """

    def __init__(self, words: Sequence[str] = (), failures: bool = False) -> None:
        self.failures = failures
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
            number = _as_number(word)
            if number is not None and (equal := holds_code(values, number)).any():
                self.seen.add(word)
                coded |= equal
        return coded

    def note_unseen(self, source: str) -> None:
        """Note each code that matched no value of the file `source`."""
        for word in sorted(self.words - self.seen):
            progress.note(f"--na {word} matches no value in {source}.")
