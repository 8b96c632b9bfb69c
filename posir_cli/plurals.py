"""A count and its noun, for messages."""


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
