"""The sample sheet of --design."""

from dataclasses import dataclass, replace
from pathlib import Path

from posir_cli.core.cells.covariates import Notation
from posir_cli.errors import DataError
from posir_cli.methods.replicates.contrast import Entry
from posir_cli.methods.replicates.sheets import Sheet, roles_among, sheet_of
from posir_cli.methods.replicates.terms import Terms
from posir_cli.plurals import listing, near_miss
from posir_cli.readers.layout import Overrides
from posir_cli.readers.replicates.sheet_cells import read_cells
from posir_cli.readers.signals import stem_of


@dataclass(frozen=True)
class SampleSheet(Sheet):
    """A sheet that was read. `files` has each entry's file, or is None with no such column."""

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


def read_sheet(path: str, overrides: Overrides, terms: Terms) -> SampleSheet:
    """Return the sample sheet at `path`, which is any table. Its files are relative to it."""
    table, places, sep = read_cells(path, overrides)
    roles = roles_among(list(table))
    if "sample" not in roles and "file" not in roles:
        meant = near_miss("sample", table)
        raise DataError(
            f'The sheet {path} has no column "sample", among {listing(list(table))}. '
            + (f'Is "{meant}" meant? ' if meant else "")
            + "Name its columns sample and condition."
        )
    typed = [cell.strip() for cell in table[roles["file"]]] if "file" in roles else []
    if "sample" not in roles:
        table["sample"], roles["sample"] = [cell and stem_of(cell) for cell in typed], "sample"
    sheet = sheet_of(table, places, roles, terms, Notation(overrides.decimal, overrides.na, sep))
    files = [  # As typed, since a path may hold two spaces running.
        str(Path(path).parent / Path(cell).expanduser()) if entry.cells[roles["file"]] else None
        for entry, cell in zip(sheet.entries, typed, strict=False)
    ]
    return SampleSheet(**vars(sheet), files=files if any(files) else None)


def sheet_of_files(files: dict[str, str], sheet: SampleSheet | None) -> SampleSheet:
    """Return `sheet` with each sample's file, out of `files` by name. With none, list them all."""
    if sheet is None:
        entries = [Entry(name, None, None, file) for name, file in files.items()]
        return SampleSheet(entries, files=list(files.values()))
    listed = [entry.sample for entry in sheet.entries]
    if unlike := sorted(set(files) ^ set(listed)):
        raise DataError(
            f"Each file is the sample of its name, and the sheet and the files differ in "
            f"{listing(unlike)}. Give each file a row, and each row a file."
        )
    return replace(sheet, files=[files[name] for name in listed])
