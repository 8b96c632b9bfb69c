from posir_cli.cli.options import ExitCode, Job


def test(job: Job, exit_code: ExitCode = False) -> None:
    """Test that the mean is --mu0 everywhere or, with no --mu0, constant.

    The region that speaks most against it is reported, with its interval.

    Example: posir test signal.csv --mu0 0
    """
    from posir_cli import api
    from posir_cli.cli.dispatch import pipeline_for

    pipeline_for(job, gate=exit_code).run(api.test, "test")
