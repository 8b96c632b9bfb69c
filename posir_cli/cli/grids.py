"""From the options of a grid to its dataset and its keywords."""

from posir_cli.checks import check_exclusive
from posir_cli.cli import facts
from posir_cli.cli.options import Job, numbers
from posir_cli.cli.session import overrides_of
from posir_cli.errors import UsageError
from posir_cli.model.dataset import Dataset
from posir_cli.model.masks import ZERO, masked
from posir_cli.readers.grids import Picks, read_mask, read_placed_grid
from posir_cli.readers.signals import stem_of


def load_grid(job: Job) -> Dataset:
    """Return the job's grid, with NaN outside its mask. The options of a line are refused."""
    of_lines = vars(job.rows) | {"column": job.source.column or None, "by": job.source.by}
    for name, value in of_lines.items():
        check_exclusive({"--grid": True, f"--{name.replace('_', '-')}": value})
    picks, mask = Picks(job.cells.channel, job.cells.volume), job.cells.mask
    values, space = read_placed_grid(job.file, overrides_of(job.source), picks)
    if mask is not None:
        values = masked(
            values, mask if mask == ZERO else read_mask(mask, job.source.encoding, space)
        )
    facts.current().file = job.file
    stem = stem_of(job.file)
    return Dataset({stem: values}, stem, space=space)


def fwhm_in_cells(job: Job, grid: Dataset) -> list[float] | None:
    """Return --fwhm in cells, converting millimetres by the grid's affine; None if not given."""
    texts = job.cells.fwhm or []
    widths = numbers("--fwhm", [text.replace("mm", "") for text in texts])
    if widths is None or not any("mm" in text for text in texts):
        return widths
    if grid.space is None or len(widths) not in (1, grid.values.ndim):
        raise UsageError(
            "--fwhm in mm needs a NIfTI file, and one value or one per axis. Give cells."
        )
    return (widths / grid.space.cell_sizes(grid.values.ndim)).tolist()
