"""From the options of a grid to its dataset and its keywords."""

from dataclasses import replace
from typing import Any

from posir_cli.arrays import Floats
from posir_cli.checks import check_choice, check_exclusive
from posir_cli.cli import facts
from posir_cli.cli.options import Job, numbers
from posir_cli.cli.session import overrides_of
from posir_cli.core.region import LabelImage
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.masks import ZERO, masked
from posir_cli.core.signals.space import Space
from posir_cli.errors import UsageError
from posir_cli.readers.grids import Picks, read_grid_dataset, read_mask
from posir_cli.readers.labels import read_grid_regions
from posir_cli.readers.regions import RegionFile
from posir_cli.readers.source import display_name


def check_grid_options(job: Job) -> None:
    """Refuse the options of a line, and an unknown --shape, before a long read."""
    if job.cells.shape is not None:
        check_choice("--shape", job.cells.shape, ("box", "any"))
    of_lines = vars(job.rows) | {"column": job.source.column or None, "by": job.source.by}
    for name, value in of_lines.items():
        check_exclusive({"--grid": True, f"--{name.replace('_', '-')}": value})


def mask_of(job: Job, space: Space | None) -> Floats | str | None:
    """Return --mask as the API takes it, for a grid that lies in `space`."""
    mask = job.cells.mask
    return mask if mask is None or mask == ZERO else read_mask(mask, job.source.encoding, space)


def load_grid(job: Job) -> Dataset:
    """Return the job's grid, with NaN outside its mask."""
    check_grid_options(job)
    picks = Picks(job.cells.channel, job.cells.volume)
    grid = read_grid_dataset(job.file, overrides_of(job.source), picks)
    if (mask := mask_of(job, grid.space)) is not None:
        grid = replace(grid, samples={grid.name: masked(grid.values, mask)})
    facts.current().file = job.file
    return grid


def grid_keywords(job: Job, grid: Dataset) -> dict[str, Any]:
    """Return the API's keywords for `grid`. With no --shape, labels are free to imply one."""
    keywords = {"grid": True, "affine": grid.space, "fwhm": fwhm_in_cells(job, grid)}
    return keywords | ({"shape": job.cells.shape} if job.cells.shape else {})


def grid_regions(
    job: Job, grid: Dataset, path: str, form: str | None, sample: str | None
) -> dict[str, Any]:
    """Return the API's keywords for the labels or boxes at `path`, a table of the format `form`."""
    regions = read_grid_regions(path, grid, job.source.encoding, form)
    if isinstance(regions, RegionFile):
        return {"regions": regions.for_sample(grid, sample)}
    if job.cells.shape == "box":
        raise UsageError(
            f"{display_name(path)} holds labels, whose regions have any shape. Leave out "
            "--shape box, or give a table of boxes."
        )
    facts.current().has_labels = True
    return {"regions": LabelImage(regions), "shape": "any"}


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
