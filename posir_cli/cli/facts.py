"""What a command learns as it runs, and `idle_options` needs in order to judge its options."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

# How each binary container begins. Its reader does not parse text of the user's.
_SIGNATURES = {
    "workbook": (b"PK\x03\x04",),
    "parquet": (b"PAR1\x15",),
    "bigwig": (b"\x26\xfc\x8f\x88", b"\x88\x8f\xfc\x26"),
}


@dataclass
class Facts:
    command: str = ""  # As it was typed.
    file: str | Path | None = None  # Of the data, if any were read.
    format: str | None = None  # The named format of that file, such as wig.
    simulated: bool | None = None  # Whether K was simulated; None if the command does not say.
    compared: bool = False  # Whether any breakpoint or mean was put to a test.
    sample_used: bool = False  # Whether --sample picks regions, or is printed.
    has_labels: bool = False  # Whether --regions is a label image.
    samples: int = 1  # How many were analysed, or tried.
    same_without_n: bool = False  # Whether the table gives the same answer with no --n.

    def container(self) -> str | None:
        """Return image, workbook, parquet, bigwig or wig. Other text is None, as is a pipe."""
        if self.format == "wig":
            return "wig"
        if self.file is None or str(self.file) == "-" or not Path(self.file).is_file():
            return None
        from posir_cli.readers.images.registry import image_reader
        from posir_cli.readers.source import opened

        with opened(self.file) as source:
            if image_reader(source) is not None:
                return "image"
            kinds = (kind for kind, heads in _SIGNATURES.items() if source.head.startswith(heads))
            return next(kinds, None)


_current: ContextVar[Facts] = ContextVar("facts")


def current() -> Facts:
    """Return the facts of the running command, for it to add to."""
    return _current.get(Facts())


@contextmanager
def gathered() -> Iterator[Facts]:
    """Yield the facts that a command run inside this block fills in."""
    token = _current.set(Facts())
    try:
        yield _current.get()
    finally:
        _current.reset(token)
