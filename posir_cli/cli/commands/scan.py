from posir_cli.checks import check_level
from posir_cli.cli.options import ExitCode, Job


def scan(job: Job, exit_code: ExitCode = False) -> None:
    """Find the regions whose mean differs from a level, --mu0.

    They do not overlap, and the strongest comes first. With --design, find where two conditions
    differ.

    Example: posir scan signal.csv --mu0 2 --method local
    """
    from posir_cli import api
    from posir_cli.cli.dispatch import pipeline_for

    if job.study.design is None:  # Two conditions are compared with 0.
        check_level(job.mu0)
    pipeline_for(job, gate=exit_code).run(api.scan, "scan")
