from posir_cli.checks import check_level
from posir_cli.cli.options import ExitCode, Job


def scan(job: Job, exit_code: ExitCode = False) -> None:
    """Find disjoint regions whose mean differs from --mu0, strongest first.

    Example: posir scan signal.csv --mu0 2
    """
    from posir_cli import api
    from posir_cli.cli.dispatch import pipeline_for

    if job.study.design is None:  # Two conditions are compared with 0.
        check_level(job.mu0)
    pipeline_for(job, gate=exit_code).run(api.scan, "scan")
