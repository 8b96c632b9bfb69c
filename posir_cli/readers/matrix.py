"""The cells of a very wide table of text, converted together and not column by column."""

import numpy as np

from posir_cli.arrays import Floats
from posir_cli.readers.cells.numbers import NumberColumn, PlaceOfCell


class MatrixCells(NumberColumn):
    """Stands for `width` columns that are each read `like` one, and share its decimal mark.

    Each piece of the table must be added to it column by column, from left to right.
    """

    def __init__(self, like: NumberColumn, width: int) -> None:
        super().__init__(like.decimal, like.sep, like.usual, like.codes)
        self.width = width
        self._heights: list[int] = []  # The rows of each piece.
        self._cells: list[str] = []  # Of the current piece, column after column.
        self._places: list[PlaceOfCell] = []

    def expected_mark(self) -> None:
        """See `NumberColumn`. The fast path is for long tables, and is declined."""

    def add(self, cells: list[str], locate: PlaceOfCell) -> None:
        """Append the `cells` of the next column, and convert the piece once it is whole."""
        self._cells += cells
        self._places.append(locate)
        if len(self._places) == self.width:
            height, places = len(cells), self._places
            super().add(self._cells, lambda cell: places[cell // height](cell % height))
            self._heights.append(height)
            self._cells, self._places = [], []

    def matrix(self) -> Floats:
        """Return all the rows. Call it once, after the last piece."""
        pieces = np.split(self.finish(), np.cumsum(self._heights[:-1], dtype=int) * self.width)
        return np.vstack([piece.reshape(self.width, -1).T for piece in pieces])
