"""From a sample sheet to contrasts: which samples are compared, and which share a subject."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from posir_cli.core.findings import Notice
from posir_cli.errors import DataError, UsageError
from posir_cli.methods.replicates.contrast import Contrast
from posir_cli.plurals import MOST_NAMED, listing, near_miss
from posir_cli.readers.cells.numbers import decimal_marks, to_number
from posir_cli.readers.replicates.covariates import with_covariate
from posir_cli.readers.replicates.sheet import Compared, Entry, SampleSheet, Terms, tidy

NEEDS_SHEET = (
    "--compare, --condition, --adjust and --slope name what is in a sample sheet. Give one with "
    "--design."
)

Members = dict[str, list[Entry]]  # Each subject's samples.


def contrasts_of(names: Sequence[str], sheet: SampleSheet | None, terms: Terms) -> list[Contrast]:
    """Return a contrast of the samples `names` for each comparison that `terms` ask of `sheet`.

    With no sheet, all samples are one group. With no comparison named, two conditions are taken in
    the order of the sheet.
    """
    if sheet is None:
        if terms:
            raise UsageError(NEEDS_SHEET)
        return [Contrast((tuple(range(len(names))),), samples=tuple(names))]
    column_of = _columns(names, sheet.entries)
    compared = _comparisons(sheet.entries, terms) if terms.has_conditions else [()]
    every = list(dict.fromkeys(itertools.chain(*compared)))
    left_out = *_unlisted(names, column_of), *_not_compared(sheet.entries, every), *sheet.warnings
    return [
        _contrast(sheet, conditions, terms, column_of).warned(left_out) for conditions in compared
    ]


def _contrast(
    sheet: SampleSheet, conditions: tuple[str, ...], terms: Terms, column_of: Mapping[str, int]
) -> Contrast:
    """Return the contrast of one or two `conditions`, or with none of all samples."""
    entries = [one for one in sheet.entries if not conditions or one.condition in conditions]
    columns = terms.covariates_among(entries[0].cells)
    slope = columns[0] if terms.slope is not None else None
    notices: list[Notice] = []
    for name in columns:
        is_factor = name in terms.factors
        entries, own = with_covariate(entries, name, name == slope, is_factor, sheet.notation)
        notices += own
    subjects = _by_subject(entries, conditions, slope)
    kept = [entry for entry in entries if entry.sample in subjects.of_sample]
    arms = [[e for e in kept if e.condition == name] for name in conditions] or [kept]
    if not all(arms):
        reasons = " ".join(one.message for one in (*notices, *subjects.warnings))
        raise DataError(f"No sample is left{' in a condition' * bool(conditions)}. {reasons}")
    kept = [entry for arm in arms for entry in arm]
    owners = tuple(subjects.of_sample[entry.sample] for entry in kept)
    covariates = {name: tuple(entry.cells[name] for entry in kept) for name in columns}
    contrast = Contrast(
        tuple(tuple(column_of[entry.sample] for entry in arm) for arm in arms),
        conditions,
        subjects.paired,
        samples=tuple(entry.sample for entry in kept),
        subjects=owners if len(set(owners)) < len(owners) else (),
    )
    contrast = replace(contrast, covariates=covariates, slope=slope, unused=sheet.unused)
    return contrast.warned([*notices, *subjects.warnings])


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
    pairs = ((other, near_miss(other, conditions)) for other in others[:MOST_NAMED])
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


def _comparisons(entries: Sequence[Entry], terms: Terms) -> list[tuple[str, ...]]:
    """Return the conditions of each comparison. "all" stands for every two."""
    known = list(dict.fromkeys(entry.condition for entry in entries if entry.condition))
    found: list[tuple[str, ...]] = []
    for compare in terms.compare or [None]:
        if compare == "all" and "all" not in known and len(known) > 1:
            found += itertools.combinations(known, 2)
        else:
            found.append(_chosen_conditions(entries, known, compare))
    if len(set(map(len, found))) > 1:
        raise UsageError(
            "One --compare is a difference, and another the mean of one condition. Those have "
            "different tables, so run them apart."
        )
    return list(dict.fromkeys(found))


def _as_spelled(name: str, known: list[str]) -> str:
    """Return `name`, or the one `known` condition that is the same number: 10.0 for 10."""
    numbers = {one: to_number(one, m) for one in (name, *known) for m in decimal_marks(one)[:1]}
    same = [one for one in known if name in numbers and numbers.get(one) == numbers[name]]
    return same[0] if len(same) == 1 else name


def _chosen_conditions(
    entries: Sequence[Entry], known: list[str], compare: Compared | None
) -> tuple[str, ...]:
    """Return the one or two of the `known` conditions to analyse, or none if there are none."""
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
                ", or take every two with --compare all"
            )
        return tuple(known)
    if isinstance(compare, str):  # A name may hold a comma itself.
        whole = [(a, b) for a in known for b in known if compare == f"{a},{b}"]
        compare = whole[0] if whole else [compare] if compare in known else compare.split(",")
    chosen = tuple(_as_spelled(tidy(name), known) for name in compare)
    if len(chosen) not in (1, 2) or len(set(chosen) & set(known)) < len(chosen):
        raise UsageError(
            f'--compare is "{",".join(chosen)}". Give two different conditions of the sheet, or '
            f"one alone. It has {listing(known) or 'no column condition'}."
            + _slips([name for name in chosen if name not in known], known)
        )
    return chosen


class Subjects(NamedTuple):
    """The subject `of_sample`, for each that is kept. If `paired`, all have both conditions."""

    of_sample: dict[str, str]
    paired: bool
    warnings: list[Notice]


def _by_subject(entries: Sequence[Entry], conditions: Sequence[str], slope: str | None) -> Subjects:
    """Return the subjects of `entries`. A sample with no subject and no pair is its own.

    An effect is measured within subjects if at least half of them show it, and otherwise between
    them. The others are left out. So is a `pair` that lacks one of two `conditions`.
    """

    def has_both(own: list[Entry]) -> bool:
        return len({entry.condition for entry in own}) == 2

    def has_slope(own: list[Entry]) -> bool:
        parts = [[e for e in own if e.condition == name] for name in conditions] or [own]
        values = [{entry.cells[slope or ""] for entry in part} for part in parts if part]
        return all(len(distinct) > 1 for distinct in values)

    def varies(own: list[Entry]) -> bool:
        return len({entry.cells[slope or ""] for entry in own}) > 1

    members, warnings, paired = _members(entries, conditions), [], False

    def keep(is_kept: Callable[[list[Entry]], bool], fault: str) -> None:
        if gone := [e.sample for own in members.values() if not is_kept(own) for e in own]:
            warnings.append(
                Notice("samples_left_out", f"{fault}, and so left out: {listing(gone)}.")
            )
        for name in [name for name, own in members.items() if not is_kept(own)]:
            del members[name]

    if len(conditions) == 2:
        paired = any(entry.pair for entry in entries) or _are_half(members, has_both)
        if paired:
            keep(has_both, "With no partner in the other condition")
        else:
            keep(lambda own: not has_both(own), "Of a subject in both conditions, unlike most")
    if slope is not None and _are_half(members, varies):
        where = " in a condition" * (len(conditions) == 2)
        keep(has_slope, f'Of a subject with only one value of "{slope}"{where}')
    elif slope is not None:
        keep(lambda own: not varies(own), f'Of a subject whose "{slope}" varies, unlike most')
    owners = {entry.sample: name for name, own in members.items() for entry in own}
    return Subjects(owners, paired, warnings)


def _are_half(members: Members, shows: Callable[[list[Entry]], bool]) -> bool:
    return 2 * sum(map(shows, members.values())) >= len(members)


def _members(entries: Sequence[Entry], conditions: Sequence[str]) -> Members:
    """Return the sets of samples that a subject or a pair ties together."""
    _check_complete(entries, conditions)
    leader: dict[str, str] = {}

    def head(name: str) -> str:
        while name in leader:
            name = leader[name]
        return name

    for entry in entries:
        for kind, label in ("subject", entry.subject), ("pair", entry.pair):
            if label and (own := head(f"sample {entry.sample}")) != (
                tie := head(f"{kind} {label}")
            ):
                leader[own] = tie
    members: Members = defaultdict(list)
    for entry in entries:
        members[head(f"sample {entry.sample}")].append(entry)
    return dict(members)


def _check_complete(entries: Sequence[Entry], conditions: Sequence[str]) -> None:
    """Refuse a sample that may or may not be independent, and a pair of three."""
    if any(e.subject for e in entries):
        if blank := [entry for entry in entries if not entry.subject]:
            raise DataError(f"{blank[0].where} has no subject. Fill it in, or remove the row.")
        return
    seen = set()
    for entry in entries if len(conditions) == 2 else ():
        if entry.pair and (entry.pair, entry.condition) in seen:
            raise DataError(
                f'{entry.where} gives the pair "{entry.pair}" a second sample of '
                f'"{entry.condition}". A pair has one sample of each condition. For repeated '
                "trials, name the column subject."
            )
        seen.add((entry.pair, entry.condition))
