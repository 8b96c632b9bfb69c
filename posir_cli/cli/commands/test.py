from posir_cli.cli.options import ExitCode, Job


def test(job: Job, exit_code: ExitCode = False) -> None:
    """Test whether the mean is constant, or is --mu0 everywhere.

    The region that speaks most against that is reported, with its interval.

    Example: posir test signal.csv --mu0 0 --method local
    """
    from posir_cli import api
    from posir_cli.cli.dispatch import pipeline_for

    pipeline_for(job, gate=exit_code).run(api.test, "test")
