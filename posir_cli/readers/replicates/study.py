"""Where the samples of a study are, and which of them are compared: on lines and grids alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from posir_cli.checks import check_level
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError
from posir_cli.methods.replicates.contrast import Contrast, compacted
from posir_cli.readers.columns.roles import LABEL
from posir_cli.readers.layout import Overrides
from posir_cli.readers.replicates.design import contrasts_of
from posir_cli.readers.replicates.sheet import Notation, SampleSheet, Terms, sheet_of


@dataclass(frozen=True)
class SampleSource:
    """The samples in `file`, or in the files of `sheet`, each read under `overrides`.

    `design` is the path of the sheet. `transpose` is the flag of that name. If the study
    `must_differ`, it is replicates only on condition that it has something to compare.
    """

    file: str
    overrides: Overrides
    sheet: SampleSheet | None = None
    design: str | None = None
    terms: Terms = field(default_factory=Terms)
    transpose: bool = False
    must_differ: bool = False

    def compared(self, names: Sequence[str], cure: str) -> tuple[list[int], list[Contrast]]:
        """Return which of the samples `names` are compared, and the contrasts among those.

        They are matched to the sheet by name. With fewer than two, the error ends with `cure`.
        """
        kept, contrasts = compacted(contrasts_of(names, self.sheet, self.terms))
        if len(kept) < 2:
            found = f'only "{names[kept[0]]}"' if kept else "none"
            raise DataError(f"Replicates need several samples, and there is {found}. {cure}")
        return kept, contrasts


def describing_columns(study: SampleSource) -> list[str]:
    """Return the names of the columns that would describe the samples of `study`."""
    condition = study.terms.condition or "condition"
    if study.sheet is None:
        return list(dict.fromkeys([condition, "condition", "subject", *study.terms.columns]))
    names = [entry.sample for entry in study.sheet.entries]
    return [condition] if len(set(names)) < len(names) else []


def described(
    dataset: Dataset, study: SampleSource, sep: str | None
) -> tuple[Dataset, SampleSource]:
    """Return `dataset` with a series for each sample, and the `study` with a sheet of those.

    `dataset` has the `describing_columns` among its extras. A series that has several conditions,
    or several values of the slope's column, is a subject with a sample for each. `sep` is the
    table's separator, or None if it is typed.
    """
    assert dataset.series is not None
    columns = {
        role.removeprefix(LABEL): labels
        for role, labels in dataset.extras.items()
        if role.startswith(LABEL) and isinstance(labels, Groups)
    }
    extras = {role: own for role, own in dataset.extras.items() if not role.startswith(LABEL)}
    terms, subjects, samples = study.terms, dataset.series, dataset.series
    condition = terms.condition or "condition"
    for name in condition, "condition", terms.slope:
        if name in columns and _varies_within(columns[name], samples):
            samples = samples.crossed(columns[name])
    dataset = replace(dataset, series=samples, extras=extras)
    if study.sheet is not None:
        return dataset, study if samples is subjects else _with_conditions_in_names(study)
    if study.must_differ and condition not in columns:
        check_level(None)
    if not columns:
        return dataset, study

    firsts = np.unique(samples.codes, return_index=True)[1]
    table = {"sample": list(samples.labels)}
    for name, labels in ({"subject": subjects} | columns).items():
        if _varies_within(labels, samples):
            raise DataError(
                f'The column "{name}" varies within a sample of {study.file}. Give each sample one '
                "value of it, or a name of its own in the column of --each."
            )
        table[name] = [labels.labels[code] for code in labels.codes[firsts]]
    # A table whose samples each have one condition is one group, until more is asked of it.
    is_compared = "condition" in table and (terms or study.must_differ or samples is not subjects)
    roles = {"sample": "sample"} | ({"condition": "condition"} if is_compared else {})
    places = [f'The sample "{name}"' for name in samples.labels]
    notation = Notation(study.overrides.decimal, study.overrides.na, sep)
    sheet = sheet_of(table, places, roles, terms, notation)
    return dataset, replace(study, sheet=sheet)


def _varies_within(labels: Groups, samples: Groups) -> bool:
    last = np.empty(len(samples.labels), labels.codes.dtype)
    last[samples.codes] = labels.codes
    return bool(np.any(last[samples.codes] != labels.codes))


def _with_conditions_in_names(study: SampleSource) -> SampleSource:
    """Return `study`, whose sheet lists a subject once in each condition, with a name for each."""
    assert study.sheet is not None
    entries = [
        replace(one, sample=f"{one.sample}/{one.condition}", subject=one.subject or one.sample)
        for one in study.sheet.entries
    ]
    return replace(study, sheet=replace(study.sheet, entries=entries))
