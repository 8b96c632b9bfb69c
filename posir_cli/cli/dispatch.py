"""Choose the pipeline of ci, test, scan and changes."""

from posir_cli.cli.options import Job
from posir_cli.cli.pipeline import GridPipeline, LinePipeline, Pipeline
from posir_cli.errors import UsageError


def pipeline_for(job: Job, sample: str | None = None, gate: bool = False) -> Pipeline:
    """Return the pipeline that `job` asks for: that of replicates, of a grid, or of lines."""
    study = job.study
    if study.compare is not None and study.design is None:
        raise UsageError("--compare names the conditions of a sheet. Give one with --design.")
    if study.replicates or study.design is not None:
        if job.grid:
            from posir_cli.cli.stacks import StackPipeline

            return StackPipeline(job, sample, gate)
        from posir_cli.cli.replicates import ReplicatePipeline

        return ReplicatePipeline(job, sample, gate)
    if study.transpose:
        raise UsageError("--transpose is for replicates. Add --replicates, or --design.")
    return (GridPipeline if job.grid else LinePipeline)(job, sample, gate)
