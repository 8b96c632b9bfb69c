"""From the options to the replicates of a grid: one stack, or a file each."""

from dataclasses import dataclass, replace

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.checks import check_exclusive
from posir_cli.cli import facts
from posir_cli.cli.grids import check_grid_options, mask_of
from posir_cli.cli.options import Job
from posir_cli.cli.replicate_inputs import has_own_files, read_each
from posir_cli.cli.session import overrides_of
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.masks import masked_stack
from posir_cli.core.signals.space import Space
from posir_cli.errors import DataError, PosirError, UsageError
from posir_cli.methods.replicates.design import Contrast, contrast_of
from posir_cli.plurals import counted
from posir_cli.readers.grids import lie_apart, read_grid_dataset
from posir_cli.readers.images.axes import PickNeededError, Picks
from posir_cli.readers.images.image import check_stack_size, size_in_words
from posir_cli.readers.replicates.sheet import SampleSheet
from posir_cli.readers.signals import stem_of
from posir_cli.readers.source import display_name


@dataclass(frozen=True)
class Stack:
    """The samples that `contrast` compares, along the last axis of `values`.

    They are NaN outside the mask. `stem` is the bare name of their file, or of their sheet.
    """

    values: Floats
    contrast: Contrast
    space: Space | None
    stem: str
    container: str | None


def load_stack(job: Job, sheet: SampleSheet | None) -> Stack:
    """Return the grids that `job` and its `sheet` compare."""
    check_grid_options(job)
    if job.cells.volume is not None:
        raise UsageError("--volume takes one volume, and replicates need all. Leave it out.")
    if sheet and has_own_files(job, sheet):
        (values, contrast, like), named = _of_files(job, sheet), job.study.design or "-"
    else:
        (values, contrast, like), named = _of_one_file(job, sheet), job.file
    values = masked_stack(values, mask_of(job, like.space))
    return Stack(values, contrast, like.space, stem_of(named), like.container)


def _compared(job: Job, sheet: SampleSheet | None, names: list[str]) -> tuple[list[int], Contrast]:
    """Return which of the samples `names` are compared, and the contrast among those."""
    entries = sheet.entries if sheet else None
    kept, contrast = contrast_of(names, entries, job.study.compare).compacted()
    if len(kept) < 2:
        raise DataError(
            f'Replicates need several samples, and there is only "{names[kept[0]]}". List more '
            "in the sheet."
        )
    return kept, contrast


def _of_one_file(job: Job, sheet: SampleSheet | None) -> tuple[Floats, Contrast, Dataset]:
    name = display_name(job.file)
    if sheet and sheet.files:
        progress.note(f'The samples come from {name}, not from the sheet\'s column "file".')
    picks = Picks(job.cells.channel, stack=True, transpose=job.study.transpose)
    grid = read_grid_dataset(job.file, overrides_of(job.source), picks)
    values, like = grid.values, replace(grid, samples={})
    facts.current().file = job.file
    *sides, count = values.shape
    progress.note(f"Taking {name} as {counted(count, 'sample')} of {size_in_words(sides)} cells.")
    kept, contrast = _compared(job, sheet, _names_in_stack(sheet, count, name))
    return values if len(kept) == count else values[..., kept], contrast, like


def _names_in_stack(sheet: SampleSheet | None, count: int, name: str) -> list[str]:
    """Return what `sheet` calls the `count` samples of the stack `name`, in the stack's order."""
    if sheet is None:
        return [str(number) for number in range(1, count + 1)]
    if len(sheet.entries) != count:
        raise DataError(
            f"The sheet lists {counted(len(sheet.entries), 'sample')}, and {name} holds {count:,}. "
            "Give each a row, in the stack's order. To leave some out, give them a condition of "
            "their own, and name the others with --compare."
        )
    names = list(dict.fromkeys(entry.sample for entry in sheet.entries))
    if all(map(str.isdecimal, names)) and sorted(map(int, names)) == list(range(1, count + 1)):
        progress.note(f"The sheet's samples are matched to those of {name} by number, from 1.")
        return sorted(names, key=int)
    progress.note(f"The sheet's samples are matched to those of {name} by the order of its rows.")
    return names


def _of_files(job: Job, sheet: SampleSheet) -> tuple[Floats, Contrast, Dataset]:
    check_exclusive({'A sheet\'s column "file"': True, "--transpose": job.study.transpose})
    rows = {entry.sample: entry.where for entry in sheet.entries}
    names = list(rows)
    kept, contrast = _compared(job, sheet, names)
    files = sheet.file_of([names[index] for index in kept])
    first = facts.current().file = files[names[kept[0]]]
    grids: list[Floats] = []
    placed: dict[str, Space] = {}  # By file, of those that have an affine.

    def add(sample: str, file: str) -> str | None:
        grid = _read_sample(job, file, rows[sample])
        values, space = grid.values, grid.space
        start = f"{rows[sample]} names {file}, which"
        if grids and values.shape != grids[0].shape:
            raise DataError(
                f"{start} is {size_in_words(values.shape)}, while {first} is "
                f"{size_in_words(grids[0].shape)}. Resample all samples to one grid."
            )
        if placed and lie_apart(placed[reference := next(iter(placed))], space):
            raise DataError(
                f"{start} has another affine than {reference}, so its cells lie elsewhere. "
                "Resample all samples to one grid."
            )
        check_stack_size(values.shape, len(files), "The sheet")
        grids.append(values)
        if space is not None:
            placed[file] = space
        return grid.container

    container = read_each(files, add)[0]
    like = Dataset({}, first, space=next(iter(placed.values()), None), container=container)
    return np.stack(grids, axis=-1), contrast, like


def _read_sample(job: Job, file: str, row: str) -> Dataset:
    """Return the grid in `file` and its place in space. An error names the sheet's `row`."""
    try:
        return read_grid_dataset(file, overrides_of(job.source), Picks(job.cells.channel))
    except PosirError as error:
        if isinstance(error, PickNeededError) and "--volume" in error.message:
            raise DataError(
                f"{row} names {file}, which has several volumes. Give each sample a file of one."
            ) from error
        raise type(error)(f"{row}: {error.message}") from error
