"""From the options of a grid to its dataset and its keywords."""

from dataclasses import replace
from typing import Any

from posir_cli.arrays import Floats, Shape
from posir_cli.checks import check_choice
from posir_cli.cli.options import Analysis, numbers
from posir_cli.cli.session import overrides_of
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.grid import ZERO, Space, masked
from posir_cli.errors import UsageError
from posir_cli.readers.grids import read_grid_dataset, read_mask
from posir_cli.readers.images.axes import Frame, Picks


def check_grid_options(options: Analysis) -> None:
    """Refuse an unknown --shape before a long read."""
    if options.cells.shape is not None:
        check_choice("--shape", options.cells.shape, ("box", "any"))


def mask_of(
    options: Analysis, space: Space | None, form: str | None = None, shape: Shape | None = None
) -> Floats | str | None:
    """Return --mask as the API takes it, for a grid with this `space`, format and `shape`."""
    mask = options.cells.mask
    if mask is None or mask == ZERO:
        return mask
    return read_mask(mask, options.source.encoding, Frame(space, form, shape))


def load_grid(options: Analysis, file: str) -> Dataset:
    """Return the grid in `file`, with NaN outside its mask."""
    check_grid_options(options)
    picks = Picks(options.cells.channel, options.cells.volume)
    grid = read_grid_dataset(file, overrides_of(options.source), picks)
    if (mask := mask_of(options, grid.space, grid.format, grid.values.shape)) is not None:
        grid = replace(grid, samples={grid.name: masked(grid.values, mask)})
    return grid


def grid_keywords(options: Analysis, grid: Dataset) -> dict[str, Any]:
    """Return the API's keywords for `grid`. With no --shape, labels are free to imply one."""
    keywords = {"grid": True, "affine": grid.space, "fwhm": fwhm_in_cells(options, grid)}
    return keywords | ({"shape": options.cells.shape} if options.cells.shape else {})


def fwhm_in_cells(options: Analysis, grid: Dataset) -> list[float] | None:
    """Return --fwhm in cells, converting millimetres by the grid's affine; None if not given."""
    texts = options.cells.fwhm or []
    widths = numbers("--fwhm", [text.replace("mm", "") for text in texts])
    if widths is None or not any("mm" in text for text in texts):
        return widths
    if grid.space is None or len(widths) not in (1, grid.values.ndim):
        raise UsageError(
            "--fwhm in mm needs a NIfTI file, and one value or one per axis. Give cells."
        )
    return (widths / grid.space.cell_sizes(grid.values.ndim)).tolist()
