"""From the options to the arguments of the reader of a grid's replicates."""

from dataclasses import replace

from posir_cli.cli import facts
from posir_cli.cli.grids import check_grid_options, mask_of
from posir_cli.cli.options import Job
from posir_cli.cli.replicate_inputs import study_of
from posir_cli.core.signals.masks import masked_stack
from posir_cli.errors import UsageError
from posir_cli.readers.replicates.sheet import SampleSheet
from posir_cli.readers.replicates.stacks import Stack, read_stack


def load_stack(job: Job, sheet: SampleSheet | None) -> Stack:
    """Return the grids that `job` and its `sheet` compare, with NaN outside the mask."""
    check_grid_options(job)
    if job.cells.volume is not None:
        raise UsageError("--volume takes one volume, and replicates need all. Leave it out.")
    stack = read_stack(study_of(job, sheet), job.cells.channel)
    facts.current().file = stack.file
    return replace(stack, values=masked_stack(stack.values, mask_of(job, stack.space)))
