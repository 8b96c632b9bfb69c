"""A count and its noun, for messages."""


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return `count` and `noun` in agreement. `plural` is for words that do not just add an s.

    >>> counted(1, "segment"), counted(1200, "segment"), counted(0, "batch", "batches")
    ('1 segment', '1,200 segments', '0 batches')
    """
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
