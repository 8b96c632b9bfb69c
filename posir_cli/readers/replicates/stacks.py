"""The replicates of a grid: one stack, or a file each."""

import re
from dataclasses import dataclass

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.checks import check_exclusive
from posir_cli.core.findings import Notice
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.grid import Space
from posir_cli.errors import DataError, PosirError
from posir_cli.methods.replicates.contrast import Contrast
from posir_cli.plurals import counted, listing
from posir_cli.readers.grids import read_grid_dataset
from posir_cli.readers.images.axes import Frame, LiesElsewhereError, PickNeededError, Picks, laid_on
from posir_cli.readers.images.image import check_stack_size, size_in_words
from posir_cli.readers.replicates.sheet import SampleSheet
from posir_cli.readers.replicates.study import SampleSource
from posir_cli.readers.signals import read_each, stem_of
from posir_cli.readers.source import display_name

_TOO_FEW = "List more in the sheet."
_LAST_NUMBER = re.compile(r"\d+$")


@dataclass(frozen=True)
class Stack:
    """The samples that `contrasts` compare, along the last axis of `values`.

    They are NaN where missing. `stem` is the bare name of their file, or of their sheet.
    `file` is the path of the first that was read, and `format` is as in `Frame`.
    """

    values: Floats
    contrasts: list[Contrast]
    space: Space | None
    stem: str
    container: str | None
    file: str
    format: str | None = None


def read_stack(study: SampleSource, channel: int | None = None) -> Stack:
    """Return the grids that `study` compares. `channel` is --channel."""
    if study.sheet and study.sheet.supplies_samples(study.file):
        return _of_files(study, study.sheet, channel)
    return _of_one_file(study, channel)


def _of_one_file(study: SampleSource, channel: int | None) -> Stack:
    name, sheet = display_name(study.file), study.sheet
    if sheet and sheet.files:
        progress.note(f'The samples come from {name}, not from the sheet\'s column "file".')
    picks = Picks(channel, stack=True, transpose=study.transpose)
    grid = read_grid_dataset(study.file, study.overrides, picks)
    values = grid.values
    *sides, count = values.shape
    progress.note(f"Taking {name} as {counted(count, 'sample')} of {size_in_words(sides)} cells.")
    names = _names_in_stack(sheet, count, name)
    kept, contrasts = study.compared(names, _TOO_FEW)
    contrasts = [contrast.warned(_out_of_order(names)) for contrast in contrasts]
    values = values if len(kept) == count else values[..., kept]
    stem = stem_of(study.file)
    return Stack(values, contrasts, grid.space, stem, grid.container, study.file, grid.format)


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


def _out_of_order(names: list[str]) -> list[Notice]:
    """Return a warning if the `names` of a stack's samples are one series, but do not rise."""
    numbers = [int(found[0]) for one in names if (found := _LAST_NUMBER.search(one))]
    if len({_LAST_NUMBER.sub("", one) for one in names}) > 1 or numbers == sorted(numbers):
        return []
    message = (
        f"The sheet's rows are matched to the stack by order, though they run {listing(names)}. "
        "If the stack has another order, give each sample its place in it, from 1, as its name."
    )
    return [Notice("guessed", message)]


def _of_files(study: SampleSource, sheet: SampleSheet, channel: int | None) -> Stack:
    check_exclusive({'A sheet\'s column "file"': True, "--transpose": study.transpose})
    rows = {entry.sample: entry.where for entry in sheet.entries}
    names = list(rows)
    kept, contrasts = study.compared(names, _TOO_FEW)
    files = sheet.file_of([names[index] for index in kept])
    first = files[names[kept[0]]]
    grids: list[Floats] = []
    frame = Frame()  # Of the first file that says how its axes run.
    placed: dict[str, Frame] = {}  # By file, of those that have an affine.

    def add(sample: str, file: str) -> str | None:
        nonlocal frame
        grid = _read_sample(study, file, channel, rows[sample])
        start = f"{rows[sample]} names {file}, which"
        values, own = grid.values, Frame(grid.space, grid.format)
        if own.space:
            placed[file] = own
        reference = next(iter(placed), file)
        try:
            if own.space and not frame.space:  # Among pictures, the affines must still agree.
                values = laid_on(placed[reference], values, own, file)
            values = laid_on(frame, values, own, file)
        except LiesElsewhereError:
            raise DataError(
                f"{start} has another affine than {reference}, so its cells lie elsewhere. "
                "Resample all samples to one grid."
            ) from None
        if grids and values.shape != grids[0].shape:
            raise DataError(
                f"{start} is {size_in_words(values.shape)}, while {first} is "
                f"{size_in_words(grids[0].shape)}. Resample all samples to one grid."
            )
        check_stack_size(values.shape, len(files), "The sheet")
        grids.append(values)
        if not frame.space and not frame.format:
            frame = Frame(own.space, own.format, values.shape)
        return grid.container

    container, stem = read_each(files, add)[0], stem_of(study.design or "-")
    values = np.stack(grids, axis=-1)
    return Stack(values, contrasts, frame.space, stem, container, first, frame.format)


def _read_sample(study: SampleSource, file: str, channel: int | None, row: str) -> Dataset:
    """Return the grid in `file` and its place in space. An error names the sheet's `row`."""
    try:
        return read_grid_dataset(file, study.overrides, Picks(channel))
    except PosirError as error:
        if isinstance(error, PickNeededError) and "--volume" in error.message:
            raise DataError(
                f"{row} names {file}, which has several volumes. Give each sample a file of one."
            ) from error
        raise type(error)(f"{row}: {error.message}") from error
