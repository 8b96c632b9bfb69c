"""The pipeline of --replicates and --design on a grid: many maps in, and one result out."""

from functools import cached_property

from posir_cli import progress
from posir_cli.arrays import Floats
from posir_cli.cli.grids import grid_keywords
from posir_cli.cli.pipeline import GridPipeline, Keywords
from posir_cli.cli.replicates import StudyPipeline
from posir_cli.cli.stack_inputs import Stack, load_stack
from posir_cli.core.signals.dataset import Dataset
from posir_cli.methods.replicates.estimate import LEAST_IN_CELL
from posir_cli.methods.replicates.samples import Replicates


class StackPipeline(StudyPipeline, GridPipeline):
    """For samples on one grid. Its one part is the map of their mean, or of their difference."""

    @cached_property
    def _stack(self) -> Stack:
        return load_stack(self.job, self._sheet[0])

    def _read(self, form: str) -> tuple[list[Dataset], Keywords]:
        for note in self._sheet[1]:
            progress.note(note)
        stack = self._stack
        *sides, count = stack.values.shape
        least = 1 if self.job.inference.method == "local" else LEAST_IN_CELL
        estimate = Replicates(stack.values.reshape(-1, count), stack.contrast).estimate(least)
        name = stack.contrast.name or stack.stem
        part = Dataset(
            {name: estimate.reshape(sides)},
            stack.stem,
            space=stack.space,
            container=stack.container,
        )
        return [part], grid_keywords(self.job, part) | {"design": stack.contrast}

    def _values(self, part: Dataset) -> Floats:
        return self._stack.values
