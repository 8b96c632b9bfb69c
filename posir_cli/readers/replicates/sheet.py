"""The sample sheet of --design."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from posir_cli.arrays import Ints
from posir_cli.errors import DataError
from posir_cli.methods.replicates.design import Entry, listing
from posir_cli.readers.formats import NO_FORMAT
from posir_cli.readers.layout import Overrides
from posir_cli.readers.signals import stem_of
from posir_cli.readers.source import opened
from posir_cli.readers.tables import open_table
from posir_cli.readers.text.labels import GroupColumn
from posir_cli.readers.text.numbers import PlaceOfCell

_COLUMNS = ("sample", "condition", "pair", "file")
_EMPTY = ("", "NA", "<NA>", "NaN", "nan", "#N/A")  # What R, pandas and Excel write for no entry.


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


class _PlacedColumn(GroupColumn):
    """Collects labels as typed, and in `places` the file and line of each."""

    def __init__(self) -> None:
        super().__init__(required=False)
        self.places: list[str] = []

    def add(self, cells: list[str], locate: PlaceOfCell) -> None:
        super().add(cells, locate)
        self.places += [locate(row).rpartition(", column ")[0] for row in range(len(cells))]

    def add_labels(self, labels: list[str], places: Ints, locate: PlaceOfCell) -> None:
        self.add([labels[place] for place in places], locate)

    def prepare_labels(self, labels: list[str], places: Any) -> None:
        return None  # The fast path knows no lines.


def read_sheet(path: str, encoding: str | None = None) -> SampleSheet:
    """Return the sample sheet at `path`, which is any table. Its files are relative to it."""
    with opened(path) as source:
        table = open_table(source, Overrides(encoding=encoding, header=True, format=NO_FORMAT))
        layout = table.layout
        found = {name: i for name in _COLUMNS if (i := layout.named(name)) is not None}
        if "sample" not in found and "file" not in found:
            raise DataError(
                f'The sheet {layout.source} has no column "sample", among '
                f"{listing(layout.names or [])}. Name its columns sample and condition."
            )
        readers = {name: _PlacedColumn() for name in found}
        table.read([(found[name], reader) for name, reader in readers.items()])
    cells = {name: reader.cells() for name, reader in readers.items()}
    entries, files = [], []
    for row, where in enumerate(next(iter(readers.values())).places):
        sample, *others = (" ".join(cells[n][row].split()) if n in cells else "" for n in _COLUMNS)
        if not (sample or any(others)):
            continue
        condition, pair, file = (None if cell in _EMPTY else cell for cell in others)
        file = file and str(Path(path).parent / Path(cells["file"][row]).expanduser())
        if "sample" not in cells and file:
            sample = stem_of(file)
        if not sample:
            raise DataError(f"{where} names no sample. Fill it in, or remove the row.")
        entries.append(Entry(sample, condition, pair, where))
        files.append(file)
    return SampleSheet(entries, files if any(files) else None)
