"""From the options to a list of jobs: the only step that knows lines, grids and replicates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from posir_cli import progress
from posir_cli.arrays import Floats, Shape
from posir_cli.checks import check_choice
from posir_cli.cli.input_options import Analysis
from posir_cli.cli.options import numbers
from posir_cli.cli.session import load_parts, overrides_of, row_options_of
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.grid import ZERO, Space, masked
from posir_cli.core.signals.sex import are_log_ratios
from posir_cli.errors import DataError, UsageError
from posir_cli.readers.signals import by_name, samples_of

if TYPE_CHECKING:
    from posir_cli.methods.replicates.contrast import Contrast
    from posir_cli.readers.replicates.sheet import SampleSheet
    from posir_cli.readers.replicates.study import SampleSource

Keywords = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """One sample, or one contrast of replicates.

    Attributes
    ----------
    values, keywords : what `parts.fit_of` takes, but for the options of inference.
    reported : the one named sample that the result is about. Regions are matched to its rows.
    data : what plots draw. It is `reported`, except that replicates of a line are all there.
    contrast : which samples are compared, if they are replicates.
    """

    values: Floats
    keywords: Keywords
    reported: Dataset
    data: Dataset
    contrast: "Contrast | None" = None

    @classmethod
    def of(cls, sample: Dataset, /, **keywords: Any) -> "Job":
        """Return the job of a dataset of one `sample`, with further `keywords` of its fit."""
        of_rows = {
            "groups": sample.groups,
            "positions": sample.positions,
            "weights": sample.weights,
            "sample": sample.name,
            "no_reads": sample.extras.get("no_reads"),
            "sex_levels": are_log_ratios(sample.heading, sample.groups, sample.format),
        }
        return cls(sample.values, of_rows | keywords, sample, sample)

    @property
    def name(self) -> str:
        return self.reported.name


Cut = Callable[[Dataset], Dataset]


@dataclass(frozen=True)
class Inputs:
    """The `files` that hold the data of an analysis, known before any of them is read.

    A sample `sheet` may name them, so it is read first of all. The `notes` of its reading wait
    until there is someone to hear them. A question that `needs_conditions` seeks them in the data.
    """

    options: Analysis
    files: tuple[str, ...]
    sheet: "SampleSheet | None" = None
    notes: tuple[str, ...] = ()
    needs_conditions: bool = False

    @classmethod
    def of(cls, options: Analysis, needs_conditions: bool = False) -> "Inputs":
        model, files = options.study.model, tuple(options.files or ["-"])
        if model.design is None:
            return cls(options, files, needs_conditions=needs_conditions)
        from posir_cli.readers.replicates.sheet_files import read_sheet

        with progress.noted() as notes:
            sheet = read_sheet(model.design, overrides_of(options.source), model.terms())
        table = () if sheet.supplies_samples(files[0]) else files
        return cls(options, (*table, *(sheet.files or ())), sheet, tuple(notes))

    @property
    def paths(self) -> tuple[str | None, ...]:
        """All that is read for the jobs, which no output may overwrite."""
        return *self.files, self.options.cells.mask, self.options.study.model.design

    def jobs(self, cut: Cut, counts_commits: bool, **extras: Any) -> list[Job]:
        """Read the data. `cut` fits a line's rows to the regions. `extras` ask for more columns.

        If the question `counts_commits`, several series share one history.
        """
        jobs = self._jobs(cut, counts_commits, extras)
        as_is = {"as_is": self.options.as_is}
        return [replace(job, keywords=job.keywords | as_is) for job in jobs]

    def _jobs(self, cut: Cut, counts_commits: bool, extras: Keywords) -> list[Job]:
        options = self.options
        for note in self.notes:
            progress.note(note)
        if options.study.replicates or options.study.model or self.needs_conditions:
            if options.rows.all_columns:
                progress.note("--all-columns has no effect: replicates are analysed together.")
            if options.grid:
                return _of_replicate_grids(options, self._study())
            return _of_replicate_lines(options, self._study(), cut, extras)
        if options.grid:
            return _of_grids(options, self.files)
        read = partial(
            load_parts, source=options.source, rows=options.rows, as_is=options.as_is, **extras
        )
        samples = samples_of(self.files, read)
        if counts_commits and len(samples) > 1:
            from posir_cli.readers.benchmarks.history import with_history

            samples = with_history(samples)
        return [Job.of(cut(one), split_gaps=options.rows.split_gaps) for one in samples]

    def _study(self) -> "SampleSource":
        from posir_cli.readers.replicates.covariates import overrides_for_data
        from posir_cli.readers.replicates.sheet_files import sheet_of_files
        from posir_cli.readers.replicates.study import SampleSource

        options, model = self.options, self.options.study.model
        (file, *others), sheet, design = options.files or ["-"], self.sheet, model.design
        overrides = overrides_of(options.source)
        if sheet:
            overrides = overrides_for_data(overrides, sheet, model.terms())
        if others:
            sheet = sheet_of_files(by_name([file, *others]), sheet)
            file, design = "-", design or "samples"
        asked = design, model.terms(), options.study.transpose, self.needs_conditions
        return SampleSource(file, overrides, sheet, *asked)


def _of_grids(options: Analysis, files: Sequence[str]) -> list[Job]:

    grids = samples_of(files, lambda file: [_load_grid(options, file)])
    if len({(grid.values.ndim, grid.space is None) for grid in grids}) > 1:
        raise DataError(
            "These grids cannot share a table: they differ in their number of axes, or only some "
            "have places in millimetres. Run each kind by itself."
        )
    return [Job.of(grid, **_grid_keywords(options, grid)) for grid in grids]


def _of_replicate_lines(
    options: Analysis, study: "SampleSource", cut: Cut, extras: dict[str, Any]
) -> list[Job]:
    from posir_cli.readers.replicates.lines import LineReader

    source, rows = options.source, row_options_of(options.rows, options.as_is)
    reader = LineReader(study, rows, source.column or (), source.by, extras)
    data = cut(reader.read())
    values, jobs = data.matrix(), []
    for contrast in reader.contrasts:
        present = np.full(len(values), np.nan)  # NaN only where no sample has a value.
        for column in contrast.compared:
            np.fmax(present, values[:, column], out=present)
        reported = replace(data, samples={contrast.name or data.stem: present})
        job = Job.of(reported, design=contrast, sample=None, split_gaps=options.rows.split_gaps)
        jobs.append(replace(job, values=values, data=data, contrast=contrast))
    return jobs


def _of_replicate_grids(options: Analysis, study: "SampleSource") -> list[Job]:
    from posir_cli.core.signals.grid import masked_stack, without_uncovered
    from posir_cli.methods.registry import method_named
    from posir_cli.methods.replicates.samples import LEAST_IN_CELL, Replicates
    from posir_cli.readers.replicates.stacks import read_stack

    _check_grid_options(options)
    stack = read_stack(study, options.cells.channel)
    mask = _mask_of(options, stack.space, stack.format, stack.values.shape[:-1])
    stack = replace(stack, values=masked_stack(stack.values, mask))
    if not options.as_is:
        stack = replace(stack, values=without_uncovered(stack.values))
    *sides, count = stack.values.shape
    method = options.inference.method
    averages = method is not None and method_named(method).traits.is_local
    least = 1 if averages else LEAST_IN_CELL
    common = Dataset({}, stack.stem, space=stack.space, container=stack.container)
    common = replace(common, format=stack.format)
    jobs = []
    for contrast in stack.contrasts:
        estimate = Replicates(stack.values.reshape(-1, count), contrast).estimate(least)
        grid = replace(common, samples={contrast.name or stack.stem: estimate.reshape(sides)})
        job = Job.of(grid, design=contrast, **_grid_keywords(options, grid))
        jobs.append(replace(job, values=stack.values, contrast=contrast))
    return jobs


def _check_grid_options(options: Analysis) -> None:
    """Refuse an unknown --shape before a long read."""
    if options.cells.shape is not None:
        check_choice("--shape", options.cells.shape, ("box", "any"))


def _mask_of(
    options: Analysis, space: Space | None, form: str | None = None, shape: Shape | None = None
) -> Floats | str | None:
    """Return --mask as the API takes it, for a grid with this `space`, format and `shape`."""
    from posir_cli.readers.grids import read_mask
    from posir_cli.readers.images.axes import Frame

    mask = options.cells.mask
    if mask is None or mask == ZERO:
        return mask
    return read_mask(mask, options.source.encoding, Frame(space, form, shape))


def _load_grid(options: Analysis, file: str) -> Dataset:
    """Return the grid in `file`, with NaN outside its mask."""
    from posir_cli.readers.grids import read_grid_dataset
    from posir_cli.readers.images.axes import Picks

    _check_grid_options(options)
    picks = Picks(options.cells.channel, options.cells.volume)
    grid = read_grid_dataset(file, overrides_of(options.source), picks)
    if (mask := _mask_of(options, grid.space, grid.format, grid.values.shape)) is not None:
        grid = replace(grid, samples={grid.name: masked(grid.values, mask)})
    return grid


def _grid_keywords(options: Analysis, grid: Dataset) -> dict[str, Any]:
    """Return the API's keywords for `grid`. With no --shape, labels are free to imply one."""
    keywords = {"grid": True, "affine": grid.space, "fwhm": _fwhm_in_cells(options, grid)}
    return keywords | ({"shape": options.cells.shape} if options.cells.shape else {})


def _fwhm_in_cells(options: Analysis, grid: Dataset) -> list[float] | None:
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
