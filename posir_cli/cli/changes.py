from functools import partial

from posir_cli.cli.options import ExitCode, Job, LineJob, MinChange


def changes(job: LineJob, min_change: MinChange = 0.0, exit_code: ExitCode = False) -> None:
    """Find where the mean changes, and by how much.

    Each change gets an interval for its place, one for its size, and a stretch that surely holds
    it. --method local suits real data.

    Example: posir changes signal.csv --method local --plot changes.png
    """
    from posir_cli import api
    from posir_cli.cli.pipeline import LinePipeline

    LinePipeline(Job(**vars(job)), gate=exit_code).run(
        partial(api.changes, min_change=min_change), "changes"
    )
