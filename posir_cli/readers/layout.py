"""What the user said about a table, and the description that detection makes of it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from posir_cli.errors import UsageError
from posir_cli.readers.dialect import Dialect, check_sep


@dataclass(frozen=True)
class Overrides:
    """None leaves it to detection."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip: int = 0
    na: tuple[str, ...] = ()
    format: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.sep is not None:
            object.__setattr__(self, "sep", check_sep(self.sep))
        if self.decimal not in (None, ".", ","):
            raise UsageError(f'--decimal is "{self.decimal}"; give a point or a comma.')
        if self.skip < 0:
            raise UsageError(f"--skip is {self.skip}; it must be 0 or more.")


@dataclass(frozen=True)
class Layout:
    """`kinds` are number, date, text or blank. `sample` holds the first cells of each column."""

    source: str
    dialect: Dialect
    names: list[str] | None
    kinds: list[str]
    sample: list[list[str]]
    preamble: list[str]  # The lines before the first of data.
    usual_mark: str | None  # The decimal mark, if the columns show one.
    format: str | None  # Its name in the registry.

    @property
    def width(self) -> int:
        return len(self.kinds)

    def name(self, column: int) -> str:
        return self.names[column] if self.names else ""

    def named(self, pattern: str) -> int | None:
        """The first column whose name matches, in any letter case."""
        names = enumerate(self.names or [])
        return next((i for i, name in names if re.fullmatch(pattern, name, re.IGNORECASE)), None)

    def title(self, column: int) -> str:
        return f'column "{self.name(column):.60}"' if self.name(column) else f"column {column + 1}"


def lines_text(numbers: Sequence[int], more: int = 0) -> str:
    """Rising line numbers in words, and how many `more` there are.

    >>> lines_text([1, 2, 3, 7])
    'lines 1–3, 7'
    """
    starts = [n for i, n in enumerate(numbers) if not i or numbers[i - 1] != n - 1]
    ends = [n for i, n in enumerate(numbers, 1) if i == len(numbers) or numbers[i] != n + 1]
    runs = [f"{a}–{b}" if b > a else str(a) for a, b in zip(starts, ends, strict=True)]
    return f"line{'s' * (len(numbers) > 1)} {', '.join(runs)}" + f" and {more:,} more" * bool(more)
