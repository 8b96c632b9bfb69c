"""The sample sheet of --design."""

from dataclasses import dataclass
from pathlib import Path

from posir_cli.errors import DataError
from posir_cli.methods.replicates.design import Entry
from posir_cli.readers.cells.missing import NO_LABEL
from posir_cli.readers.columns.sheets import SHEET_COLUMNS, sheet_columns
from posir_cli.readers.formats import NO_FORMAT
from posir_cli.readers.layout import Overrides
from posir_cli.readers.registry import open_table
from posir_cli.readers.signals import stem_of
from posir_cli.readers.source import opened


@dataclass(frozen=True)
class SampleSheet:
    """The `entries` of a sheet. `files` has each one's file, or is None with no such column."""

    entries: list[Entry]
    files: list[str | None] | None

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


def read_sheet(path: str, encoding: str | None = None) -> SampleSheet:
    """Return the sample sheet at `path`, which is any table. Its files are relative to it."""
    with opened(path) as source:
        table = open_table(source, Overrides(encoding=encoding, header=True, format=NO_FORMAT))
        readers = {name: table.labels(i) for name, i in sheet_columns(table.layout).items()}
        table.read()
    cells = {name: reader.cells() for name, reader in readers.items()}
    entries, files = [], []
    for row in range(len(next(iter(cells.values())))):
        where = table.place(row)
        typed = (cells[name][row] if name in cells else "" for name in SHEET_COLUMNS)
        sample, *others = (" ".join(cell.split()) for cell in typed)
        if not (sample or any(others)):
            continue
        condition, pair, file = (None if cell in NO_LABEL else cell for cell in others)
        file = file and str(Path(path).parent / Path(cells["file"][row]).expanduser())
        if "sample" not in cells and file:
            sample = stem_of(file)
        if not sample:
            raise DataError(f"{where} names no sample. Fill it in, or remove the row.")
        entries.append(Entry(sample, condition, pair, where))
        files.append(file)
    return SampleSheet(entries, files if any(files) else None)
