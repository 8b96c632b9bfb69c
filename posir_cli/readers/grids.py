"""A grid and its mask, from a text matrix or an image. Channels and volumes are never space."""

import struct
import tokenize
import warnings
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.core.cells.missing import holds_code
from posir_cli.core.cells.numbers import to_number
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.signal import as_floats
from posir_cli.core.signals.space import Space
from posir_cli.errors import DataError, PosirError
from posir_cli.readers.formats import NO_FORMAT
from posir_cli.readers.images.axes import PickNeededError, Picks, select_grid
from posir_cli.readers.images.frames import Frame, LiesElsewhereError, laid_on
from posir_cli.readers.images.image import SPACE, Image
from posir_cli.readers.images.registry import image_reader
from posir_cli.readers.images.scaling import scaled
from posir_cli.readers.layout import Overrides
from posir_cli.readers.registry import open_table
from posir_cli.readers.signals import stem_of
from posir_cli.readers.source import Source, opened

# What the libraries raise on damaged bytes. Codecs raise RuntimeError.
_DAMAGE = (ValueError, SyntaxError, TypeError, LookupError, RuntimeError, ArithmeticError)


def _matrix(source: Source, overrides: Overrides) -> Image:
    """Return a table as an image, without its header and row names."""
    if overrides.sep is None and b"\t" not in source.head and b";" not in source.head:
        lines = source.head.splitlines()[1:]
        # Several commas in a row without blanks separate cells: they are no thousands marks.
        if lines and lines[0].count(b",") > 1 and not overrides.decimal and b" " not in lines[0]:
            overrides = replace(overrides, sep=",")
    table = open_table(
        source, replace(overrides, format=overrides.format or NO_FORMAT), with_index=False
    )
    layout, width = table.layout, table.layout.width
    named = layout.named(r"|unnamed: 0|index|id|row") == 0
    labelled = width > 1 and (named or layout.kinds[0] in ("text", "date"))
    if layout.names or labelled:
        present = {"a header row": layout.names, "a column of row names": labelled}
        parts = [part for part, is_present in present.items() if is_present]
        progress.note(f"{source.name}: {' and '.join(parts)} left out of the grid.")
    first = 1 if labelled else 0
    grid = table.read_matrix(range(first, width))
    ends_with_separator = width > 2 and not any(layout.sample[-1]) and np.isnan(grid[:, -1]).all()
    grid = grid[:, :-1] if ends_with_separator else grid
    return Image(grid.shape, SPACE * 2, grid.__getitem__, container=layout.container)


def _load(source: Source, overrides: Overrides, picks: Picks) -> tuple[np.ma.MaskedArray, Image]:
    """Return the stored numbers of the grid that `picks` chooses, and the image that it is from."""
    if (open_image := image_reader(source)) is None:
        image = _matrix(source, overrides)
        return select_grid(image, picks, source.name), image
    try:
        with warnings.catch_warnings(action="ignore"), open_image(source) as image:
            return select_grid(image, picks, source.name), image
    except PosirError:
        raise
    except (*_DAMAGE, tokenize.TokenError, struct.error, zlib.error) as error:
        raise DataError(f"{source.name} is damaged or cut short. Save it again.") from error


def _values(
    stored: NDArray[Any], missing: NDArray[np.bool_], image: Image, whole: bool = False
) -> Floats:
    """Return the values that `stored` stand for, as `scaled` does, with NaN where `missing`."""
    values = scaled(stored, image.scale, whole)
    values[missing] = np.nan
    return as_floats(values)


def _note_unmatched(word: str, stored: NDArray[Any], image: Image, name: str) -> None:
    """Say that `--na word` marks no cell, and what to give if it is the code before scaling."""
    code, (slope, intercept) = to_number(word, "."), image.scale
    cure = "Check the code."
    if code is not None and holds_code(stored, code).any():
        cure = (
            f"Its values are scaled: for that stored number, give {code * slope + intercept:.9g}."
        )
    progress.note(f"--na {word} matches no cell of {name}. {cure}")


def read_grid_dataset(path: str | Path, overrides: Overrides, picks: Picks) -> Dataset:
    """Return the grid at `path` as one sample, with NaN where missing, and its `space` if NIfTI.

    `picks` chooses a channel and a volume, or asks for a stack with its samples last. `overrides`
    say how to read a text matrix; their codes for missing apply to images too.
    """
    with opened(path) as source:
        grid, image = _load(source, overrides, picks)
    stored, missing = grid.data, np.ma.getmaskarray(grid)
    if declared := np.count_nonzero(missing):
        progress.note(
            f"{source.name} marks {declared:,} of its {stored.size:,} cells as without data or "
            "transparent. They are left out."
        )
    is_table = image.container != "image"  # Its codes were matched as its cells were read.
    for word in overrides.na:
        code = to_number(word, ".")
        if code is not None and (coded := holds_code(stored, code, image.scale)).any():
            missing = missing | coded
        elif not is_table:
            _note_unmatched(word, stored, image, source.name)
    stem, values = stem_of(path), _values(stored, missing, image)
    return Dataset(
        {stem: values}, stem, format=image.format, space=image.space, container=image.container
    )


def read_placed_grid(
    path: str | Path, overrides: Overrides, picks: Picks
) -> tuple[Floats, Space | None]:
    """Return the values and the space of `read_grid_dataset`."""
    grid = read_grid_dataset(path, overrides, picks)
    return grid.values, grid.space


def read_grid(path: str | Path, overrides: Overrides) -> Floats:
    """Return the grid at `path` as `read_placed_grid` does, if it has one channel and volume."""
    return read_placed_grid(path, overrides, Picks())[0]


def read_companion(
    source: Source, encoding: str | None, picks: Picks, whole: bool = False
) -> tuple[Floats, Image]:
    """Return the values of a mask or of labels, with NaN where missing, and their image.

    Of the options that describe the data's file, only its `encoding` applies. With `whole`, the
    values are meant to be whole numbers.
    """
    grid, image = _load(source, Overrides(encoding=encoding), picks)
    return _values(grid.data, np.ma.getmaskarray(grid), image, whole), image


def read_mask(path: str, encoding: str | None, grid: Frame | None) -> Floats:
    """Return the values of the mask at `path`, which must have one channel and one volume.

    `encoding` is --encoding. The mask is laid on the `grid`, if there is one.
    """
    with opened(path) as source:
        try:
            values, image = read_companion(source, encoding, Picks())
        except PickNeededError:
            raise DataError(
                f"The mask {source.name} has several channels or volumes. Save one."
            ) from None
    try:
        return laid_on(grid or Frame(), values, Frame(image.space, image.format), source.name)
    except LiesElsewhereError:
        raise DataError(
            f"The mask {source.name} has another affine than the grid, so its cells lie "
            "elsewhere. Resample the mask to the grid."
        ) from None
