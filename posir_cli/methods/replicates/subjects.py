"""Which samples are of one subject, and so are not independent."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from posir_cli.core.findings import Notice
from posir_cli.errors import DataError
from posir_cli.methods.replicates.contrast import Entry
from posir_cli.plurals import listing

Members = dict[str, list[Entry]]  # Each subject's samples.


class Subjects(NamedTuple):
    """The subject `of_sample`, for each that is kept. If `paired`, all have both conditions."""

    of_sample: dict[str, str]
    paired: bool
    warnings: list[Notice]


def by_subject(entries: Sequence[Entry], conditions: Sequence[str], slope: str | None) -> Subjects:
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
