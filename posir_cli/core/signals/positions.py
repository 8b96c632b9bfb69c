"""Where each row lies in the file's own terms: a number, a date, a label, or a genomic bin."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from posir_cli import progress
from posir_cli.arrays import Bools, Floats, Ints, Label
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError, UsageError

MOST_ROWS_NAMED = 5  # Rows in a message: enough to find the pattern in the file.
_SHORTEST_PREFIX = 4  # Of a hash, as in git.
_HASH = re.compile(r"[0-9a-f]{7,}", re.IGNORECASE)
_EXACT_IN_FLOATS = 2**53  # From here on, floats skip whole numbers.
# Sums of 0.1 drift: 0.30000000000000027 is 0.3. A position may miss a number by the lesser of
# these shares, of the shortest step and of the largest position.
_DRIFT_IN_STEPS, _DRIFT_IN_SIZE = 1e-4, 1e-10


@dataclass(frozen=True)
class Positions:
    """`starts` orders the rows; for dates, it holds days since 1970 and `text` their spelling.
    The readers make dates of a subclass, which can read a date that the user types.

    Whole numbers that floats would round, such as nanoseconds since 1970, are held as integers.

    `ends` is set for bins. With `base` 0 they count from 0 and exclude their end; with 1, they
    count from 1 and include it. A lone position counts from 1.

    With `are_labels`, `text` holds labels such as commit hashes, which have no order but that of
    the rows. `starts` then only tells them apart: equal labels have equal numbers.

    If several series share a `history`, that has each of their positions once, oldest first.
    """

    starts: Floats
    ends: Floats | None = None
    text: NDArray[Any] | None = None
    name: str = "position"
    base: int = 0
    are_labels: bool = False
    history: "Positions | None" = None

    @property
    def kind(self) -> Literal["number", "date", "label"]:
        """What the positions are. Bins are numbers."""
        return "label" if self.are_labels else "number" if self.text is None else "date"

    @property
    def offset(self) -> int:
        """What a start must lose to count from 0. An end then needs no change."""
        return 1 if self.ends is None else self.base

    def __getitem__(self, rows: Ints) -> "Positions":
        ends, text = (None if part is None else part[rows] for part in (self.ends, self.text))
        return replace(self, starts=self.starts[rows], ends=ends, text=text)

    @classmethod
    def of_numbers(
        cls, floats: Floats, cells: Callable[[], Iterable[object]], name: str = "position"
    ) -> "Positions":
        """Return positions that are numbers. `cells` returns them as given, before any rounding."""
        if may_be_rounded(floats):
            typed = [str(cell) for cell in cells()]
            with suppress(ValueError, OverflowError):
                return cls(np.array(list(map(int, typed)), np.int64), name=name)
            if any(cell.isdecimal() and int(cell) != float(cell) for cell in typed):
                progress.note(
                    f'"{name:.60}" is rounded to 16 digits, since not all its cells are whole '
                    "numbers below 2⁶³."
                )
        return cls(floats, name=name)

    @classmethod
    def of_labels(cls, labels: Sequence[str], name: str = "position") -> "Positions":
        """Return positions that are text, a label per row. An empty label is a missing one."""
        codes = {label: float(code) for code, label in enumerate(dict.fromkeys(labels))}
        codes[""] = np.nan
        starts = np.fromiter(map(codes.__getitem__, labels), float, len(labels))
        return cls(starts, text=np.array(labels, dtype=object), name=name, are_labels=True)

    def refuse_labels(self, purpose: str, cure: str) -> None:
        """Raise a `UsageError` if these are labels, which cannot serve `purpose`."""
        if self.are_labels:
            example = self.label(int(np.isnan(self.starts).argmin()))
            raise UsageError(
                f'{purpose}, but the positions are text labels, such as "{example!s:.40}". {cure}'
            )

    def settled(self, given: Sequence[Any], place: str) -> list[Any]:
        """Return the positions that a user has `given` together, so that each can be read alone.

        Only dates need the others. `place` names them in a message.
        """
        return list(given)

    def at_or_after(self, position: object, groups: Groups | None = None) -> Bools:
        """Return which rows lie at or after `position`, or raise a `DataError` if it is unknown.

        Among numbers it is any number, and among dates any date. A row with no position is then
        left out. Among labels it is one of them, or the start of one hash, and stands for its
        first row: within each of any `groups` that has it.
        """
        typed = str(position).strip()
        if self.kind == "number":
            return self.starts >= _number_of(typed) - self._drift()
        own, rows = self.starts == self._code_of(typed), np.arange(self.starts.size)
        chosen = rows >= own.argmax()
        for members in groups.rows() if groups else ():
            if own[members].any():
                chosen[members] = np.logical_or.accumulate(own[members])
        return chosen

    def within(self, first: object, last: object) -> Bools:
        """Return which rows lie from `first` to `last`, both included, as `at_or_after` reads them.

        A bin lies where its midpoint does. A `last` day, month or year is the whole of it, and a
        duration counts in seconds.
        """
        first, last = (
            getattr(end, "total_seconds", lambda end=end: end)() for end in (first, last)
        )
        chosen, is_reversed = self._between(str(first).strip(), str(last).strip())
        if is_reversed:
            raise DataError(f"The region from {first} to {last} ends before it starts. Swap them.")
        return chosen

    def _between(self, first: str, last: str) -> tuple[Bools, bool]:
        """Return which rows lie from `first` to `last`, and whether those two are swapped."""
        if self.kind == "number":
            low, high = _number_of(first), _number_of(last)
            places = self.starts if self.ends is None else (self.starts + self.ends) / 2
            drift = self._drift()
            return (low - drift <= places) & (places <= high + drift), low > high
        own = self.starts == self._code_of(last)
        chosen = self.at_or_after(first) & np.logical_or.accumulate(own[::-1])[::-1]
        return chosen & ~np.isnan(self.starts), not chosen.any()

    def _drift(self) -> float:
        """Return by how much rounding may have moved a number. Whole numbers are exact."""
        known = self.starts[np.isfinite(self.starts)]
        if np.all(known == np.round(known)):
            return 0
        steps = np.abs(np.diff(known))
        shortest = steps[steps > 0].min(initial=np.inf)
        return float(min(_DRIFT_IN_STEPS * shortest, _DRIFT_IN_SIZE * np.abs(known).max()))

    def _spellings(self) -> dict[str, float]:
        """Return each distinct date or label, with its entry of `starts`."""
        starts, rows = np.unique(self.starts, return_index=True)
        known = ~np.isnan(starts)
        return {str(self.label(row)): self.starts[row] for row in rows[known]}

    def _code_of(self, typed: str) -> float:
        known = self._spellings()
        if typed in known:
            return known[typed]
        start, hashes = typed.lower(), filter(_HASH.fullmatch, known)
        # Either may be the abbreviation: a file of short hashes, and a full one from git.
        found = [one for one in hashes if one.lower()[: len(start)] == start[: len(one)]]
        if len(start) < _SHORTEST_PREFIX or not re.fullmatch("[0-9a-f]+", start):
            found = []
        if len(found) > 1:
            raise DataError(
                f'"{typed:.40}" fits {len(found):,} positions, such as "{found[0]}" and '
                f'"{found[1]}". Give one in full.'
            )
        if not found:
            raise DataError(
                f'No row has the position "{typed:.40}". Give one of the labels, or the first '
                f"{_SHORTEST_PREFIX} or more characters of a hash."
            )
        return known[found[0]]

    def label(self, row: int, last: bool = False) -> Label | None:
        value = (self.ends if last and self.ends is not None else self.starts)[row].item()
        if np.isnan(value):
            return None
        if self.text is not None:
            text = self.text[row]
            return text.decode() if isinstance(text, bytes) else str(text)
        return int(value) if float(value).is_integer() else value


def may_be_rounded(floats: NDArray[Any]) -> bool:
    """Return whether any of `floats` is so large that it may stand for another whole number."""
    return bool((np.abs(floats) >= _EXACT_IN_FLOATS).any())


def _number_of(typed: str) -> float:
    with suppress(ValueError, OverflowError):
        return int(np.int64(typed))  # Exactly, as the positions may be.
    try:
        number = float(typed)
    except ValueError:
        number = np.nan
    if not np.isfinite(number):
        raise DataError(f'The positions are numbers, and "{typed:.40}" is not one. Give a number.')
    return number


def name_rows(
    rows: Ints, positions: Positions | None, groups: Groups | None, values: Floats | None = None
) -> str:
    """Return the first few `rows` as the user would say them, each with any of its `values`.

    >>> name_rows(np.array([0, 2]), Positions(np.array([5, 7, 9])), Groups.of(["chr1"] * 3))
    'chr1:5, chr1:9'
    >>> name_rows(np.array([4]), None, None, np.array([-20.0]))
    'data row 4 (-20)'
    """
    named = rows[:MOST_ROWS_NAMED].tolist()
    labels = [positions.label(row) if positions else None for row in named]
    if positions is None or None in labels:
        start, places = f"data row{'s' * (rows.size > 1)} ", list(map(str, named))
    elif groups:
        owners = (groups.labels[groups.codes[row]] for row in named)
        start, places = "", [f"{owner}:{own}" for owner, own in zip(owners, labels, strict=True)]
    else:
        start, places = f"{positions.name} ", list(map(str, labels))
    if values is not None:
        places = [f"{place} ({value:.6g})" for place, value in zip(places, values, strict=False)]
    more = f" and {rows.size - len(named):,} more" * (rows.size > len(named))
    return start + ", ".join(places) + more


def ages_of(positions: Positions) -> Floats:
    """Return how many commits of the history follow each row's. It is NaN with no position."""
    assert positions.history is not None
    if not (known := positions.history.starts).size:
        return np.full(positions.starts.size, np.nan)
    order = np.argsort(known)
    places = order[np.searchsorted(known[order], positions.starts).clip(max=known.size - 1)]
    return np.where(np.isnan(positions.starts), np.nan, known.size - 1 - places)


def commits_since(history: Positions, since: object) -> int:
    """Return how many commits of `history` lie at or after the one that `since` names."""
    return int(history.at_or_after(since).sum())
