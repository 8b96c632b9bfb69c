"""The regions or breakpoints that the user gives to ci."""

from dataclasses import dataclass, replace
from functools import cached_property

from posir_cli import progress
from posir_cli.cli.pipeline.job import Keywords
from posir_cli.core.region import ByName, LabelImage
from posir_cli.core.signals.dataset import Dataset
from posir_cli.core.signals.genome import is_gene_column
from posir_cli.errors import UsageError
from posir_cli.readers.regions import RegionFile, cut_runs, read_breakpoints
from posir_cli.readers.source import display_name


@dataclass
class GivenRegions:
    """The values of --regions, -b and --regions-by (`column`), and of how to read them.

    A file is read once, when the first sample needs it. `lists_samples` and `are_labels` then say
    what it held.
    """

    path: str | None = None
    breakpoints: str | None = None
    form: str | None = None
    sample: str | None = None
    encoding: str | None = None
    grid: bool = False
    shape: str | None = None
    column: str | None = None
    lists_samples: bool = False
    are_labels: bool = False

    def cut(self, line: Dataset) -> Dataset:
        """Return `line` with any doubt about the regions, and its runs cut at their ends."""
        if self.path is None:
            return line
        line = replace(line, warnings=(*line.warnings, *self._file.doubts(line)))
        return cut_runs(line, self._file) if line.weighs_widths else line

    def keywords(self, data: Dataset) -> Keywords:
        """Return the keywords of `Fit.ci` that give one sample its regions; none if it has none."""
        if self.path is not None and self.grid:
            return {"regions": self._on_grid(self.path, data)}
        if self.path is not None:
            self.lists_samples = self._file.rows_by_sample is not None
            return {"regions": self._file.for_sample(data, self.sample)}
        if self.column is not None:
            are_genes = data.format is not None or is_gene_column(self.column)
            return {"regions_by": ByName(data.extras["gene"], are_genes)}
        return {} if self.breakpoints is None else self._listed

    @cached_property
    def _file(self) -> RegionFile:
        assert self.path is not None
        return RegionFile(self.path, False, self.encoding, self.form)

    @cached_property
    def _listed(self) -> Keywords:
        assert self.breakpoints is not None
        if not (listed := read_breakpoints(self.breakpoints, self.encoding)):
            progress.note("The list of breakpoints is empty, so nothing is cut.")
        return {"breakpoints": listed}

    def _on_grid(self, path: str, grid: Dataset) -> object:
        from posir_cli.readers.grids import read_grid_regions

        regions = read_grid_regions(path, grid, self.encoding, self.form)
        if isinstance(regions, RegionFile):
            return regions.for_sample(grid, self.sample)
        if self.shape == "box":
            raise UsageError(
                f"{display_name(path)} holds labels, whose regions have any shape. Leave out "
                "--shape box, or give a table of boxes."
            )
        self.are_labels = True
        return LabelImage(regions)
