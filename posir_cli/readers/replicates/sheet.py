"""A sample sheet, and what the user asks of it.

A file, a long table and a data frame each give their cells to `sheet_of`, which alone says what
they mean.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from posir_cli.core.findings import Notice
from posir_cli.errors import DataError, UsageError
from posir_cli.plurals import listing, near_miss

Compared = str | Sequence[str]  # "A,B" or ("A", "B") for A less B, or one condition alone.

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
class Terms:
    """The flags of these names. `compare` has an entry for each comparison.

    `factors` are columns whose type says that they hold labels, even if those look like numbers.
    """

    compare: tuple[Compared, ...] = ()
    condition: str | None = None
    adjust: tuple[str, ...] = ()
    slope: str | None = None
    factors: tuple[str, ...] = field(default=(), repr=False, compare=False)

    @classmethod
    def of(
        cls,
        compare: Compared | Sequence[Compared] | None = None,
        condition: str | None = None,
        adjust: str | Sequence[str] | None = None,
        slope: str | None = None,
    ) -> "Terms":
        """Return the terms that the keywords of `posir_cli.fit` give.

        >>> Terms.of(("A", "B"), adjust="age, sex")
        Terms(compare=(('A', 'B'),), condition=None, adjust=('age', 'sex'), slope=None)
        """
        several: Any = () if compare is None else (compare,)
        if isinstance(compare, list | tuple) and compare and isinstance(compare[0], list | tuple):
            several = tuple(compare)
        listed = adjust.split(",") if isinstance(adjust, str) else () if adjust is None else adjust
        return cls(several, condition, tuple(str(name).strip() for name in listed), slope)

    def __bool__(self) -> bool:
        return self != Terms()

    @property
    def has_conditions(self) -> bool:
        """Whether the conditions play a part. A slope is over all samples, if none are named."""
        return self.slope is None or bool(self.compare)

    @property
    def columns(self) -> list[str]:
        """The names of all columns that it asks for."""
        return [name for name in (self.condition, self.slope, *self.adjust) if name is not None]

    def covariates_among(self, names: Collection[str]) -> list[str]:
        """Return the slope's column, then those to adjust for, as a sheet with `names` has them."""
        slope = [] if self.slope is None else [_column_named(self.slope, names, "--slope")]
        adjusted = list(dict.fromkeys(_column_named(one, names, "--adjust") for one in self.adjust))
        if slope and slope[0] in adjusted:
            raise UsageError(f'"{slope[0]}" is the --slope, so leave it out of --adjust.')
        return slope + adjusted


def _column_named(name: str, names: Collection[str], flag: str) -> str:
    """Return the one of a sheet's column `names` that `flag` means by `name`, in any case."""
    alike = [one for one in names if one.casefold() == str(name).casefold()]
    if name in names or len(alike) == 1:
        return name if name in names else alike[0]
    meant = near_miss(str(name), names)
    raise UsageError(
        f'{flag} names "{name}", which is no column of the sheet. It has {listing(list(names))}.'
        + (f' Is "{meant}" meant?' if meant else "")
    )


@dataclass(frozen=True)
class Entry:
    """One row of a sample sheet. `where` names that row in a message.

    `cells` has all its labels by the names of their columns, and None where one is missing.
    A covariate of numbers has floats, once it is read.
    """

    sample: str
    condition: str | None
    pair: str | None
    where: str
    cells: Mapping[str, Any] = field(default_factory=dict, compare=False)
    subject: str | None = None


@dataclass(frozen=True)
class Notation:
    """How a sheet writes numbers: --decimal, --na, and its separator, or None if it is typed."""

    decimal: str | None = None
    na: tuple[str, ...] = ()
    sep: str | None = None


@dataclass(frozen=True)
class SampleSheet:
    """The `entries` of a sample sheet, its `unused` columns, and the `warnings` about it.

    `notation` is that of its file, if it has one. `files` has each entry's file, or is None with
    no such column.
    """

    entries: Sequence[Entry]
    unused: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    notation: Notation | None = None
    files: list[str | None] | None = None

    def supplies_samples(self, file: str) -> bool:
        """Return whether the samples are the sheet's files: it has some, and `file` names none."""
        return self.files is not None and file == "-"

    def file_of(self, samples: list[str]) -> dict[str, str]:
        """Return the files of `samples`, or raise a `DataError` that names the row at fault."""
        rows = {e.sample: (e, f) for e, f in zip(self.entries, self.files or (), strict=True)}
        files: dict[str, str] = {}
        owners: dict[Path, str] = {}
        for sample in samples:
            entry, file = rows[sample]
            if file is None:
                raise DataError(f"{entry.where} has no file. Fill it in, or remove the row.")
            if not Path(file).exists():
                raise DataError(
                    f"{entry.where} names the file {file}, which does not exist. Give its path "
                    "from the sheet's folder."
                )
            if (owner := owners.setdefault(Path(file).resolve(), sample)) != sample:
                raise DataError(
                    f'{entry.where} names the same file as the sample "{owner}". Give each its '
                    "own or, for a table of several samples, name that after the command."
                )
            files[sample] = file
        return files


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
) -> SampleSheet:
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
    # A column of whole numbers with no name only counts the rows.
    unused = [name for name in unused if name or not all(map(str.isdecimal, table[name]))]
    warnings = _guessed_columns(guessed) + _unused_columns(unused, roles, terms)
    return SampleSheet(entries, tuple(unused), tuple(warnings), notation)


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
        found["condition"] = _column_named(terms.condition, table, "--condition")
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
            "guessed",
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
    return [Notice("unused_column", message)]
