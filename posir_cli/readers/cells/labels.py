"""Columns of text: groups and names."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli.arrays import Ints
from posir_cli.core.cells.numbers import PlaceOfCell
from posir_cli.core.signals.signal import Groups
from posir_cli.errors import DataError


class LabelColumn:
    """Collects a column of labels, block by block. If `required`, an empty cell is an error."""

    def __init__(self, required: bool = True) -> None:
        self.required = required
        self.codes: dict[str, int] = {}
        self.blocks: list[Ints] = []

    def add(self, cells: list[str], locate: PlaceOfCell) -> None:
        """Append `cells`. `locate` gives a cell's place in the file, for messages."""
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        for cell in places if self.required else ():
            if not cell.strip():
                raise DataError(f"{locate(cells.index(cell))}: no group. Give every row one.")
        self._add_coded(list(places), np.fromiter(map(places.__getitem__, cells), np.int64))

    def add_labels(self, labels: list[str], places: Ints, locate: PlaceOfCell) -> None:
        """Append a block from a typed file. `labels` and `places` are as in `prepare_labels`."""
        if self.required and (blank := [i for i, one in enumerate(labels) if not one.strip()]):
            if (rows := np.flatnonzero(np.isin(places, blank))).size:
                raise DataError(f"{locate(rows[0])}: no group. Give every row one.")
            self.add([labels[place] for place in places], locate)  # Without the unused label.
        else:
            self._add_coded(labels, places)

    def prepare_labels(self, labels: list[str], places: NDArray[Any]) -> Callable[[], None] | None:
        """Return a function that appends a block, or None if the block must go through `add`.

        `labels` are distinct and in order of appearance. `places` has each row's index among them.
        """
        if any('"' in label or (self.required and not label.strip()) for label in labels):
            return None
        return partial(self._add_coded, labels, places)

    def _add_coded(self, labels: list[str], places: NDArray[Any]) -> None:
        codes = [self.codes.setdefault(label.strip(), len(self.codes)) for label in labels]
        self.blocks.append(np.array(codes, np.int64)[places])

    def finish(self) -> Groups:
        """Return the distinct labels in order of appearance, with each row's code."""
        return Groups(tuple(self.codes), np.concatenate(self.blocks))

    def cells(self) -> list[str]:
        """Return the label of each row."""
        groups = self.finish()
        return [groups.labels[code] for code in groups.codes.tolist()]
