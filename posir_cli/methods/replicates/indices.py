"""Tell the columns that place or describe samples from those that hold their values."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.methods.replicates.sheets import may_name_samples, role_of

ROWS_JUDGED = 300  # As many as the readers sample.
LEAST_TO_JUDGE = 3  # Numbers that can show an order.
_NEVER_A_SAMPLE = re.compile(
    r"(#?(chr|chrom|chromosome|seqnames?|contig))s?|(chrom|loc[._])?start|(chrom|loc[._])?end"
    r"|stop|((chr|chrom|genomic|physical|phys|bin|probe|window|hg\d\d)[_ .]?)?(pos|position"
    r"|start|end|stop|coord|coordinate)([_ .]?\(?(bp|kb|mb|pos|position)\)?)?|maploc|mapinfo"
    r"|(time|timepoint|age|node|wavelength|wavenumber|freq|frequency)( ?[(\[].*|[_. ]([mµu]?s"
    r"|sec|min|h|days?|weeks?|months?|years?|nm|hz|pct|id))?|index|idx|id|row|rownames|#"
    r"|__index_level_\d+__|date|datetime|timestamp|year|true_mean"
)
# A sample could have one of these names too, so the numbers decide.
_PERHAPS_AN_INDEX = re.compile(
    r"|unnamed: \d+|x|t|i|n|s|ms|nm|hz|(sec|second|minute|hour|day|week|month|year)s?"
    r"|bin|bp|group|depth|distance|percent|phase|cycle|.*[_ ]id"
)
_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?(e[-+]?\d+)?")


def is_never_a_sample(name: str) -> bool:
    """Return whether `name` is that of positions or of an index, whatever its column holds."""
    return bool(_NEVER_A_SAMPLE.fullmatch(name.lower()))


def may_be_an_index(name: str) -> bool:
    """Return whether `name` could be that of positions or of an index."""
    return bool(_PERHAPS_AN_INDEX.fullmatch(name.lower()))


def _lies_among(numbers: Floats, others: Floats) -> bool:
    """Return whether most `numbers` lie within one range of the `others`, a row per column."""
    if not others.size:
        return False
    low, high = np.fmin.reduce(others), np.fmax.reduce(others)
    outside = (numbers < low - (high - low)) | (numbers > high + (high - low))
    return bool(2 * outside.sum() < np.count_nonzero(~np.isnan(numbers)))


def is_index(name: str | None, column: int, head: dict[int, Floats], rises: bool = False) -> bool:
    """Return whether `column` places the rows. Its `name` is None in a table with no header.

    `head` has the first numbers of each column, in order. With `rises`, they are known to rise as
    positions on chromosomes do.
    """
    numbers, is_first = head[column][~np.isnan(head[column])], column == next(iter(head))
    has_index_name = name is not None and may_be_an_index(name)
    if numbers.size < LEAST_TO_JUDGE or not (is_first or has_index_name):
        return False
    steps = np.diff(numbers)
    is_ordered = bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))
    is_even = steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)  # But for rounding.
    if is_even or (is_first and has_index_name and is_ordered):
        return True
    if not (is_ordered or (not (numbers % 1).any() if has_index_name else rises)):
        return False
    # Growth curves rise too, but they do so together.
    return not _lies_among(head[column], np.array([head[i] for i in head if i != column]))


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
