"""Numbers and names as a message spells them."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

MOST_NAMED = 6  # Names that keep a message to a line or two.
_NEAR = 0.8  # The likeness of two names, of which one has a slip in five letters.


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return `count` and `noun` in agreement. `plural` is for words that do not just add an s.

    >>> counted(1, "segment"), counted(1200, "segment"), counted(0, "batch", "batches")
    ('1 segment', '1,200 segments', '0 batches')
    """
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def in_full(number: float) -> str:
    """Return `number` with just the digits that give it back, for a flag such as --na.

    >>> in_full(-9999.0), in_full(-3.4028235e38)
    ('-9999', '-3.4028235e+38')
    """
    return repr(float(number)).removesuffix(".0")


def listing(names: Sequence[str]) -> str:
    """Return the first few `names`, quoted, for a message."""
    more = len(names) - MOST_NAMED
    return ", ".join(f'"{n}"' for n in names[:MOST_NAMED]) + f" and {more:,} more" * (more > 0)


def near_miss(name: str, others: Iterable[str]) -> str | None:
    """Return the one of `others` that `name` may be a slip for, in its case or a letter or two."""
    folded = {other.casefold(): other for other in others if other != name}
    close = get_close_matches(name.casefold(), folded, n=1, cutoff=_NEAR)
    return folded[close[0]] if close else None
