"""Which samples are compared: from a sample sheet to columns of values."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from posir_cli.core.findings import Notice
from posir_cli.errors import DataError, UsageError

_MOST_NAMED = 6  # Names that keep a message to a line or two.
_NEAR = 0.8  # The likeness of two names, of which one has a slip in five letters.


@dataclass(frozen=True)
class Entry:
    """One row of a sample sheet. `where` names that row in a message.

    `cells` has all its labels by the names of their columns, and None where one is missing.
    """

    sample: str
    condition: str | None
    pair: str | None
    where: str
    cells: Mapping[str, str | None] = field(default_factory=dict, compare=False)


@dataclass(frozen=True)
class Contrast:
    """The `columns` of one group, or of two `conditions` of which the second is subtracted.

    One group may have no name. If `paired`, each subject has samples of both. With no `subjects`,
    the two then list their samples pair by pair.

    Attributes
    ----------
    samples, subjects : the name and the subject of each of the `columns` in turn, if known.
    covariates : the same for other columns of the sheet: floats, or the labels of a factor.
    slope : the covariate whose slope is the effect. The others are adjusted for.
    """

    columns: tuple[tuple[int, ...], ...]
    # About the sheet and the samples: what was left out, guessed, or looks wrong.
    warnings: tuple[Notice, ...] = field(default=(), compare=False, kw_only=True)
    conditions: tuple[str, ...] = ()
    paired: bool = False
    samples: tuple[str, ...] = ()
    subjects: tuple[str, ...] = ()
    covariates: dict[str, tuple[float, ...] | tuple[str, ...]] = field(default_factory=dict)
    slope: str | None = None

    @property
    def name(self) -> str | None:
        """The one condition, or "A less B"."""
        return " less ".join(self.conditions) or None

    @property
    def is_difference(self) -> bool:
        """Whether it is tested against 0, unless another level is given."""
        return len(self.columns) > 1 or self.slope is not None

    def warned(self, notices: Iterable[Notice]) -> "Contrast":
        """Return this contrast with further warnings."""
        return replace(self, warnings=(*self.warnings, *notices))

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


def near_miss(name: str, others: Iterable[str]) -> str | None:
    """Return the one of `others` that `name` may be a slip for, in its case or a letter or two."""
    folded = {other.casefold(): other for other in others if other != name}
    close = get_close_matches(name.casefold(), folded, n=1, cutoff=_NEAR)
    return folded[close[0]] if close else None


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
        return Contrast((tuple(range(len(names))),), samples=tuple(names))
    column_of = _columns(names, entries)
    conditions = chosen_conditions(entries, compare)
    arms = [[e for e in entries if e.condition == name] for name in conditions] or [list(entries)]
    paired = len(arms) == 2 and any(entry.pair for arm in arms for entry in arm)
    if paired:
        arms = _by_pair(arms)
    columns = tuple(tuple(column_of[entry.sample] for entry in arm) for arm in arms)
    left_out = (*_unlisted(names, column_of), *_not_compared(entries, conditions))
    samples = tuple(entry.sample for arm in arms for entry in arm)
    return Contrast(columns, conditions, paired, samples).warned(left_out)


def _columns(names: Sequence[str], entries: Sequence[Entry]) -> dict[str, int]:
    """Return the column of each sample of the sheet."""
    if not entries:
        raise DataError("The sample sheet has no rows. List a sample on each.")
    places, counts = {name: i for i, name in enumerate(names)}, Counter(names)
    columns: dict[str, int] = {}
    for entry in entries:
        start = f'{entry.where} names the sample "{entry.sample}"'
        if entry.sample not in places:
            meant = near_miss(entry.sample, set(names) - {one.sample for one in entries})
            hint = f' Is "{meant}" meant?' if meant else ""
            raise DataError(f"{start}, which the data lack. They have {listing(names)}.{hint}")
        if entry.sample in columns:
            raise DataError(f"{start} again. List each sample once.")
        if counts[entry.sample] > 1:
            raise DataError(f"{start}, which the data have more than once. Rename the others.")
        columns[entry.sample] = places[entry.sample]
    return columns


def _unlisted(names: Sequence[str], listed: Mapping[str, int]) -> list[Notice]:
    """Return a warning about the samples `names` that the sheet has not `listed`."""
    if not (unlisted := [name for name in names if name not in listed]):
        return []
    message = f"Not in the sample sheet, and so left out: {listing(unlisted)}."
    return [Notice("samples_left_out", message)]


def _slips(others: Sequence[str], conditions: Sequence[str]) -> str:
    """Return a question for each of `others` that is nearly one of the `conditions`."""
    pairs = ((other, near_miss(other, conditions)) for other in others[:_MOST_NAMED])
    return "".join(f' Is "{other}" a slip for "{meant}"?' for other, meant in pairs if meant)


def _not_compared(entries: Sequence[Entry], conditions: Sequence[str]) -> list[Notice]:
    """Return warnings about the `entries` that have none of the `conditions`."""
    left = [entry for entry in entries if conditions and entry.condition not in conditions]
    messages = []
    if blank := [entry.sample for entry in left if not entry.condition]:
        messages.append(f"With no condition, and so left out: {listing(blank)}.")
    if others := sorted({entry.condition for entry in left if entry.condition}):
        samples = listing(sorted(entry.sample for entry in left if entry.condition))
        messages.append(
            f"Not compared, and so left out: {listing(others)}, with {samples}."
            + _slips(others, conditions)
        )
    return [Notice("samples_left_out", message) for message in messages]


def chosen_conditions(
    entries: Sequence[Entry], compare: str | Sequence[str] | None
) -> tuple[str, ...]:
    """Return the one or two conditions to analyse, or none if the sheet names none."""
    known = list(dict.fromkeys(entry.condition for entry in entries if entry.condition))
    if compare is None:
        if known and (blank := [entry for entry in entries if not entry.condition]):
            raise DataError(
                f"{blank[0].where} has no condition. Fill it in, or remove the row. To leave out "
                "all such rows, name the conditions with --compare."
            )
        if len(known) > 2:
            counts = Counter(entry.condition for entry in entries)
            usual = sorted(known, key=lambda name: -counts[name])
            first, second = (name for name in known if name in usual[:2])
            raise UsageError(
                f"The sheet has {len(known):,} conditions: {listing(known)}."
                f"{_slips(usual[2:], usual[:2])} Choose two, as in --compare {first},{second}"
            )
        return tuple(known)
    if isinstance(compare, str):  # A name may hold a comma itself.
        whole = [(a, b) for a in known for b in known if compare == f"{a},{b}"]
        compare = whole[0] if whole else [compare] if compare in known else compare.split(",")
    chosen = tuple(" ".join(str(name).split()) for name in compare)
    if len(chosen) not in (1, 2) or len(set(chosen) & set(known)) < len(chosen):
        raise UsageError(
            f'--compare is "{",".join(chosen)}". Give two different conditions of the sheet, or '
            f"one alone. It has {listing(known) or 'no column condition'}."
            + _slips([name for name in chosen if name not in known], known)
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
