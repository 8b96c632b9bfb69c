"""Which samples are compared: from a sample sheet to columns of values."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from posir_cli import progress
from posir_cli.core.sheet import Sheet
from posir_cli.errors import DataError, UsageError
from posir_cli.plurals import counted

_MOST_NAMED = 6  # Names that keep a message to a line or two.


@dataclass(frozen=True)
class Entry:
    """One row of a sample sheet. `where` names that row in a message."""

    sample: str
    condition: str | None
    pair: str | None
    where: str


@dataclass(frozen=True)
class Contrast:
    """The `columns` of one group, or of two `conditions` of which the second is subtracted.

    If `paired`, the two list their samples pair by pair. One group may have no name.
    """

    columns: tuple[tuple[int, ...], ...]
    conditions: tuple[str, ...] = ()
    paired: bool = False

    @property
    def name(self) -> str | None:
        """The one condition, or "A less B"."""
        return " less ".join(self.conditions) or None

    @property
    def is_difference(self) -> bool:
        """Whether it is tested against 0, unless another level is given."""
        return len(self.columns) > 1

    @property
    def coefficients(self) -> tuple[float, ...]:
        """The weight of each independent arm in the estimate. Pairs make one arm."""
        return (1.0, -1.0) if self.is_difference and not self.paired else (1.0,)

    def compacted(self) -> tuple[list[int], "Contrast"]:
        """Return the columns that are compared, and this contrast among those alone."""
        kept = sorted(column for arm in self.columns for column in arm)
        place = {column: index for index, column in enumerate(kept)}
        arms = tuple(tuple(place[column] for column in arm) for arm in self.columns)
        return kept, replace(self, columns=arms)


def listing(names: Sequence[str]) -> str:
    """Return the first few `names`, quoted, for a message."""
    more = len(names) - _MOST_NAMED
    return ", ".join(f'"{n}"' for n in names[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)


def entries_of(design: Any, names: Sequence[str]) -> list[Entry]:
    """Return the rows of a `design` from Python, for samples with these `names`.

    It is a data frame or a dictionary of columns, a dictionary from sample to condition, or a
    condition for each sample.
    """
    import pandas as pd

    if isinstance(design, Sheet):  # As `posir_cli.example` gives it.
        design = design.to_frame()
    if isinstance(design, str) or not hasattr(design, "__len__"):
        raise UsageError("The design is a table, not a file. Read that with pandas.read_csv.")
    if isinstance(design, dict) and "condition" not in design and "sample" not in design:
        design = {"sample": list(design), "condition": list(design.values())}
    elif not isinstance(design, dict | pd.DataFrame):
        design = {"condition": list(design)}
    sheet = pd.DataFrame(design).rename(columns=lambda name: str(name).strip().lower())
    if "sample" not in sheet:
        if len(sheet) != len(names) or "condition" not in sheet:
            raise DataError(
                f"The design has {counted(len(sheet), 'row')} for {counted(len(names), 'sample')}. "
                "Give it the columns sample and condition, or give one condition per sample."
            )
        sheet = sheet.assign(sample=list(names))

    def cells(column: str) -> list[str | None]:
        own = sheet[column].tolist() if column in sheet else [None] * len(sheet)
        return [None if pd.isna(cell) else str(cell) for cell in own]

    rows = zip(cells("sample"), cells("condition"), cells("pair"), strict=True)
    return [
        Entry(str(sample), condition, pair, f"Row {index} of the design")
        for index, (sample, condition, pair) in enumerate(rows)
    ]


def contrast_of(
    names: Sequence[str], entries: Sequence[Entry] | None, compare: str | Sequence[str] | None
) -> Contrast:
    """Return the contrast that a sheet's `entries` and `compare` make of the samples `names`.

    With no sheet, all samples are one group. With no `compare`, two conditions are taken in the
    order of the sheet.
    """
    if entries is None:
        if compare is not None:
            raise UsageError("--compare names the conditions of a sheet. Give one with --design.")
        return Contrast((tuple(range(len(names))),))
    column_of = _columns(names, entries)
    conditions = chosen_conditions(entries, compare)
    arms = [[e for e in entries if e.condition == name] for name in conditions] or [list(entries)]
    paired = len(arms) == 2 and any(entry.pair for arm in arms for entry in arm)
    if paired:
        arms = _by_pair(arms)
    columns = tuple(tuple(column_of[entry.sample] for entry in arm) for arm in arms)
    return Contrast(columns, conditions, paired)


def _columns(names: Sequence[str], entries: Sequence[Entry]) -> dict[str, int]:
    """Return the column of each sample of the sheet, and note the samples that it leaves out."""
    if not entries:
        raise DataError("The sample sheet has no rows. List a sample on each.")
    places, counts = {name: i for i, name in enumerate(names)}, Counter(names)
    columns: dict[str, int] = {}
    for entry in entries:
        start = f'{entry.where} names the sample "{entry.sample}"'
        if entry.sample not in places:
            raise DataError(f"{start}, which the data lack. They have {listing(names)}.")
        if entry.sample in columns:
            raise DataError(f"{start} again. List each sample once.")
        if counts[entry.sample] > 1:
            raise DataError(f"{start}, which the data have more than once. Rename the others.")
        columns[entry.sample] = places[entry.sample]
    if unlisted := [name for name in names if name not in columns]:
        progress.note(f"Not in the sample sheet, and so left out: {listing(unlisted)}.")
    return columns


def chosen_conditions(
    entries: Sequence[Entry], compare: str | Sequence[str] | None
) -> tuple[str, ...]:
    """Return the one or two conditions to analyse, or none if the sheet names none."""
    known = list(dict.fromkeys(entry.condition for entry in entries if entry.condition))
    if known and (blank := [entry for entry in entries if not entry.condition]):
        raise DataError(f"{blank[0].where} has no condition. Fill it in, or remove the row.")
    if compare is None:
        if len(known) > 2:
            raise UsageError(
                f"The sheet has {len(known):,} conditions: {listing(known)}. Choose two, as in "
                f"--compare {known[0]},{known[1]}"
            )
        return tuple(known)
    if isinstance(compare, str):  # A name may hold a comma itself.
        whole = [(a, b) for a in known for b in known if compare == f"{a},{b}"]
        compare = whole[0] if whole else [compare] if compare in known else compare.split(",")
    chosen = tuple(str(name).strip() for name in compare)
    if len(chosen) not in (1, 2) or len(set(chosen) & set(known)) < len(chosen):
        raise UsageError(
            f'--compare is "{",".join(chosen)}". Give two different conditions of the sheet, or '
            f"one alone. It has {listing(known) or 'no column condition'}."
        )
    return chosen


def _by_pair(arms: list[list[Entry]]) -> list[list[Entry]]:
    """Return the two conditions' entries in the same order of pairs."""
    members: list[dict[str | None, Entry]] = [{}, {}]
    for arm, own in zip(arms, members, strict=True):
        for entry in arm:
            if not entry.pair:
                raise DataError(f"{entry.where} has no pair. Fill it in, or remove the column.")
            if own.setdefault(entry.pair, entry) is not entry:
                raise DataError(
                    f'{entry.where} gives the pair "{entry.pair}" a second sample of '
                    f'"{entry.condition}". A pair has one sample of each condition.'
                )
    for own, other, arm in zip(members, members[::-1], arms[::-1], strict=True):
        if lone := [entry for pair, entry in own.items() if pair not in other]:
            raise DataError(
                f'{lone[0].where}: the pair "{lone[0].pair}" has no sample of '
                f'"{arm[0].condition}". Add it, or remove this row.'
            )
    return [[own[pair] for pair in members[0]] for own in members]
