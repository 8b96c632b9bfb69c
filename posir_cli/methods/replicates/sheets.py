"""From a table of labels to the entries of a design, for the command and for Python alike."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from posir_cli.core.cells.covariates import Notation
from posir_cli.core.findings import Notice
from posir_cli.errors import DataError, UsageError
from posir_cli.methods.replicates.contrast import Entry
from posir_cli.methods.replicates.terms import Terms, column_named
from posir_cli.plurals import listing, near_miss

# The names of each role's column, in lower case and without punctuation. The first present counts.
ROLES = {
    "sample": ("sample", "sampleid", "samplename", "samples"),
    "condition": ("condition", "conditions", "group", "groups", "treatment"),
    "pair": ("pair", "pairs", "pairid"),
    "file": ("file", "files", "filename", "filepath", "path"),
}
# These name the samples if no sample and no file does. R and pandas leave row names unnamed.
_OTHER_IDS = ("id", "name", "participantid", "subjectid", "subject", "participant", "", "unnamed0")
# What R, pandas, Excel and BIDS write for no label. "none" may name a condition.
_NO_LABEL = frozenset({"", "NA", "<NA>", "NaN", "nan", "#N/A", "n/a", "N/A"})
# Beside a column of samples, these name their subjects. The last may, so a warning asks.
_SUBJECTS = ("subject", "subjects", "subjectid", "participant", "participantid")
_LIKE_SUBJECTS = re.compile(r"(patient|donor|animal|mouse|rat|individual|person|subj)s?(id)?")


@dataclass(frozen=True)
class Sheet:
    """The `entries` of a sample sheet, its `unused` columns, and the `warnings` about it.

    `notation` is that of its file, if it has one.
    """

    entries: Sequence[Entry]
    unused: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    notation: Notation | None = None


def tidy(label: object) -> str:
    """Return `label` as text, without the spaces that nobody sees."""
    return " ".join(str(label).split())


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def role_of(name: str) -> str | None:
    """Return the key of `ROLES` that a column of this `name` could serve, or None."""
    return next((role for role, names in ROLES.items() if _bare(name) in names), None)


def may_name_samples(name: str) -> bool:
    """Return whether a column of this `name` could hold the names of samples."""
    return role_of(name) == "sample" or _bare(name) in _OTHER_IDS


def roles_among(names: Sequence[str]) -> dict[str, str]:
    """Return which of the columns `names` serves each of the `ROLES` that any does."""

    def first_of(spellings: Sequence[str]) -> str | None:
        return next((name for one in spellings for name in names if _bare(name) == one), None)

    found = {role: first_of(spellings) for role, spellings in ROLES.items()}
    if found["sample"] is None and found["file"] is None:
        found["sample"] = first_of(_OTHER_IDS)
    return {role: name for role, name in found.items() if name is not None}


def by_name(names: Sequence[str], columns: Sequence[Sequence[str]]) -> dict[str, list[str]]:
    """Return a sheet's `columns` by their `names`. Where a name repeats, its number is added."""
    table: dict[str, list[str]] = {}
    for number, (name, cells) in enumerate(zip(map(tidy, names), columns, strict=True), 1):
        if name or any(cell.strip() for cell in cells):
            table[f"{name} ({number})".strip() if name in table else name] = list(cells)
    return table


def sheet_of(
    table: Mapping[str, Sequence[str]],
    places: Sequence[str],
    roles: Mapping[str, str],
    terms: Terms,
    notation: Notation | None = None,
) -> Sheet:
    """Return the sheet with an entry for each row of `table` that is not empty.

    `table` has each column's cells by its name, and `places` name the rows in messages. `roles` is
    as from `roles_among`, and must have a "sample".
    """
    covariates = terms.covariates_among(table)
    roles, guessed = _roles_under(terms, table, roles, covariates)
    entries = []
    for row, where in enumerate(places):
        typed = {name: tidy(column[row]) for name, column in table.items()}
        if not any(typed.values()):
            continue
        if not (sample := typed[roles["sample"]]):
            raise DataError(f"{where} names no sample. Fill it in, or remove the row.")
        cells = {name: None if cell in _NO_LABEL else cell for name, cell in typed.items()}
        condition, pair, subject = (
            cells[roles[role]] if role in roles else None
            for role in ("condition", "pair", "subject")
        )
        entries.append(Entry(sample, condition, pair, where, cells, subject))
    unused = [name for name in table if name not in (*roles.values(), *covariates)]
    unused = [
        n for n in unused if n or not all(cell.isdecimal() for cell in table[n])
    ]  # Row numbers.
    warnings = _guessed_columns(guessed) + _unused_columns(unused, roles, terms)
    return Sheet(entries, tuple(unused), tuple(warnings), notation)


def _roles_under(
    terms: Terms,
    table: Mapping[str, Sequence[str]],
    roles: Mapping[str, str],
    covariates: list[str],
) -> tuple[dict[str, str], dict[str, str]]:
    """Return the `roles` as `terms` change them, with any subject; and those not named."""
    found = dict(roles)
    free = [name for name in table if name != roles["sample"]]
    if subjects := [name for one in _SUBJECTS for name in free if _bare(name) == one]:
        found["subject"] = subjects[0]
    if terms.condition is not None or not terms.has_conditions:
        found.pop("condition", None)
    elif found.get("condition") in covariates and not terms.compare:
        raise UsageError(
            f'"{found["condition"]}" holds the conditions, so it cannot be adjusted for. To '
            "compare those of another column, name that with --condition."
        )
    guessed = dict(found)
    if terms.condition is not None:
        found["condition"] = column_named(terms.condition, table, "--condition")
        if not terms.has_conditions:
            raise UsageError(
                "With --slope, --condition serves --compare. Add that, or leave it out."
            )
    for role in ("subject", "pair"):
        if role in found and found[role] in (*covariates, found.get("condition")):
            raise UsageError(
                f'"{found[role]}" ties samples together, which posir allows for by itself. Leave '
                "it out of --adjust, --slope and --condition."
            )
    return found, guessed


def _guessed_columns(roles: Mapping[str, str]) -> list[Notice]:
    """Return a warning for each column whose role is not plain from its name."""
    return [
        Notice(
            "sheet_column_guessed",
            f'The sheet has no column "{role}", so "{name}" is taken for it. If that is right, '
            f'name it "{role}".',
        )
        for role, name in roles.items()
        # A wrong guess at the samples or their files would match nothing, and be refused.
        if role in ("condition", "pair", "subject") and not _bare(name).startswith(role)
    ]


def _unused_columns(unused: Sequence[str], roles: Mapping[str, str], terms: Terms) -> list[Notice]:
    """Return a warning that names the `unused` columns, and any that may be meant for a role."""
    if not unused:
        return []
    message = f"Columns of the sheet that play no part: {listing(unused)}."
    alike = next((name for name in unused if _LIKE_SUBJECTS.fullmatch(_bare(name))), None)
    for role in ("condition", "pair", "subject")[not terms.has_conditions :]:
        if role not in roles and (
            meant := near_miss(role, unused) or (role == "subject" and alike)
        ):
            message += f' If "{meant}" means "{role}", rename it.'
    if "condition" not in roles and terms.has_conditions:
        message += ' With no column "condition" and no --condition, all samples are one group.'
    return [Notice("unused_sheet_columns", message)]
